//! What a whole run costs beside its bare steps, which its own timers tell.

use std::num::NonZeroU16;

use cereus_core::Result;
use tracing::info;

use super::figures::Figures;
use super::scratch::Scratch;
use crate::commands::example::find;
use crate::options::GPU;

/// Dust that moves on a slice without any symmetry, and violates all four constraints by a lot.
const LUMPY: &str = "thorns:
  grid: {lower: -1, upper: 1}
  time: {start: 1, steps: 10}
  rk4:
  bssn:
  dust:
  cosmological_constant: {value: 0.1}
  formula:
    metric:
      tt: -1
      xx: t^(4/3) * (1 + 0.1*t*sin(pi*y))
      yy: t^(4/3) * (1.2 + 0.1*cos(pi*z + t))
      zz: t^(4/3) * (0.9 + 0.1*sin(pi*(x + z))/t)
      xy: 0.1 + 0.05*sin(pi*z - t)
      xz: 0.05*t*cos(pi*y)
      yz: 0.05*sin(pi*x + 2*t)
    rho: (1 + 0.3*sin(pi*x)*cos(pi*y) + 0.2*sin(pi*z))/(6*pi)
    velocity: [0.05 + 0.3*sin(pi*x), 0.3*cos(pi*(x + z)), 0.2*sin(pi*y)]
  solve_constraints:
";

/// An example as it is, or with other `cells`. A run on a GPU has all cores for its initial data and its output.
pub(super) fn example(
    name: &str,
    cells: Option<u32>,
    threads: NonZeroU16,
    is_on_gpu: bool,
    rounds: u16,
) -> Result<Figures> {
    const FIGURES: [(&str, &str); 2] = [
        ("seconds", "seconds from the start of the process to its end"),
        (
            "over_bare_rate",
            "times the rate of its bare steps, with the set-up, the choice of the step, analysis and output",
        ),
    ];
    let scratch = Scratch::holding(find(name)?)?;
    let cells = cells.map(|cells| format!("grid.cells={cells}"));
    let changes: Vec<String> = cells.into_iter().chain(is_on_gpu.then(|| format!("{GPU}={{}}"))).collect();
    let cores = std::thread::available_parallelism().ok().and_then(|cores| cores.try_into().ok());
    let threads = cores.filter(|_| is_on_gpu).unwrap_or(threads);
    let round = |_| {
        info!("running {name}");
        let (seconds, _) = scratch.run(threads, &changes)?;
        Ok([seconds, scratch.bare_steps()? / seconds])
    };
    Ok(Figures::new(FIGURES, &(0..rounds).map(round).collect::<Result<Vec<_>>>()?))
}

/// `solve_constraints`, with all that it asks for and reports.
pub(super) fn solver(cells: u32, threads: NonZeroU16, rounds: u16) -> Result<Figures> {
    const FIGURES: [(&str, &str); 3] = [
        ("seconds", "seconds for `solve_constraints`"),
        ("steps", "steps of the same run take as long"),
        ("steps_for_start", "steps take as long as all that comes before the first"),
    ];
    let scratch = Scratch::holding(LUMPY)?;
    let round = |_| {
        info!("solving the constraints on {cells}³ points");
        let (whole, _) = scratch.run(threads, &[format!("grid.cells={cells}")])?;
        let seconds = scratch.timed(|name| name.starts_with("solve_constraints::"))?;
        let steps = scratch.bare_steps()?;
        let step = steps / scratch.status()?.iteration as f64;
        Ok([seconds, seconds / step, (whole - steps) / step])
    };
    Ok(Figures::new(FIGURES, &(0..rounds).map(round).collect::<Result<Vec<_>>>()?))
}
