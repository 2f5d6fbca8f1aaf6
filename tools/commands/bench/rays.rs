//! What rays cost, all told: whole runs with and without them, timed in turn.

use std::num::NonZeroU16;

use cereus_core::Result;
use cereus_core::host::{ParameterFile, Simulation, quietly};
use serde_json::{Value, json};
use tracing::info;

use super::median::median;
use super::scratch::Scratch;
use crate::segments::{Status, entries};

/// Dust with a lapse of 1 has the cheapest steps, beside which rays count the most.
const UNIVERSE: &str = "thorns:
  grid: {lower: 0, upper: 4000/0.7, cells: CELLS}
  lcdm: {h: 0.7, omega_m: 0.3, start_redshift: 3, end_redshift: 0}
  time: {courant: 0.2, expansion_per_step: 0.01}
  bssn: {order: 4}
  dust:
  modes: {terms: [{amplitude: 1e-4, wave: [1, 1, 0]}, {amplitude: 1e-4, wave: [0, 1, 1]}]}
  comoving_data:
";
/// The `nside` of each sky, as a share of the cells along a side.
const SIDES: [f64; 3] = [0.25, 0.5, 1.0];

/// One sky in one round.
#[derive(Clone, Copy)]
struct Sample {
    /// The time of the run with the sky, over that of the run alone.
    time: f64,
    /// The bytes of the waypoints, and those by which the peak memory grows, each over those of all the run's states.
    disk: f64,
    memory: f64,
}

/// For each sky, its rays and its rounds.
pub(super) struct Skies(Vec<(u64, Vec<Sample>)>);

/// The seconds that a run takes, and its peak memory.
fn run(scratch: &Scratch, threads: NonZeroU16, side: Option<u64>) -> Result<[f64; 2]> {
    let sky =
        side.map(|side| format!("rays={{observers: {{O: [0, 0, 0]}}, nside: {side}, redshifts: [0.1, 0.5, 1, 2]}}"));
    let (seconds, log) = scratch.run(threads, sky.as_slice())?;
    Ok([seconds, peak_memory_in(&log).unwrap_or(f64::NAN)])
}

/// The bytes in a run's closing words.
fn peak_memory_in(log: &str) -> Option<f64> {
    let mut words = log.split_once("peak memory ")?.1.split_whitespace();
    let number = words.next()?.parse::<f64>().ok()?;
    let unit = words.next()?;
    Some(number * 1e3_f64.powi(["B", "kB", "MB", "GB", "TB"].iter().position(|it| unit.starts_with(it))? as i32))
}

pub(super) fn measure(cells: u32, threads: NonZeroU16, rounds: u16) -> Result<Skies> {
    let text = UNIVERSE.replace("CELLS", &cells.to_string());
    let simulation = quietly(|| Simulation::new(&ParameterFile::from_text("the benchmark", &text)?))?;
    simulation.check_memory()?;
    let state = 8.0 * f64::from(cells).powi(3) * simulation.evolved() as f64;
    let scratch = Scratch::holding(&text)?;
    let output = scratch.output();

    let sides = SIDES.map(|share| (share * f64::from(cells)).ceil() as u64);
    let mut skies = sides.map(|side| (12 * side * side, Vec::new()));
    for _ in 0..rounds {
        info!("measuring the run alone");
        let [time_alone, memory_alone] = run(&scratch, threads, None)?;
        let history = state * Status::last(&output).map_or(f64::NAN, |status| status.iteration as f64 + 1.0);
        for (side, (rays, samples)) in sides.into_iter().zip(&mut skies) {
            info!("measuring it with {rays} rays");
            let [time, memory] = run(&scratch, threads, Some(side))?;
            let disk: u64 =
                entries(&output.join("replay")).into_iter().filter_map(|path| Some(path.metadata().ok()?.len())).sum();
            samples.push(Sample {
                time: time / time_alone,
                disk: disk as f64 / history,
                memory: (memory - memory_alone) / history,
            });
        }
    }
    Ok(Skies(skies.into()))
}

impl Skies {
    fn medians(&self) -> impl Iterator<Item = (u64, Sample, Vec<f64>)> {
        let times = |samples: &[Sample]| samples.iter().map(|it| it.time).collect();
        self.0.iter().map(move |(rays, samples)| (*rays, median(samples.iter().copied(), |it| it.time), times(samples)))
    }

    pub fn to_json(&self) -> Value {
        let sky = |(rays, Sample { time, disk, memory }, rounds)| {
            json!({
                "rays": rays, "time_over_run": time, "rounds": rounds,
                "disk_over_history": disk, "memory_over_history": memory,
            })
        };
        json!({"skies": self.medians().map(sky).collect::<Vec<_>>()})
    }

    pub fn to_text(&self) -> String {
        let line = |(rays, Sample { time, disk, memory }, rounds): (u64, Sample, Vec<f64>)| {
            let [least, most] = [f64::min, f64::max].map(|pick| rounds.iter().copied().fold(time, pick));
            format!(
                "{rays:>7} rays: {time:.2} times the run alone ({least:.2} to {most:.2}); {:.1}% of its history \
                 on the disk, {:.1}% in memory\n",
                100.0 * disk,
                100.0 * memory
            )
        };
        self.medians().map(line).collect()
    }
}
