//! Initial data that come with a time of their own.

use cereus_framework::Capability;

/// The [`Origin`] of the initial data, if they are the state of another run. Its provider makes the initial data.
pub const ORIGIN: Capability<Option<Origin>> = Capability::new("origin", "the time that the initial data belong to");

/// The place in another run of the state that this one starts from.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    /// The state's coordinate time.
    pub time: f64,
    /// The state's redshift, if the other run had one.
    pub redshift: Option<f64>,
    /// The lapse of the other run's background, or 1 if the data hold no lapse.
    pub lapse: f64,
}

/// Whether a number that a user has `given` agrees with a `stored` one, as it does if it is right to ten digits.
pub fn agrees(given: f64, stored: f64) -> bool {
    (given - stored).abs() <= 1e-9 * stored.abs()
}
