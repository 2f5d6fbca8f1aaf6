//! Thorns: how they declare themselves (`registration`), what they can do while a run is put together (`setup`), which
//! of them run (`activate`), and how their choices settle (`settle`).

mod activate;
mod choices;
mod data;
mod definitions;
mod homogeneous;
mod method;
mod recall;
mod registration;
mod settle;
mod setup;
mod stored;
mod variables;

pub use data::{Registration, Setup};
pub use method::Choice;
pub use registration::Thorn;
pub(crate) use settle::settle;
pub use stored::StoredRun;
pub use variables::offer_variables;
pub(crate) use variables::{find_variable, help_with_unknown};
