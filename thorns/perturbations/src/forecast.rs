//! Says before a run how much of their growth its waves will lose to the stencils and the dissipation, or if they
//! oscillate, how far they will drift.

mod advice;
mod announce;
mod choices;
mod end;
mod growth;
mod reliable;
mod symbols;
mod theory;

pub(crate) use self::announce::{Field, announce, announce_waves};
pub(crate) use self::choices::{goes_below_the_grid, hint_the_crossing, hint_the_waves, resolved_wavenumber};
pub(crate) use self::end::last_background;
pub(crate) use self::reliable::Spectrum;
pub(crate) use self::symbols::shortest_waves;
