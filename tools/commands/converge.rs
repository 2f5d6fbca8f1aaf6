//! `cereus converge`.

mod measure;
mod orders;
mod resolutions;

use cereus_core::host::{CapabilityName, ParameterFile, Registration, Simulation, quietly};
use cereus_core::{Bin, Error, Result};
use cereus_interfaces::PERTURBATION;
use cereus_interfaces::spacetime::SPACETIME;
use clap::Args;
use clap::builder::RangedU64ValueParser;
use tracing::info;

use self::measure::{Outcome, Probe, Quantity};
use self::resolutions::Resolutions;
use crate::journal::Journal;
use crate::messages::json_text;
use crate::norms::ERROR_SUFFIX;
use crate::options::{Format, Input, Threads};
use crate::runner::Runner;
use crate::summary::thorns;
use crate::terminal::print;

#[derive(Args)]
pub(crate) struct Options {
    #[command(flatten)]
    input: Input,
    /// The cells of each run, along the axis that has the most; the other axes and the time step keep in proportion
    #[arg(long, required = true, value_delimiter = ',', value_name = "N,N,…")]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=1_000_000))]
    cells: Vec<usize>,
    /// The variables to measure [default: some of the fluid, the geometry and the constraints]
    #[arg(long, value_delimiter = ',', value_name = "NAME,…")]
    variables: Vec<String>,
    #[command(flatten)]
    threads: Threads,
    /// How to print the result
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

impl Options {
    pub fn execute(self) -> Result<()> {
        let (file, resolutions, is_exact) = self.study()?;
        // Every run is checked before the first one starts. Their warnings would repeat those of `study`.
        let prepare = |&cells: &usize| {
            let mut probe = Probe::default();
            let simulation = Simulation::observed(&resolutions.file_for(&file, cells)?, |setup| {
                let quantities = Quantity::select(setup, &self.variables, is_exact, &resolutions)?;
                probe = Probe::schedule(setup, quantities, resolutions.stride(cells))?;
                Ok(())
            })?;
            Ok((simulation, probe))
        };
        let runs: Vec<(Simulation, Probe)> = quietly(|| resolutions.cells.iter().map(prepare).collect::<Result<_>>())?;
        let communicator = runs[0].0.communicator();
        self.threads.start(communicator.ranks_on_node())?;
        runs.iter().try_for_each(|(simulation, _)| simulation.check_memory().map(drop))?;

        let mut outcomes = Vec::new();
        let last = runs.len() - 1;
        let ending = runs.into_iter().enumerate().try_for_each(|(n, (simulation, probe))| {
            // All but the finest are too coarse on purpose.
            Journal::of_process().withhold_doubts(n < last);
            let [nx, ny, nz] = simulation.grid().cells;
            info!("running {nx} × {ny} × {nz} cells");
            Runner::bare(simulation, Journal::of_process())?.complete().map(|()| outcomes.push(probe.take()))
        });
        // If a run fails, what the coarser ones have shown is not lost.
        if communicator.rank() == 0 && !outcomes.is_empty() {
            self.show(&resolutions, &outcomes)?;
        }
        ending
    }

    fn show(&self, resolutions: &Resolutions, outcomes: &[Outcome]) -> Result<()> {
        let study = orders::Study::new(&resolutions.cells, outcomes, !self.variables.is_empty());
        print(&match self.format {
            Format::Text => study.text(),
            Format::Json => json_text(&study.json()),
        })
    }

    /// Checks the file. Gives it with the thorns that measure and without those that write, the
    /// resolutions, and whether the runs follow an exact solution.
    fn study(&self) -> Result<(ParameterFile, Resolutions, bool)> {
        let mut file = self.input.read()?;
        let mut is_exact = false;
        let simulation = Simulation::observed(&file, |setup| {
            is_exact = setup.get(SPACETIME).is_some() && cereus_solutions::follows_exact_solution(setup)?;
            Ok(())
        })?;
        check_same_field(&simulation)?;
        // All resolutions have one method.
        file.keep_choices(simulation.parameters().clone());
        thorns(&simulation).filter(|thorn| only_writes(thorn, &simulation)).for_each(|thorn| file.remove(thorn));
        let resolutions = Resolutions::new(&simulation, self.cells.clone())?;
        for thorn in measuring_thorns(&simulation, is_exact) {
            if !file.lists(thorn) {
                file.set(&format!("{thorn}={{}}"))?;
            }
        }
        Ok((file, resolutions, is_exact))
    }
}

/// The thorns that could measure a simulation: those with a diagnostic variable, and for a run that follows an exact
/// solution, any that makes the errors.
fn measuring_thorns(simulation: &Simulation, is_exact: bool) -> Vec<&'static str> {
    let is_active = |thorn: &&Registration| thorns(simulation).any(|name| name == thorn.name);
    let is_provided = |capability: &CapabilityName| Registration::offering(*capability).iter().any(is_active);
    let measures = |thorn: &&Registration| {
        let mut components = thorn.variables.iter().flat_map(|variable| variable.all_components());
        components.any(|component| component.legend().diagnostic) || is_exact && (thorn.names)(ERROR_SUFFIX)
    };
    let fitting = Registration::all().into_iter().filter(|thorn| thorn.requires.iter().all(is_provided));
    fitting.filter(measures).map(|thorn| thorn.name).collect()
}

/// Whether a thorn does nothing but write files, of which this command keeps none.
fn only_writes(thorn: &str, simulation: &Simulation) -> bool {
    let own = simulation.outline().routines.iter().filter(|routine| routine.thorn == thorn);
    let bins: Vec<Bin> = own.map(|routine| routine.bin).collect();
    let shapes_the_solution = simulation.physics().record()["thorns"].get(thorn).is_some();
    !shapes_the_solution && !bins.is_empty() && bins.iter().all(|bin| matches!(bin, Bin::Output | Bin::Checkpoint))
}

/// Refuses a perturbation whose `cutoff` is no number, since it has all the modes that each grid can hold.
fn check_same_field(simulation: &Simulation) -> Result<()> {
    let is_unset = |thorn: &&Registration| {
        simulation.parameters().get(thorn.name).is_some_and(|parameters| !parameters["cutoff"].is_number())
            && thorn.fields().iter().any(|field| field.name == "cutoff")
    };
    let Some(thorn) = Registration::offering(PERTURBATION.name()).into_iter().find(is_unset) else { return Ok(()) };
    let message = format!("without `{}.cutoff`, each resolution would start from another field", thorn.name);
    Err(Error::input(message).with_help("give a cut-off that the coarsest grid resolves"))
}
