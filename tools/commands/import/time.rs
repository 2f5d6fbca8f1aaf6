//! The start and the end, which the flesh sets, and the step of the thorn Time.

use cereus_core::{Grid, Result};
use serde_json::json;

use super::new_file::Thorns;
use super::parfile::Parfile;
use super::refinement::iterations_in_a_step;

pub(super) const START: &str = "Cactus::cctk_initial_time";
const METHOD: &str = "Time::timestep_method";

pub(super) fn start(file: &Parfile) -> Result<f64> {
    file.real(START, 0.0)
}

/// The `expansion_per_step` of a step that grows, unless its first step in Cactus expands the universe by more.
const EXPANSION: f64 = 0.01;

/// Gives the length of the step, if that is fixed. `dtfac` is what the initial data make of `Time::dtfac`.
pub(super) fn translate(file: &Parfile, grid: &Grid, dtfac: Option<f64>, thorns: &mut Thorns) -> Result<Option<f64>> {
    let start = start(file)?;
    let mut time = json!({"start": start});
    let (rule, length) = match file.keyword(METHOD, "courant_static", &["courant_static", "given", "courant_time"])? {
        "given" => {
            let step = file.positive("Time::timestep", 0.0)?;
            (vec![("step", step)], Some(step))
        }
        "courant_static" => {
            let courant = dtfac.map_or_else(|| file.positive("Time::dtfac", 0.5), Ok)?;
            (vec![("courant", courant)], Some(courant * grid.least_spacing()))
        }
        _ => (growing_step(file, grid, thorns)?, None),
    };

    let end = || file.real("Cactus::cctk_final_time", -1.0);
    let steps = || -> Result<i32> {
        let last = file.integer("Cactus::cctk_itlast", 10)?;
        let in_a_step = iterations_in_a_step(file)?;
        Ok(u64::try_from(last).map_or(last, |last| last.div_ceil(in_a_step) as i32))
    };
    let conditions = ["iteration", "time", "either", "any", "both", "all", "immediately"];
    let (end, steps) = match file.keyword("Cactus::terminate", "iteration", &conditions)? {
        "iteration" => (None, Some(steps()?)),
        "time" => (Some(end()?), None),
        "either" | "any" => (Some(end()?), Some(steps()?).filter(|&steps| steps >= 0)),
        "immediately" => (None, Some(0)),
        _ => match length {
            Some(length) if start + f64::from(steps()?) * length >= end()? => (None, Some(steps()?)),
            Some(_) => (Some(end()?), None),
            None => return Err(file.refuse("Cactus::terminate", "with a growing step, give the time or the iteration")),
        },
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
    rule.into_iter().for_each(|(name, value)| time[name] = value.into());
    thorns.insert("time".into(), time);
    Ok(length)
}

/// TimeVariation gives Time the Courant time 3aΔ, of which Time takes `courant_fac`/√3. Its a is 1 today.
fn growing_step(file: &Parfile, grid: &Grid, thorns: &Thorns) -> Result<Vec<(&'static str, f64)>> {
    let background = thorns.get("flrw").and_then(|flrw| flrw["scale_factor"].as_f64().zip(flrw["hubble"].as_f64()));
    let Some((a, hubble)) = background.filter(|_| file.is_active("TimeVariation")) else {
        return Err(file.refuse(METHOD, "it is imported only with the thorn TimeVariation, on an FLRW background"));
    };
    let today = 1.0 + file.peek("ICPertFLRW::ICPertFLRW_z_comoving_ref", 0.0)?;
    let courant = 3.0_f64.sqrt() * file.positive("Time::courant_fac", 0.9)? / today;
    let first_expansion = courant * a * grid.least_spacing() * hubble;
    file.note(
        "The step grows as TimeVariation's does, but with the metric itself and not with the background. It does not \
         stop growing at the time Time::dtfac, and it shrinks where a region collapses, so an iteration may fall at \
         another time than in Cactus.",
    );
    Ok(vec![("courant", courant), ("expansion_per_step", first_expansion.clamp(EXPANSION, 1.0))])
}
