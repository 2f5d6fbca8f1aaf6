//! Divides the grid, or a box of a finer level, among the ranks: one block each.

use cereus_compiler::LANES;
use cereus_core::hierarchy::is_closed;
use cereus_core::{Boundary, Error, Grid, Region, Result, Span};

/// What a ghost point costs across x, y and z, in updates of a point. Rows along x are short and scattered in memory,
/// and cuts across z need the fewest messages.
const GHOST_COST: [f64; 3] = [0.6, 0.3, 0.2];

/// A finer box is not cut into blocks of fewer points, for which messages would cost more than they save.
const LEAST_BLOCK: usize = 1024;

/// A box, cut into blocks.
#[derive(Clone, PartialEq)]
pub struct Decomposition {
    /// The whole grid at the box's spacing.
    grid: Grid,
    /// The box.
    whole: Region,
    /// The number of blocks along each axis. They count along x first.
    pub ranks: [usize; 3],
    /// The rank that holds the first block. The next blocks go to the next ranks, and rank 0 follows the last.
    first_rank: usize,
    /// The number of ranks in the run.
    rank_count: usize,
}

/// The most blocks along each axis, if each is to fill its neighbours' ghost zones by itself.
fn most_blocks(whole: &Region, ghost: usize) -> [usize; 3] {
    whole.extent().map(|points| (points / ghost.max(1)).max(1))
}

impl Decomposition {
    /// The cheapest division into `count` blocks.
    pub fn new(grid: &Grid, ghost: usize, count: usize) -> Result<Decomposition> {
        Decomposition::cheapest(grid, ghost, count, [0; 3]).ok_or_else(|| {
            let [nx, ny, nz] = grid.region().extent();
            let [x, y, z] = most_blocks(&grid.region(), ghost);
            let message = format!(
                "too many ranks for the grid: {nx} × {ny} × {nz} points cannot be cut into {count} blocks that are \
                 each at least {ghost} points thick"
            );
            Error::input(message)
                .with_help(format!("use a number of ranks a × b × c with a ≤ {x}, b ≤ {y} and c ≤ {z}"))
        })
    }

    /// The cheapest division that has the `wanted` number of blocks along each axis where that is not 0.
    pub fn cheapest(grid: &Grid, ghost: usize, count: usize, wanted: [usize; 3]) -> Option<Decomposition> {
        Decomposition::of_region(grid, grid.region(), ghost, count, wanted)
    }

    /// Divides the boxes of a finer level. Each box goes to as many of the `ranks` as it is worth, and the next box to
    /// the ranks after those.
    pub fn of_level(grid: &Grid, boxes: &[Span], ghost: usize, ranks: usize) -> Vec<Decomposition> {
        let mut first = 0;
        let divide = |span: &Span| {
            let mut counts = (1..=(span.points() / LEAST_BLOCK).clamp(1, ranks)).rev();
            let found = counts.find_map(|count| Decomposition::of_region(grid, span.region(), ghost, count, [0; 3]));
            let found = Decomposition { first_rank: first, rank_count: ranks, ..found.expect("one block always does") };
            first = (first + found.blocks()) % ranks;
            found
        };
        boxes.iter().map(divide).collect()
    }

    fn of_region(grid: &Grid, whole: Region, ghost: usize, count: usize, wanted: [usize; 3]) -> Option<Decomposition> {
        let points = whole.extent();
        let most = most_blocks(&whole, ghost);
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
        Some(Decomposition { grid: grid.clone(), whole, ranks, first_rank: 0, rank_count: count })
    }

    /// The number of blocks.
    pub fn blocks(&self) -> usize {
        self.ranks.iter().product()
    }

    /// The placement of one block. The first block is the largest.
    pub fn placement(&self, block: usize) -> Placement {
        let [x, y, _] = self.ranks;
        let points = self.whole.extent();
        let position = [block % x, block / x % y, block / (x * y)];
        let edge = |axis: usize, n: usize| {
            self.whole.start()[axis] + n * (points[axis] / self.ranks[axis]) + n.min(points[axis] % self.ranks[axis])
        };
        let region = Region::new([0, 1, 2].map(|axis| edge(axis, position[axis])..edge(axis, position[axis] + 1)));
        let whole = Span::from(&self.whole);
        let Decomposition { grid, ranks, first_rank, rank_count, .. } = self.clone();
        let is_closed = [0, 1, 2].map(|axis| is_closed(&grid, &whole, axis));
        Placement { grid, region, whole, is_closed, ranks, first_rank, rank_count, position }
    }

    /// The most that a rank gets from others: ghost points along x and y, and ghost planes.
    pub fn shared(&self, ghost: usize) -> (u64, u64) {
        let block = self.placement(0).region.extent();
        let sides = |axis: usize| match (self.ranks[axis], self.grid.is_periodic(axis)) {
            (1, _) => 0,
            (2, false) => 1,
            _ => 2,
        };
        // A face across y is sent with its ghost points along x.
        let [nx, ny, nz] = block;
        let width = nx + ghost * if sides(0) == 0 && self.grid.is_periodic(0) { 2 } else { sides(0) };
        let points = (sides(0) * ny + sides(1) * width) as u64 * (ghost * nz) as u64;
        (points, (sides(2) * ghost) as u64)
    }
}

/// One rank's block, and what lies around it.
#[derive(Clone, PartialEq)]
pub struct Placement {
    /// The whole grid at the block's spacing.
    pub grid: Grid,
    /// The block's points.
    pub region: Region,
    /// The box that the block is part of.
    pub whole: Span,
    /// Along which axes the box goes all the way round a periodic grid.
    pub is_closed: [bool; 3],
    ranks: [usize; 3],
    first_rank: usize,
    rank_count: usize,
    position: [usize; 3],
}

impl Placement {
    /// Whether the block is its own neighbour along an axis.
    pub fn wraps(&self, axis: usize) -> bool {
        self.is_closed[axis] && self.ranks[axis] == 1
    }

    /// The rank that holds the block.
    pub fn rank(&self) -> usize {
        self.neighbour([0; 3]).unwrap_or_default()
    }

    /// The indices of the block's first point.
    pub fn origin(&self) -> [isize; 3] {
        self.region.start().map(|index| index as isize)
    }

    /// Whether there are other ranks along an axis.
    pub fn is_cut(&self, axis: usize) -> bool {
        self.ranks[axis] > 1
    }

    /// Whether the block's box has points on a radiative boundary.
    pub fn radiates(&self) -> bool {
        let touches =
            |axis: usize| [self.whole.0[axis].start == 0, self.whole.0[axis].end > self.grid.cells[axis] as isize];
        (0..6).any(|face| self.grid.faces[face / 2][face % 2] == Boundary::Radiative && touches(face / 2)[face % 2])
    }

    /// The rank in a direction; `None` beyond the box.
    pub fn neighbour(&self, direction: [isize; 3]) -> Option<usize> {
        let block = (0..3).rev().try_fold(0, |block, axis| {
            let count = self.ranks[axis] as isize;
            let next = self.position[axis] as isize + direction[axis];
            let exists = self.is_closed[axis] || (0..count).contains(&next);
            exists.then(|| block * self.ranks[axis] + next.rem_euclid(count) as usize)
        })?;
        Some((self.first_rank + block) % self.rank_count)
    }

    /// The coordinate of a point, by its index within the block. On a periodic grid it is wrapped into the grid.
    pub fn coordinate(&self, axis: usize, index: isize) -> f64 {
        let index = self.region.start()[axis] as isize + index;
        let cells = self.grid.cells[axis] as isize;
        let is_beyond = self.grid.is_periodic(axis) && !(0..cells).contains(&index);
        self.grid.coordinate(axis, if is_beyond { index.rem_euclid(cells) } else { index })
    }
}
