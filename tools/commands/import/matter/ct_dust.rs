//! CT_Dust and its own initial data.

use cereus_core::{Grid, Result};
use serde_json::json;

use super::ic_pert_flrw;
use super::initial_data::{InitialData, age, agree, background, require_periodic};
use crate::commands::import::grid::AXES;
use crate::commands::import::new_file::Thorns;
use crate::commands::import::parfile::Parfile;
use crate::commands::import::time;

const MODEL: &str = "CT_Dust::my_initial_data";
const LAMBDA: &str = "CT_Dust::Lambda";
const HUBBLE: &str = "CT_Dust::pflrw_H0";
/// The modes that `pFLRW` has along each axis.
const MODES: usize = 20;

pub(super) fn translate(file: &Parfile, grid: &Grid, thorns: &mut Thorns) -> Result<InitialData> {
    file.keyword("ADMBase::initial_lapse", "one", &["one", "CT_Dust"])?;
    for key in ["CT_Dust::w", "CT_Dust::eosw"] {
        file.require(key, 0.0, 0.0, "only dust is supported")?;
    }
    file.keyword("CT_Dust::coupling", "no", &["yes"])?;
    file.keyword("CT_Dust::my_boundary_condition", "none", &["none"])?;
    match file.keyword(MODEL, "Minkowski", &["ICPertFLRW", "FLRW", "pFLRW", "LTB", "SMB"])? {
        "ICPertFLRW" => return ic_pert_flrw::for_ct_dust(file, grid, thorns),
        "FLRW" => return homogeneous(file, grid, thorns),
        "pFLRW" => return require_no_modes(file).and_then(|()| homogeneous(file, grid, thorns)),
        "LTB" => ltb(file, thorns)?,
        _ => szekeres(file, thorns)?,
    }
    exact_boundary(file, grid)?;
    Ok(InitialData::synchronous(false))
}

/// `pFLRW` perturbs the density alone, and leaves the Hamiltonian constraint to CT_MultiLevel.
fn require_no_modes(file: &Parfile) -> Result<()> {
    for (n, x) in (0..MODES).flat_map(|n| AXES.map(|x| (n, x))) {
        let [amplitude, wavenumber] = ["a", "k"].map(|name| format!("CT_Dust::pflrw_{name}{x}[{n}]"));
        if file.peek(&amplitude, 0.0)? != 0.0 && file.peek(&wavenumber, 0.0)? != 0.0 {
            let why = "these data need CT_MultiLevel to solve the Hamiltonian constraint, and that is not imported";
            let help = "Cereus solves it with the thorn `conformal_data`: start from `cereus example bentivegna_bruni`";
            return Err(file.refuse(&amplitude, why).with_help(help));
        }
    }
    Ok(())
}

/// H = H₀ t₀/t, a = a₀ (t/t₀)^(2/3) and ρ = 3 Ω_m H²/8π at the start, whatever Λ is.
fn homogeneous(file: &Parfile, grid: &Grid, thorns: &mut Thorns) -> Result<InitialData> {
    const MATTER: &str = "CT_Dust::pflrw_omegaM";
    require_periodic(file, grid)?;
    let elapsed = age(file)? / file.positive("CT_Dust::pflrw_t0", 1.0)?;
    let hubble = file.real(HUBBLE, 1.0)? / elapsed;
    let lambda = file.real(LAMBDA, 0.0)?;
    let vacuum = if lambda == 0.0 { 0.0 } else { lambda / (3.0 * hubble * hubble) };
    if !agree(file.real(MATTER, 1.0)? + vacuum, 1.0) {
        let why =
            format!("it must be 1 − Λ/3H², which is {}, or the data break the Hamiltonian constraint", 1.0 - vacuum);
        return Err(file.refuse(MATTER, &why));
    }
    background(thorns, hubble, file.positive("CT_Dust::pflrw_a0", 1.0)? * elapsed.powf(2.0 / 3.0), lambda);
    Ok(InitialData::synchronous(true))
}

fn ltb(file: &Parfile, thorns: &mut Thorns) -> Result<()> {
    file.require(LAMBDA, 0.0, 0.0, "the LTB solution has no Λ")?;
    file.require(time::START, 0.0, 1.0, "CT_Dust's LTB data are those of t = 1 whatever the time of its boundary")?;
    let core_radius = file.positive("CT_Dust::ltb_rScal", 1.0)?.sqrt();
    thorns.insert("ltb".into(), json!({"crunch_time": 5, "core_radius": core_radius}));
    Ok(())
}

/// The solution of Szekeres in the form of Meures and Bruni.
fn szekeres(file: &Parfile, thorns: &mut Thorns) -> Result<()> {
    age(file)?;
    file.require(HUBBLE, 1.0, 1.0, "CT_Dust's formulas solve Einstein's equations only then")?;
    let lambda = file.positive(LAMBDA, 0.0)?;
    if lambda >= 3.0 {
        return Err(file.refuse(LAMBDA, "it must be below 3H₀², or the density is not positive"));
    }
    // CT_Dust counts time from the big bang, and `szekeres` from when the scale factor is 1.
    let today = (lambda / (3.0 - lambda)).sqrt().asinh() / (0.75 * lambda).sqrt();
    thorns.insert("cosmological_constant".into(), json!({"value": lambda}));
    thorns.insert("szekeres".into(), json!({"hubble": 1, "wavenumber": 1}));
    thorns.insert("coordinates".into(), json!({"t": format!("t - {today}")}));
    Ok(())
}

/// With `LTB` and `SMB`, CT_Dust sets the boundary from the solution.
fn exact_boundary(file: &Parfile, grid: &Grid) -> Result<()> {
    if grid.is_fully_periodic() {
        return Err(file.refuse(MODEL, "this solution is not periodic, but the box is"));
    }
    for (key, default) in [("ML_BSSN::harmonicF", 1.0), ("ML_BSSN::shiftGammaCoeff", 0.0)] {
        file.require(key, default, 0.0, "the boundary holds the solution in the synchronous gauge")?;
    }
    file.note("The boundary holds the exact solution in all variables, where CT_Dust sets Γ̄^i to 0.");
    Ok(())
}
