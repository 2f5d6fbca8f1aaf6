//! Physical constants, in the units of cosmologists.

/// The speed of light, in km/s.
pub const SPEED_OF_LIGHT: f64 = 299_792.458;
/// The Hubble length c/H₀ for H₀ = 100 km/s/Mpc, in Mpc.
pub const HUBBLE_LENGTH: f64 = 2_997.924_58;
/// The temperature of the microwave background today, in K.
pub const CMB_TEMPERATURE: f64 = 2.7255;
/// Ω_r h², of photons at [`CMB_TEMPERATURE`] and three massless neutrinos.
pub const RADIATION_DENSITY: f64 = 4.18e-5;
