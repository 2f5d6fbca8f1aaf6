//! GRHydro and EOS_Omni. They have no dust, so their users take a polytrope p = K ρ^Γ with a tiny K.

use std::f64::consts::PI;

use cereus_core::{Grid, Result};

use crate::commands::import::parfile::Parfile;

/// A pressure is dropped if its force on any wave of the grid is below this share of gravity's.
const NEGLIGIBLE_PRESSURE: f64 = 1e-6;
/// A floor on the density is dropped if it is below this share of the initial density.
const NEGLIGIBLE_FLOOR: f64 = 1e-3;

/// Refuses a fluid that does not act as dust, in Einstein–de Sitter with the scale factor `a`.
pub(super) fn require_dust(file: &Parfile, grid: &Grid, a: f64, conformal_hubble: f64) -> Result<()> {
    file.keyword("HydroBase::evolution_method", "none", &["GRHydro"])?;
    file.keyword("GRHydro::GRHydro_eos_type", "General", &["Polytype"])?;
    file.keyword("GRHydro::GRHydro_eos_table", "Ideal_Fluid", &["2D_Polytrope"])?;
    let density = 3.0 * (conformal_hubble / a).powi(2) / (8.0 * PI);
    let ratio = pressure_ratio(file, density, PI / grid.least_spacing() / conformal_hubble)?;
    let expansion = relative_floor(file, density)?.cbrt().recip();
    let floor = match expansion {
        0.0..1e6 => {
            format!(", and without the floor on the density that GRHydro meets once a has grown {expansion:.0}-fold")
        }
        _ => String::new(),
    };
    file.note(format!(
        "GRHydro's polytrope, with p/ρ = {ratio:.1e}, becomes dust, which is evolved without shock capturing{floor}. \
         To go on where its streams cross, set dust.fluxes to weno."
    ));
    Ok(())
}

/// p/ρ at the start. `shortest` is k/ℋ for the shortest wave.
fn pressure_ratio(file: &Parfile, density: f64, shortest: f64) -> Result<f64> {
    const INITIAL: &str = "EOS_Omni::poly_gamma_initial";
    let gamma = file.peek("EOS_Omni::poly_gamma", 2.0)?;
    let initial = file.peek(INITIAL, -1.0)?;
    if initial > 0.0 && initial != gamma {
        return Err(file.refuse(INITIAL, "it must be poly_gamma, or EOS_Omni rescales the pressure"));
    }
    let ratio = file.peek("EOS_Omni::poly_k", 100.0)? * density.powf(gamma - 1.0);
    // Pressure against gravity, in the growth of a wave, is as c_s² k² to ℋ².
    if !(0.0..NEGLIGIBLE_PRESSURE).contains(&(ratio * (gamma * shortest.powi(2)).max(1.0))) {
        let why =
            format!("with p/ρ = {ratio:.1e} the pressure matters, and Cereus makes these initial data for dust only");
        let help = "if the pressure only stood in for none, set it to 0";
        return Err(file.refuse("EOS_Omni::poly_k", &why).with_help(help));
    }
    Ok(ratio)
}

/// The floor on the density during the evolution, as a share of the initial density.
fn relative_floor(file: &Parfile, density: f64) -> Result<f64> {
    // An absolute floor overrides the relative one unless it is negative.
    let floor = |prefix: &str, default: f64| {
        let [absolute, relative] = ["abs", "rel"].map(|kind| format!("GRHydro::{prefix}rho_{kind}_min"));
        let (share, key) = match file.peek(&absolute, -1.0)? {
            ..0.0 => (file.peek(&relative, default)?, relative),
            least => (least / density, absolute),
        };
        let why = "Cereus has no floor on the density, and this one is near the density itself";
        if share > NEGLIGIBLE_FLOOR { Err(file.refuse(&key, why)) } else { Ok(share) }
    };
    floor("initial_", -1.0)?;
    floor("", 1e-9)
}
