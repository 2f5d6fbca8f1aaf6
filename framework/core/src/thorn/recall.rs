//! Asks each thorn of another run what its stored parameters meant.

use super::{Registration, StoredRun};
use crate::Result;
use crate::parameters::Json;

impl StoredRun {
    /// Reads the record of the physics that a segment or a checkpoint keeps. It skips thorns that this program lacks.
    pub fn read(physics: &Json) -> Result<StoredRun> {
        let mut run = StoredRun::default();
        for (name, parameters) in physics["thorns"].as_object().into_iter().flatten() {
            let Some(thorn) = Registration::find(name).filter(|thorn| !thorn.is_implied) else { continue };
            run.roles.extend(thorn.provides.iter().chain(thorn.provides_alone));
            run.parameters = parameters.clone();
            (thorn.recall)(&mut run).map_err(|error| error.concerning(thorn.name))?;
        }
        Ok(run)
    }
}
