//! A run that has been checked, with what it does beside the simulation itself.

use cereus_checkpoint::{CHECKPOINTS, Checkpoints};
use cereus_core::driver::Footprint;
use cereus_core::host::{ParameterFile, Simulation};
use cereus_core::{Result, Setup};
use cereus_interfaces::WATCH;
use cereus_interfaces::cadence::{REDSHIFTS, Redshifts};

use super::errors::FinalErrors;
use crate::legends::Legends;

pub(crate) struct Prepared {
    pub simulation: Simulation,
    pub(super) findings: Findings,
}

/// What the runner learns from the set-up.
#[derive(Default)]
pub(super) struct Findings {
    pub redshifts: Option<Redshifts>,
    pub errors: FinalErrors,
    pub legends: Legends,
    pub checkpoints: Checkpoints,
    /// Whether a thorn watches the run as a whole.
    pub is_watched: bool,
}

impl Prepared {
    /// Prepares the run of a file, exactly as `cereus run` does.
    pub fn new(file: &ParameterFile) -> Result<Prepared> {
        Prepared::observed(file, |_| {})
    }

    /// The most that the run needs on each of so many ranks, with the work that follows it.
    pub fn footprint(&self, ranks: usize) -> Result<Footprint> {
        let footprint = self.simulation.footprint(ranks)?;
        let size = self.simulation.size(ranks, None)?;
        let after_run = self.simulation.after_run().iter().map(|task| task.work.bytes(&size)).max().unwrap_or(0);
        Ok(Footprint { bytes: footprint.bytes.saturating_add(after_run), ..footprint })
    }

    /// Prepares a run as [`Prepared::new`] does, with a last look at the set-up.
    pub fn observed(file: &ParameterFile, observe: impl FnOnce(&mut Setup)) -> Result<Prepared> {
        let mut findings = Findings::default();
        let simulation = Simulation::observed(file, |setup| {
            findings.redshifts = setup.get(REDSHIFTS).flatten();
            findings.legends = Legends::of(setup.declarations());
            findings.checkpoints = setup.get(CHECKPOINTS).unwrap_or_default();
            findings.is_watched = setup.get(WATCH).is_some();
            findings.errors.schedule(setup).map(|()| observe(setup))
        })?;
        Ok(Prepared { simulation, findings })
    }
}

impl From<Simulation> for Prepared {
    /// A run of the simulation alone, with no checkpoints, legends or final errors.
    fn from(simulation: Simulation) -> Prepared {
        Prepared { simulation, findings: Findings::default() }
    }
}
