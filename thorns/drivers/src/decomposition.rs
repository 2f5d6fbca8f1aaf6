//! Divides the grid among the ranks, one block each.

use cereus_compiler::LANES;
use cereus_framework::{Boundary, Error, Grid, Region, Result};

/// What a ghost point costs across x, y and z, in updates of a point. Rows along x are short and scattered in memory,
/// and cuts across z need the fewest messages.
const GHOST_COST: [f64; 3] = [0.6, 0.3, 0.2];

pub(crate) struct Decomposition {
    grid: Grid,
    /// The number of ranks along each axis. Ranks count along x first.
    pub ranks: [usize; 3],
}

/// The most blocks along each axis, if each is to fill its neighbours' ghost zones by itself.
fn most_blocks(grid: &Grid, ghost: usize) -> [usize; 3] {
    grid.region().extent().map(|points| (points / ghost.max(1)).max(1))
}

impl Decomposition {
    /// The cheapest division into `count` blocks.
    pub fn new(grid: &Grid, ghost: usize, count: usize) -> Result<Decomposition> {
        Decomposition::cheapest(grid, ghost, count, [0; 3]).ok_or_else(|| {
            let ([nx, ny, nz], [x, y, z]) = (grid.region().extent(), most_blocks(grid, ghost));
            let message = format!(
                "too many ranks for the grid: {nx} × {ny} × {nz} points cannot be cut into {count} blocks that are \
                 each at least {ghost} points thick"
            );
            Error::input(message)
                .with_help(format!("use a number of ranks a × b × c with a ≤ {x}, b ≤ {y} and c ≤ {z}"))
        })
    }

    /// The cheapest of those that have the `wanted` number of blocks along each axis where that is not 0.
    pub fn cheapest(grid: &Grid, ghost: usize, count: usize, wanted: [usize; 3]) -> Option<Decomposition> {
        let (points, most) = (grid.region().extent(), most_blocks(grid, ghost));
        let divisors = |n: usize, most: usize| (1..=n.min(most)).filter(move |&divisor| n.is_multiple_of(divisor));
        let splits =
            divisors(count, most[0]).flat_map(|x| divisors(count / x, most[1]).map(move |y| [x, y, count / x / y]));
        let cost = |ranks: &[usize; 3]| {
            let [nx, ny, nz] = [0, 1, 2].map(|axis| points[axis].div_ceil(ranks[axis]));
            let faces = [ny * nz, nx * nz, nx * ny];
            let cut = (0..3).filter(|&axis| ranks[axis] > 1).map(|axis| GHOST_COST[axis] * faces[axis] as f64);
            nx.next_multiple_of(LANES) as f64 * faces[0] as f64 + 2.0 * ghost as f64 * cut.sum::<f64>()
        };
        let suits = |ranks: &[usize; 3]| ranks[2] <= most[2] && (0..3).all(|n| wanted[n] == 0 || wanted[n] == ranks[n]);
        let ranks = splits.filter(suits).min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
        Some(Decomposition { grid: grid.clone(), ranks })
    }

    /// The block of one rank. That of rank 0 is the largest.
    pub fn placement(&self, rank: usize) -> Placement {
        let [x, y, _] = self.ranks;
        let position = [rank % x, rank / x % y, rank / (x * y)];
        let points = self.grid.region().extent();
        let edge =
            |axis: usize, n: usize| n * (points[axis] / self.ranks[axis]) + n.min(points[axis] % self.ranks[axis]);
        let region = Region::new([0, 1, 2].map(|axis| edge(axis, position[axis])..edge(axis, position[axis] + 1)));
        Placement { grid: self.grid.clone(), region, ranks: self.ranks, position }
    }

    /// The most that a rank gets from others: ghost points along x and y, and ghost planes.
    pub fn shared(&self, ghost: usize) -> (u64, u64) {
        let block = self.placement(0).region.extent();
        let sides = |axis: usize| match (self.ranks[axis], self.grid.boundary) {
            (1, _) => 0,
            (2, Boundary::Exact) => 1,
            _ => 2,
        };
        // A face across y is sent with its ghost points along x.
        let [nx, ny, nz] = block;
        let width = nx + ghost * if sides(0) == 0 && self.grid.boundary == Boundary::Periodic { 2 } else { sides(0) };
        let points = (sides(0) * ny + sides(1) * width) as u64 * (ghost * nz) as u64;
        (points, (sides(2) * ghost) as u64)
    }
}

/// One rank's block, and what lies around it.
#[derive(Clone)]
pub(crate) struct Placement {
    pub grid: Grid,
    pub region: Region,
    ranks: [usize; 3],
    position: [usize; 3],
}

impl Placement {
    /// Whether the block is its own neighbour along an axis.
    pub fn wraps(&self, axis: usize) -> bool {
        self.grid.boundary == Boundary::Periodic && self.ranks[axis] == 1
    }

    /// Whether there are other ranks along an axis.
    pub fn is_cut(&self, axis: usize) -> bool {
        self.ranks[axis] > 1
    }

    /// The rank in a direction; `None` beyond an exact boundary.
    pub fn neighbour(&self, direction: [isize; 3]) -> Option<usize> {
        (0..3).rev().try_fold(0, |rank, axis| {
            let (count, next) = (self.ranks[axis] as isize, self.position[axis] as isize + direction[axis]);
            let exists = self.grid.boundary == Boundary::Periodic || (0..count).contains(&next);
            exists.then(|| rank * self.ranks[axis] + next.rem_euclid(count) as usize)
        })
    }

    /// The coordinate of a point, by its index within the block.
    pub fn coordinate(&self, axis: usize, index: isize) -> f64 {
        self.grid.coordinate(axis, self.region.start()[axis] as isize + index)
    }
}
