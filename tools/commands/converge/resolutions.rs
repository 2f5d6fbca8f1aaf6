//! One run at several resolutions, with all spacings and the time step refined alike.

use cereus_core::host::{ParameterFile, Simulation};
use cereus_core::{Clock, Error, Grid, Result, StepRule};

/// Runs are compared with each other on at least this many cells, unless the coarsest has fewer.
const FEWEST_SHARED: usize = 4;

/// The resolutions, and the run that the parameter file describes.
pub(super) struct Resolutions {
    /// The cells along the axis that has the most, from the coarsest run to the finest.
    pub cells: Vec<usize>,
    grid: Grid,
    clock: Clock,
    courant: Option<f64>,
    expansion_per_step: Option<f64>,
    phase_per_step: Option<f64>,
    false_contrast: Option<f64>,
}

fn common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

fn least_spacing(grid: &Grid, cells: [usize; 3]) -> f64 {
    grid.size().into_iter().zip(cells).map(|(size, cells)| size / cells as f64).fold(f64::INFINITY, f64::min)
}

impl Resolutions {
    pub fn new(simulation: &Simulation, mut cells: Vec<usize>) -> Result<Resolutions> {
        cells.sort_unstable();
        if cells.len() < 2 || cells.windows(2).any(|pair| pair[0] == pair[1]) {
            return Err(Error::input("--cells: give two or more resolutions, each once, as in --cells 20,40,80"));
        }
        let grid = simulation.grid().clone();
        let clock = simulation.clock().clone();
        if clock.steps.is_some_and(|steps| steps > 0) && !matches!(clock.rule, StepRule::Fixed(_)) {
            let error = Error::input("with an adaptive step, `steps` would end each run at a different time");
            return Err(error.with_help("give `end` alone: --set time.steps= --set time.end=…"));
        }
        let parameter = |name: &str| simulation.parameters()["time"][name].as_f64();
        Ok(Resolutions {
            cells,
            grid,
            clock,
            courant: parameter("courant"),
            expansion_per_step: parameter("expansion_per_step"),
            phase_per_step: parameter("phase_per_step"),
            false_contrast: parameter("false_contrast"),
        })
    }

    /// The cells of the finest grid whose points all the runs have.
    fn shared(&self) -> usize {
        self.cells.iter().copied().fold(0, common_divisor)
    }

    /// How many of a run's points lie between two that all the runs have.
    pub fn stride(&self, cells: usize) -> usize {
        cells / self.shared()
    }

    /// Refuses resolutions that cannot be compared with each other, as `variable` needs.
    pub fn check_comparable(&self, variable: &str, is_global: bool) -> Result<()> {
        let cause = if self.cells.len() < 3 {
            "that takes three resolutions"
        } else if !is_global && self.shared() < FEWEST_SHARED.min(self.cells[0]) {
            "these grids share too few points"
        } else {
            return Ok(());
        };
        let message = format!("--cells: `{variable}` has no exact value, so the runs must be compared, but {cause}");
        Err(Error::input(message).with_help(format!("give three multiples of {FEWEST_SHARED}, as in --cells 20,40,80")))
    }

    fn longest(&self) -> usize {
        self.grid.cells.into_iter().max().unwrap_or(1)
    }

    /// The cells along each axis. Their ratios are the same in all runs, and as near the file's as that allows.
    fn shape(&self, cells: usize) -> [usize; 3] {
        [0, 1, 2].map(|axis| match self.grid.cells[axis] {
            // Nothing can vary along such an axis.
            1 if self.grid.is_periodic(axis) && self.longest() > 1 => 1,
            given => ((given * self.shared() + self.longest() / 2) / self.longest()).max(1) * self.stride(cells),
        })
    }

    /// The parameter file for one of the resolutions.
    pub fn file_for(&self, file: &ParameterFile, cells: usize) -> Result<ParameterFile> {
        let finer =
            |cells: usize| least_spacing(&self.grid, self.shape(cells)) / least_spacing(&self.grid, self.grid.cells);
        // The step falls as 1/cells, and is never a greater share of the least spacing than in the file.
        let on_shared = (self.longest() as f64 / self.shared() as f64).min(finer(self.shared()));
        let shorter = on_shared / self.stride(cells) as f64;

        let mut changes = vec![format!("grid.cells={:?}", self.shape(cells))];
        if let StepRule::Fixed(step) = self.clock.rule {
            let counted = self.clock.steps.map(|steps| self.clock.start + steps as f64 * step);
            changes.extend(["time.courant=".into(), "time.steps=".into(), format!("time.step={:e}", step * shorter)]);
            let sooner = counted.filter(|&counted| self.clock.end.is_none_or(|end| counted < end));
            changes.extend(sooner.map(|end| format!("time.end={end:e}")));
        } else {
            changes.extend(self.courant.map(|courant| format!("time.courant={:e}", courant * shorter / finer(cells))));
            changes.extend(self.expansion_per_step.map(|most| format!("time.expansion_per_step={:e}", most * shorter)));
            changes.extend(self.phase_per_step.map(|most| format!("time.phase_per_step={:e}", most * shorter)));
            changes.extend(self.false_contrast.map(|most| format!("time.false_contrast={:e}", most * shorter.powi(4))));
        }
        let mut file = file.clone();
        changes.iter().try_for_each(|change| file.set(change))?;
        Ok(file)
    }
}
