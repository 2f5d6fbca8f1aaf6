//! The state in another run's checkpoint, of which the base level is read.

use std::path::Path;

use cereus_checkpoint::Reader;
use cereus_framework::Variable;
use cereus_interfaces::history::{background_lapse, redshift};
use cereus_interfaces::matter::{FLUID, rho};

use super::fault::Fault;
use super::state::{State, recall};

pub(super) fn state(path: &Path) -> Result<State, Fault> {
    let reader = Reader::open(path).map_err(Fault::new)?;
    let run = recall(&reader.physics().map_err(Fault::new)?)?;
    let globals = reader.globals().map_err(Fault::new)?;
    let evolved = reader.evolved().map_err(Fault::new)?;
    let global = |variable: Variable<()>| globals.variables.get(variable.components()[0].name()).copied();
    let has_matter = run.had(FLUID);
    let state = State {
        iteration: globals.iteration,
        time: globals.time,
        redshift: global(redshift),
        background_lapse: global(background_lapse),
        run: Some(run),
        datasets: evolved.iter().map(|name| (name.clone(), (path.to_owned(), Reader::base_array(name)))).collect(),
        evolved,
        is_checkpoint: true,
    };
    if has_matter && !state.has(&rho.components()) {
        return Err(Fault::new(
            "it holds particles or other matter whose streams no initial data can stand for; resume that run instead",
        ));
    }
    Ok(state)
}
