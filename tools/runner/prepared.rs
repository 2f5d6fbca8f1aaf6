//! A run that has been checked, with what it does beside the simulation itself.

use std::rc::Rc;

use cereus_checkpoint::{CHECKPOINTS, Checkpoints};
use cereus_framework::driver::Footprint;
use cereus_framework::host::{ParameterFile, Simulation};
use cereus_framework::{Result, Setup};
use cereus_interfaces::cadence::{REDSHIFTS, Redshifts};
use cereus_rays::{Plan, RAYS};

use super::errors::FinalErrors;
use crate::legends::Legends;

pub(crate) struct Prepared {
    pub simulation: Simulation,
    pub rays: Option<Rc<Plan>>,
    pub(super) redshifts: Option<Redshifts>,
    pub(super) errors: FinalErrors,
    pub(super) legends: Legends,
    pub(super) checkpoints: Checkpoints,
}

impl Prepared {
    /// Exactly as `cereus run` makes it.
    pub fn new(file: &ParameterFile) -> Result<Prepared> {
        Prepared::observed(file, |_| {})
    }

    /// What the run needs on each of so many ranks, at the most: with rays, that is while they are traced.
    pub fn footprint(&self, ranks: usize) -> Result<Footprint> {
        let footprint = self.simulation.footprint(ranks)?;
        let of_trace = self.rays.as_ref().map_or(Ok(0), |rays| rays.bytes(&self.simulation, ranks))?;
        Ok(Footprint { bytes: footprint.bytes.saturating_add(of_trace), ..footprint })
    }

    /// Makes it as [`Prepared::new`] does, with a last look at the set-up.
    pub fn observed(file: &ParameterFile, observe: impl FnOnce(&mut Setup)) -> Result<Prepared> {
        let (errors, mut found) = (FinalErrors::default(), Default::default());
        let simulation = Simulation::observed(file, |setup| {
            let (checkpoints, legends) =
                (setup.get(CHECKPOINTS).unwrap_or_default(), Legends::of(setup.declarations()));
            found = (setup.get(RAYS).flatten(), setup.get(REDSHIFTS).flatten(), legends, checkpoints);
            errors.schedule(setup).map(|()| observe(setup))
        })?;
        let (rays, redshifts, legends, checkpoints) = found;
        Ok(Prepared { simulation, rays, redshifts, errors, legends, checkpoints })
    }
}

impl From<Simulation> for Prepared {
    /// With nothing beside it.
    fn from(simulation: Simulation) -> Prepared {
        let (rays, redshifts, errors, legends, checkpoints) = Default::default();
        Prepared { simulation, rays, redshifts, errors, legends, checkpoints }
    }
}
