//! The start and the end, which the flesh sets, and the step of the thorn Time.

use cereus_framework::{Grid, Result};
use serde_json::json;

use super::Thorns;
use super::grid::least_spacing;
use super::parfile::Parfile;

pub(super) const START: &str = "Cactus::cctk_initial_time";

pub(super) fn start(file: &Parfile) -> Result<f64> {
    file.real(START, 0.0)
}

/// Returns the time step.
pub(super) fn translate(file: &Parfile, grid: &Grid, thorns: &mut Thorns) -> Result<f64> {
    let start = start(file)?;
    let mut time = json!({"start": start});
    let (rule, step) = match file.keyword("Time::timestep_method", "courant_static", &["courant_static", "given"])? {
        "given" => ("step", file.positive("Time::timestep", 0.0)?),
        _ => ("courant", file.positive("Time::dtfac", 0.5)?),
    };
    let length = if rule == "step" { step } else { step * least_spacing(grid) };

    let end = || file.real("Cactus::cctk_final_time", -1.0);
    let steps = || file.integer("Cactus::cctk_itlast", 10);
    let conditions = ["iteration", "time", "either", "any", "both", "all", "immediately"];
    let (end, steps) = match file.keyword("Cactus::terminate", "iteration", &conditions)? {
        "iteration" => (None, Some(steps()?)),
        "time" => (Some(end()?), None),
        "either" | "any" => (Some(end()?), Some(steps()?).filter(|&steps| steps >= 0)),
        "immediately" => (None, Some(0)),
        _ if start + f64::from(steps()?) * length >= end()? => (None, Some(steps()?)),
        _ => (Some(end()?), None),
    };
    if let Some(end) = end {
        if end < start {
            return Err(file.refuse(
                "Cactus::cctk_final_time",
                &format!("the run would end at {end}, before its start at {start}"),
            ));
        }
        time["end"] = end.into();
    }
    if let Some(steps) = steps {
        time["steps"] =
            u64::try_from(steps).map_err(|_| file.refuse("Cactus::cctk_itlast", "the run would never end"))?.into();
    }
    time[rule] = step.into();
    thorns.insert("time".into(), time);
    Ok(length)
}
