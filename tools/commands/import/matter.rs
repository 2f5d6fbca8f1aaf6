//! The initial data and the fluid: FLRWSolver or ICPertFLRW_GRH with GRHydro, and CT_Dust alone or with ICPertFLRW.

mod ct_dust;
mod flrw_solver;
mod grhydro;
mod ic_pert_flrw;
mod initial_data;
mod modes;

use cereus_core::{Grid, Result};
use serde_json::json;

pub(super) use self::initial_data::InitialData;
use super::new_file::Thorns;
use super::parfile::Parfile;

/// The thorn that makes the initial data.
#[derive(Clone, Copy)]
pub(super) enum Origin {
    FlrwSolver,
    CtDust,
    IcPertFlrwForGrHydro,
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
