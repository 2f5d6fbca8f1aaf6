//! FLRWSolver: Einstein–de Sitter with linear perturbations in the longitudinal gauge.

use cereus_core::{Grid, Result};
use serde_json::{Value, json};

use super::grhydro;
use super::initial_data::{InitialData, agree, background, require_periodic};
use super::modes::{along, mode};
use crate::commands::import::grid::AXES;
use crate::commands::import::new_file::Thorns;
use crate::commands::import::parfile::Parfile;

pub(super) fn translate(file: &Parfile, grid: &Grid, thorns: &mut Thorns) -> Result<InitialData> {
    require_periodic(file, grid)?;
    require_equal_ghosts(file)?;
    file.keyword("HydroBase::initial_hydro", "zero", &["flrw"])?;
    let a = file.positive("FLRWSolver::FLRW_init_a", 1.0)?;
    let side = grid.size()[0];
    let conformal_hubble = file.positive("FLRWSolver::FLRW_init_HL", 1.0)? / side;
    // The density 3ℋ²/(8πa²) and K = −3ℋ/α solve the Hamiltonian constraint only for α = a.
    if !agree(file.real("FLRWSolver::FLRW_lapse_value", 1.0)?, a) {
        let why = format!("it must be FLRW_init_a, which is {a}, or the data break the Hamiltonian constraint");
        return Err(file.refuse("FLRWSolver::FLRW_lapse_value", &why));
    }
    grhydro::require_dust(file, grid, a, conformal_hubble)?;
    background(thorns, conformal_hubble / a, a, 0.0);

    let is_perturbed = file.flag("FLRWSolver::FLRW_perturb", false)?;
    let lapses: &[&str] = if is_perturbed { &["flrw"] } else { &["flrw", "one"] };
    let background_lapse = if file.keyword("ADMBase::initial_lapse", "one", lapses)? == "one" { 1.0 } else { a };
    let has_unit_lapse = background_lapse == 1.0 && !is_perturbed;
    let data = InitialData { background_lapse, has_unit_lapse, is_conformally_flat: true, dtfac: None };
    let (thorn, field) = match is_perturbed {
        false if has_unit_lapse => return Ok(data),
        // `flrw` alone has α = 1, and `longitudinal_data` has α = a.
        false => ("modes", json!({"terms": [{"amplitude": 0, "wave": [0, 0, 0]}]})),
        true => {
            match file.keyword("FLRWSolver::FLRW_perturb_type", "single_mode", &["single_mode", "powerspectrum"])? {
                "single_mode" => ("modes", single_mode(file, grid)?),
                _ => ("power_spectrum", spectrum(file, grid)?),
            }
        }
    };
    thorns.extend([(thorn.into(), field), ("longitudinal_data".into(), json!({"order": 1}))]);
    Ok(data)
}

/// FLRWSolver finds the box's side, and so ℋ, by taking as many points off each end as there are ghost zones.
fn require_equal_ghosts(file: &Parfile) -> Result<()> {
    let ghosts = match file.peek("Carpet::ghost_size", -1.0)? {
        ..0.0 => file.peek("Carpet::ghost_size_x", -1.0)?,
        ghosts => ghosts,
    };
    for key in ["CoordBase::boundary_size_x_lower", "CoordBase::boundary_size_x_upper"] {
        if ghosts >= 0.0 && file.peek(key, ghosts)? != ghosts {
            let why = format!("it must be the ghost size, {ghosts}, or FLRWSolver mistakes the side of the box");
            return Err(file.refuse(key, &why));
        }
    }
    Ok(())
}

/// φ = A Σ sin(k x^j − offset), with the same k along each chosen axis.
fn single_mode(file: &Parfile, grid: &Grid) -> Result<Value> {
    const WAVELENGTH: &str = "FLRWSolver::single_perturb_wavelength";
    let direction = file.keyword("FLRWSolver::FLRW_perturb_direction", "all", &["all", "x", "y", "z"])?;
    let sine = [
        file.real("FLRWSolver::phi_amplitude", 1e-8)?,
        file.positive(WAVELENGTH, 1.0)? * grid.size()[0],
        -file.real("FLRWSolver::phi_phase_offset", 0.0)?,
    ];
    let axes = (0..3).filter(|&axis| [AXES[axis], "all"].contains(&direction));
    Ok(json!({"terms": axes.map(|axis| mode(file, grid, WAVELENGTH, along(axis), sine)).collect::<Result<Vec<_>>>()?}))
}

fn spectrum(file: &Parfile, grid: &Grid) -> Result<Value> {
    if (1..3).any(|axis| grid.cells[axis] != grid.cells[0] || !agree(grid.size()[axis], grid.size()[0])) {
        return Err(file.refuse("FLRWSolver::FLRW_perturb_type", "FLRWSolver's random field is defined on a cube only"));
    }
    file.note(
        "The random field has FLRWSolver's spectrum, but the seed gives another realisation, and there are no modes \
         beyond the Nyquist wavenumber in the corners of the cube. The table is taken for that of δ in the \
         synchronous gauge, as FLRWSolver has taken it since August 2021.",
    );
    Ok(json!({
        "file": file.text("FLRWSolver::FLRW_powerspectrum_file").unwrap_or_default(),
        "quantity": "density",
        "box_size": file.positive("FLRWSolver::FLRW_boxlength", 1.0)?,
        "cutoff": "none",
        "seed": file.integer("FLRWSolver::FLRW_random_seed", 10)?,
    }))
}
