//! Which slices the rays meet, how far apart the waypoints are, and what all that takes.
//!
//! Of S slices, √S are in memory at a time and √S waypoints on the disk, which is least in the sum.

use cereus_framework::text::format_bytes;
use cereus_framework::{Ranks, Result, RunSize, rounded};

use crate::bundle::WINDOW;
use crate::plan::Plan;
use crate::ray::Ray;

/// The most steps between two slices.
pub(crate) const LONGEST_STRIDE: u64 = 4;
/// The fewest slices between two waypoints, and the fewest bytes of them, if there is the memory. Each replay compiles
/// the equations anew, which a small run would feel.
const FEWEST_SLICES: f64 = 6.0;
const FEWEST_BYTES: f64 = 6.4e7;
/// The share of the machine's memory that slices may take, unless the user says otherwise.
const USABLE: f64 = 0.4;
/// The steps that a run is taken to have if nothing tells.
const UNKNOWN_STEPS: u64 = 1000;
/// What a slice costs in steps of the whole grid, and a ray on it in steps of a point. Both were measured with a lapse
/// of 1.
const SLICE_COST: f64 = 1.3;
const RAY_COST: f64 = 8.0;

/// The steps between two slices, given how many they may be at most.
pub(crate) fn stride(most: f64) -> u64 {
    1 << (most as u64).clamp(1, LONGEST_STRIDE).ilog2()
}

/// The slices between two waypoints of a run with so many in all, each of so many bytes.
pub(crate) fn stretch(slices: f64, bytes: f64) -> f64 {
    slices.sqrt().max(FEWEST_SLICES).max(FEWEST_BYTES / bytes.max(1.0)).round()
}

/// What a trace takes.
struct Cost {
    steps: u64,
    stride: u64,
    /// The slices that each process holds, and the bytes of its share of one.
    held: f64,
    share: f64,
    /// The bytes of the waypoints.
    disk: f64,
}

impl Plan {
    /// How many slices of so many bytes a process may hold beside the window.
    pub(crate) fn room(&self, bytes: f64, ranks: &Ranks) -> f64 {
        let of_machine = || USABLE * ranks.memory_of_node() / ranks.on_node() as f64;
        (self.memory.unwrap_or_else(of_machine) / bytes.max(1.0)).floor() - WINDOW as f64
    }

    /// The slices between two waypoints, of a run with so many in all whose state has so many bytes here.
    pub(crate) fn stretch(&self, slices: f64, bytes: f64, ranks: &Ranks) -> f64 {
        -ranks.greatest(-stretch(slices, bytes).min(self.room(bytes, ranks)).max(1.0))
    }

    fn cost(&self, size: &RunSize) -> Cost {
        let steps = size.steps.or(self.expected_steps).unwrap_or(UNKNOWN_STEPS);
        let share = size.state_bytes / size.ranks as f64;
        let slices = (steps / self.expected_stride) as f64;
        let between = stretch(slices, share).min(self.room(share, &size.here));
        Cost {
            steps,
            stride: self.expected_stride,
            held: between + WINDOW as f64,
            share,
            disk: (size.state_bytes + size.rows_bytes) * (slices / between.max(1.0)).ceil(),
        }
    }

    /// The memory that the rays themselves take on each of so many ranks.
    fn bytes_of_rays(&self, ranks: usize) -> f64 {
        Ray::bytes(self.redshifts.len()) as f64 * self.rays().div_ceil(ranks) as f64
    }

    /// The memory that a trace adds to that of its run on each rank: the rays, the slices and the replay.
    pub(crate) fn memory(&self, size: &RunSize) -> u64 {
        let Cost { held, share, .. } = self.cost(size);
        let slices = held.max((WINDOW + 1) as f64) * share;
        ((self.bytes_of_rays(size.ranks) + slices) as u64).saturating_add(size.bytes_of_a_rank)
    }

    /// Refuses a trace that this machine has not the memory for.
    fn check_memory(&self, size: &RunSize) -> Result<()> {
        let on_node = size.here.on_node() as u64;
        let needed = self.memory(size).saturating_add(size.bytes_of_a_rank).saturating_mul(on_node);
        let limit = size.here.memory_of_node() as u64;
        if needed <= limit {
            return Ok(());
        }
        let of_rays = (self.bytes_of_rays(size.ranks) as u64).saturating_mul(on_node);
        let help =
            if of_rays > needed / 3 { "lower `nside`, or trace fewer observers at a time" } else { "lower `memory`" };
        let [needed, of_rays, limit] = [needed, of_rays, limit].map(format_bytes);
        let message = format!(
            "the trace needs {needed} of memory, of which its {} rays take {of_rays}, but there is only {limit}",
            self.rays()
        );
        Err(self.refusal(message).with_help(format!("{help}; or use more nodes")))
    }

    /// What the trace takes, in words. It refuses one that would not fit.
    pub(crate) fn estimate(&self, size: &RunSize) -> Result<String> {
        let is_known = size.steps.or(self.expected_steps).is_some();
        let Cost { steps, stride, held, share, disk } = self.cost(size);
        let ranks = size.ranks;
        let bytes = |bytes: f64| format_bytes(bytes as u64);
        if held <= WINDOW as f64 && (self.memory.is_some() || ranks == size.here.size()) {
            let help =
                format!("that is {} a process; raise `memory`, or use more nodes", bytes((WINDOW + 1) as f64 * share));
            return Err(self
                .refusal(format!("a trace needs the memory for {} states at least", WINDOW + 1))
                .with_help(help));
        }
        if let Some(limit) = self.disk.filter(|&limit| disk > limit) {
            let message = format!(
                "the run has too few checkpoints to be traced within {} of memory a process: it would need {} of \
                 waypoints, and `disk` allows {}",
                bytes(held * share),
                bytes(disk),
                bytes(limit)
            );
            return Err(self.refusal(message).with_help("raise `disk` or `memory`"));
        }
        if ranks == size.here.size() {
            self.check_memory(size)?;
        }
        let of_rays = self.bytes_of_rays(ranks);
        let work = 1.0 + (SLICE_COST + RAY_COST * self.rays() as f64 / size.base_points) / stride as f64;
        Ok(format!(
            "{} {}; {} {steps} steps, the trace takes about {} of disk, {} more memory{}, and {} times the run's time",
            self.rays(),
            if self.rays() == 1 { "ray" } else { "rays" },
            if is_known { "for" } else { "if the run has" },
            bytes(disk),
            bytes(held * share + of_rays),
            if ranks > 1 { " a rank" } else { "" },
            rounded(work, 2)
        ))
    }
}
