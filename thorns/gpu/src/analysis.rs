//! What a block keeps for its analysis: the compiled expressions, and the buffers of the reductions.

use std::collections::HashMap;

use cereus_core::hierarchy::Hierarchy;
use cereus_core::{Boundary, Expr, Result};
use cereus_drivers::shared::Placement;

use crate::device::{Buffer, Kernel};
use crate::layout::Layout;
use crate::pass::{BlockResources, Pass};

/// The most words that a block's buffer of results has.
const RESULTS: usize = 1 << 26;

/// The words in a block's buffer of results.
pub(crate) fn result_words(layout: &Layout) -> usize {
    layout.words(8 * layout.extent[0]).clamp(1 << 18, RESULTS)
}

/// The inverse of the kernels' `rank_of`, which maps doubles to integers in their order. No double has the rank 0,
/// which stands for the maximum of nothing.
pub(crate) fn from_rank(rank: u64) -> f64 {
    match rank {
        0 => f64::NEG_INFINITY,
        u64::MAX => f64::NAN,
        _ => f64::from_bits(if rank >> 63 == 1 { rank ^ 1 << 63 } else { !rank }),
    }
}

pub(crate) struct Analysis {
    pub passes: HashMap<Vec<Expr>, Pass>,
    pub reduce: Kernel,
    /// The weights of the points along each axis in a sum, if the grid has mirrors.
    pub weights: Option<Buffer>,
    pub totals: Buffer,
}

impl Analysis {
    pub fn new(resources: &BlockResources, placement: &Placement, reduce: Kernel) -> Result<Analysis> {
        let hierarchy = Hierarchy::flat(&placement.grid);
        let length = BlockResources::axis_stride(&resources.layout);
        let weight = |n: usize| hierarchy.width(0, n / length, placement.origin()[n / length] + (n % length) as isize);
        let weights = || Buffer::holding(&resources.device, &(0..3 * length).map(weight).collect::<Vec<f64>>());
        let weights = placement.grid.has(Boundary::Reflecting).then(weights).transpose()?;
        Ok(Analysis { passes: HashMap::new(), reduce, weights, totals: Buffer::new(&resources.device, 0)? })
    }

    /// Whether these values have been compiled before.
    pub fn knows(&self, values: &[Expr]) -> bool {
        self.passes.contains_key(values)
    }
}
