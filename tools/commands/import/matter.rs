//! The initial data and the fluid: FLRWSolver or ICPertFLRW_GRH with GRHydro, and CT_Dust alone or with ICPertFLRW.

mod ct_dust;
mod flrw_solver;
mod grhydro;
mod ic_pert_flrw;

use cereus_core::{Grid, Result};
use serde_json::{Value, json};

use super::grid::AXES;
use super::parfile::Parfile;
use super::{Thorns, time};

/// Two numbers that should be the same may differ by this share, for a file that gives them to few digits.
const AGREEMENT: f64 = 1e-6;

/// The thorn that makes the initial data.
#[derive(Clone, Copy)]
pub(super) enum Origin {
    FlrwSolver,
    CtDust,
    IcPertFlrwForGrHydro,
}

/// What the gauge and the step have to know of the initial data.
#[derive(Clone, Copy)]
pub(super) struct InitialData {
    pub background_lapse: f64,
    /// Whether the lapse is 1 at every point.
    pub has_unit_lapse: bool,
    pub is_conformally_flat: bool,
    /// The value with which their thorn overwrites `Time::dtfac`, if it does.
    pub dtfac: Option<f64>,
}

impl InitialData {
    fn synchronous(is_conformally_flat: bool) -> InitialData {
        InitialData { background_lapse: 1.0, has_unit_lapse: true, is_conformally_flat, dtfac: None }
    }
}

pub(super) fn origin(file: &Parfile) -> Result<Origin> {
    const HELP: &str = "only the cosmologies of FLRWSolver, CT_Dust and ICPertFLRW are imported; the thorn `formula` \
                        takes any exact solution, as in `cereus example gauge_wave` and `cereus example kasner`";
    match file.keyword("ADMBase::initial_data", "Cartesian Minkowski", &["flrw", "CT_Dust", "ICPertFLRW_GRH"]) {
        Ok("flrw") => Ok(Origin::FlrwSolver),
        Ok("CT_Dust") => Ok(Origin::CtDust),
        Ok(_) => Ok(Origin::IcPertFlrwForGrHydro),
        Err(error) => Err(error.with_help(HELP)),
    }
}

pub(super) fn translate(file: &Parfile, origin: Origin, grid: &Grid, thorns: &mut Thorns) -> Result<InitialData> {
    coupling(file)?;
    thorns.insert("dust".into(), json!({"fluxes": "centred"}));
    match origin {
        Origin::FlrwSolver => flrw_solver::translate(file, grid, thorns),
        Origin::CtDust => ct_dust::translate(file, grid, thorns),
        Origin::IcPertFlrwForGrHydro => ic_pert_flrw::for_grhydro(file, grid, thorns),
    }
}

/// Refuses matter that is not a source of gravity.
fn coupling(file: &Parfile) -> Result<()> {
    const STORAGE: &str = "TmunuBase::stress_energy_storage";
    const STATE: &str = "GenericFD::assume_stress_energy_state";
    if !file.flag(STORAGE, false)? {
        return Err(file.refuse(STORAGE, "it must be yes: in Cereus the matter gravitates"));
    }
    if file.peek(STATE, -1.0)? == 0.0 {
        return Err(file.refuse(STATE, "this hides the matter from McLachlan, but in Cereus it gravitates"));
    }
    if !file.flag("TmunuBase::stress_energy_at_RHS", false)? {
        file.note(
            "Without TmunuBase::stress_energy_at_RHS, Cactus updates the matter's gravity once a step, with an error \
             of first order in the step. Cereus updates it at every stage.",
        );
    }
    Ok(())
}

/// The initial time, for data that count it from the big bang.
fn age(file: &Parfile) -> Result<f64> {
    let t = time::start(file)?;
    let why = "it must be above 0, since these initial data take it for the universe's age";
    if t > 0.0 { Ok(t) } else { Err(file.refuse(time::START, why)) }
}

/// Adds a flat universe of dust and Λ.
fn background(thorns: &mut Thorns, hubble: f64, scale_factor: f64, lambda: f64) {
    thorns.extend((lambda != 0.0).then(|| ("cosmological_constant".into(), json!({"value": lambda}))));
    thorns.insert("flrw".into(), json!({"hubble": hubble, "scale_factor": scale_factor}));
}

fn require_periodic(file: &Parfile, grid: &Grid) -> Result<()> {
    let why = "these initial data need a periodic box, since Cereus's only other boundary is an exact solution";
    if grid.is_fully_periodic() { Ok(()) } else { Err(file.refuse("Periodic::periodic", why)) }
}

fn agree(a: f64, b: f64) -> bool {
    (a - b).abs() <= AGREEMENT * b.abs()
}

/// A term of `modes` for amplitude · sin(2π n·x/wavelength + phase), where each part of n is 0 or ±1. `key` sets the
/// wavelength.
fn mode(
    file: &Parfile,
    grid: &Grid,
    key: &str,
    n: [i64; 3],
    [amplitude, wavelength, phase]: [f64; 3],
) -> Result<Value> {
    let mut wave = [0; 3];
    for axis in (0..3).filter(|&axis| n[axis] != 0) {
        let count = grid.size()[axis] / wavelength;
        if !(agree(count, count.round()) && 2.0 * count.round().abs() < grid.cells[axis] as f64) {
            let x = AXES[axis];
            let cells = grid.cells[axis];
            let why = format!(
                "the box holds {count} wavelengths along {x}, which must be a whole number below half its {cells} cells"
            );
            return Err(file.refuse(key, &why));
        }
        wave[axis] = n[axis] * count.round() as i64;
    }
    // Adding zero turns −0 into 0.
    Ok(json!({"amplitude": amplitude, "wave": wave, "phase": phase + 0.0}))
}

/// The n of a mode along one axis.
fn along(axis: usize) -> [i64; 3] {
    [0, 1, 2].map(|other| i64::from(other == axis))
}
