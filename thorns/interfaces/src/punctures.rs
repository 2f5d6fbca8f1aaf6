//! The black holes of the initial data.

use cereus_framework::Capability;

/// The punctures of the initial data.
pub const PUNCTURES: Capability<Vec<Puncture>> = Capability::new("punctures", "black holes in the initial data");

/// A puncture of the initial data.
#[derive(Clone, Copy)]
pub struct Puncture {
    /// The puncture's bare mass.
    pub mass: f64,
    /// The puncture's position, which may be in a mirror image of the box.
    pub position: [f64; 3],
}
