//! The capabilities that choose a run's finite differences and its dissipation.

use crate::{Capability, Expr, Stencils};

/// The order of the run's stencils and the strength of its dissipation. Without a provider: fourth order, and none.
pub const STENCILS: Capability<Stencils> = Capability::new("stencils", "the order of the finite differences");

/// A global variable that multiplies the strength of the dissipation, if there is one.
pub const DISSIPATION_FACTOR: Capability<Option<Expr>> =
    Capability::new("dissipation_factor", "a factor on the dissipation that changes with time");
