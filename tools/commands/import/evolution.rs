//! MoL, McLachlan's BSSN equations, Dissipation and ProperTime.

use cereus_core::{Grid, Result};
use serde_json::json;

use super::new_file::Thorns;
use super::parfile::Parfile;

pub(super) fn integrator(file: &Parfile, thorns: &mut Thorns) -> Result<()> {
    const STAGES: &str = "MoL::MoL_Intermediate_Steps";
    let stages = match file.keyword("MoL::ODE_Method", "ICN", &["RK4", "RK3", "Generic"])? {
        "RK4" => 4,
        "RK3" => 3,
        _ => file.keyword("MoL::Generic_Type", "RK", &["RK", "Classic RK3"]).and_then(|_| file.integer(STAGES, 3))?,
    };
    if ![3, 4].contains(&stages) {
        return Err(file.refuse(STAGES, "Cereus has Runge–Kutta methods of 3 and 4 stages"));
    }
    if file.flag("MoL::adaptive_stepsize", false)? {
        return Err(file.refuse(
            "MoL::adaptive_stepsize",
            "Cereus has no step from an error estimate; see time.expansion_per_step",
        ));
    }
    thorns.insert(format!("rk{stages}"), json!({}));
    Ok(())
}

pub(super) fn bssn(file: &Parfile, thorns: &mut Thorns) -> Result<()> {
    file.keyword("ADMBase::evolution_method", "static", &["ML_BSSN"])?;
    file.keyword("ADMBase::metric_type", "physical", &["physical"])?;
    file.require("ML_BSSN::formulation", 0.0, 0.0, "Cereus has BSSN, and not CCZ4")?;
    let order = file.integer("ML_BSSN::fdOrder", 4)?;
    if ![2, 4, 6, 8].contains(&order) {
        return Err(file.refuse("ML_BSSN::fdOrder", "Cereus has the orders 2, 4, 6 and 8"));
    }
    if file.integer("CT_Dust::fdOrder", order)? != order {
        file.release("CT_Dust::fdOrder");
    }
    let dissipation = dissipation(file, order)?;
    if dissipation != 0.0 {
        file.note("The dissipation acts on all evolved variables, the dust's among them.");
    }
    thorns.insert("bssn".into(), json!({"order": order, "dissipation": dissipation}));
    Ok(())
}

/// In McLachlan, Dissipation and Cereus alike, the strength is the rate at which the shortest wave decays, times Δ.
fn dissipation(file: &Parfile, order: i32) -> Result<f64> {
    let mclachlan = match file.keyword("ML_BSSN::apply_dissipation", "default", &["default", "always", "never"])? {
        "never" => 0.0,
        _ => file.real("ML_BSSN::epsDiss", 0.0)?,
    };
    if file.text("Dissipation::vars").is_none_or(str::is_empty) {
        return Ok(mclachlan);
    }
    let strength = match file.real("Dissipation::epsdis_for_level[0]", -1.0)? {
        ..0.0 => file.real("Dissipation::epsdis", 0.2)?,
        of_level => of_level,
    };
    if strength != 0.0 {
        let why = "in Cereus it is one above that of the stencils";
        file.require("Dissipation::order", 3.0, f64::from(order + 1), why)?;
    }
    Ok(mclachlan + strength)
}

/// ProperTime and CosmoLapse each evolve a clock.
pub(super) fn proper_time(file: &Parfile, grid: &Grid, thorns: &mut Thorns) {
    if !file.is_active("ProperTime") && !file.is_active("CosmoLapse") {
        return;
    }
    if !grid.is_fully_periodic() {
        return file.note("The proper time is left out, since Cereus follows it only in a periodic box.");
    }
    file.note(
        "The variable proper_time starts at 0, where Cactus's tau starts at the initial time. It is that of the dust, \
         and tau that of the grid's points, which is the same while the dust is at rest on the grid.",
    );
    thorns.insert("proper_time".into(), json!({}));
}
