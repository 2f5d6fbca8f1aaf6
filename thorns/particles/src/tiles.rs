//! Tiles, which are cubes of cells. Particles are kept by the tiles of the base level, and in each tile in the order of
//! their identifiers. All sums over particles follow that order, and so do not depend on ranks or threads.

use std::array::from_fn;
use std::collections::BTreeMap;

use cereus_framework::hierarchy::Hierarchy;
use cereus_framework::{Context, Grid, Span};

use crate::particle::{Particle, position};
use crate::spline::{Place, Spline};

/// The cells along a side.
pub(crate) const SIDE: isize = 8;

/// A tile's number along each axis.
pub(crate) type Tile = [isize; 3];

/// The cells of a level, whether it has them all or not.
#[derive(Clone)]
pub(crate) struct Cells {
    pub grid: Grid,
    density: [f64; 3],
}

impl Cells {
    pub fn of(grid: Grid) -> Cells {
        Cells { density: grid.spacing().map(f64::recip), grid }
    }

    /// The cell of a position in the box, and its place in that cell.
    #[inline(always)]
    pub fn place(&self, position: [f64; 3]) -> Place {
        let mut cell = [0; 3];
        let mut place = [0.0; 3];
        for axis in 0..3 {
            let cells = (position[axis] - self.grid.lower[axis]) * self.density[axis];
            cell[axis] = (cells as isize).min(self.grid.cells[axis] as isize - 1);
            place[axis] = cells - cell[axis] as f64;
        }
        (cell, place)
    }

    pub fn tile(&self, position: [f64; 3]) -> Tile {
        self.place(position).0.map(|cell| cell / SIDE)
    }

    pub fn in_tile(&self, tile: Tile) -> Span {
        Span(from_fn(|axis| SIDE * tile[axis]..(SIDE * (tile[axis] + 1)).min(self.grid.cells[axis] as isize)))
    }
}

/// The tiles of the base level. Each belongs to the rank that holds its first point.
pub(crate) struct Tiles {
    pub cells: Cells,
    pub own: Vec<Tile>,
    counts: [isize; 3],
    /// For each tile, its rank, and its place among the tiles of that rank.
    homes: Vec<[u32; 2]>,
}

impl Tiles {
    pub fn new(context: &Context) -> Tiles {
        let cells = Cells::of(context.grid().clone());
        let rank = context.ranks().rank();
        let up = |index: usize| index.div_ceil(SIDE as usize) as isize;
        let counts = cells.grid.cells.map(up);
        let mut tiles =
            Tiles { cells, own: Vec::new(), counts, homes: vec![[0; 2]; counts.iter().product::<isize>() as usize] };
        let mut filled = vec![0; context.ranks().size()];
        for (owner, block) in context.owners(0) {
            let span = Span(from_fn(|axis| up(block.range(axis).start)..up(block.range(axis).end).min(counts[axis])));
            for tile in crate::mesh_patch::rows(&span).flat_map(|[_, y, z]| span.0[0].clone().map(move |x| [x, y, z])) {
                let number = tiles.number(tile);
                tiles.homes[number] = [*owner as u32, filled[*owner]];
                filled[*owner] += 1;
                tiles.own.extend((*owner == rank).then_some(tile));
            }
        }
        tiles
    }

    fn number(&self, [x, y, z]: Tile) -> usize {
        ((z * self.counts[1] + y) * self.counts[0] + x) as usize
    }

    /// The rank and the list of a particle.
    pub fn home(&self, particle: &Particle) -> [usize; 2] {
        self.homes[self.number(self.cells.tile(position(particle)))].map(|number| number as usize)
    }
}

/// The particles of a list that lie in one tile of some level.
pub(crate) struct Group {
    pub list: usize,
    pub level: usize,
    pub tile: Tile,
    pub members: Vec<u32>,
}

/// A finer level, as the particles of one tile of the base see it.
pub(crate) struct Finer {
    level: usize,
    cells: Cells,
    spline: Spline,
    /// The parts of the level's boxes that those particles can reach.
    parts: Vec<Span>,
}

impl Finer {
    /// The finer levels that the particles of a tile can reach, the finest first.
    pub fn all(hierarchy: &Hierarchy, tile: Tile, spline: Spline) -> Vec<Finer> {
        let base = Cells::of(hierarchy.grid(0)).in_tile(tile);
        let near = |level: usize| {
            let cells = Cells::of(hierarchy.grid(level));
            let covered = base.0.clone().map(|it| it.start << level..it.end << level);
            let reach = spline.around(&Span(covered)).grown(1);
            let images = hierarchy.boxes(level).iter().flat_map(|span| span.images_in(&reach, cells.grid.periods()));
            Finer { level, parts: images.map(|[_, image]| image).collect(), cells, spline }
        };
        (1..hierarchy.levels()).rev().map(near).filter(|level| !level.parts.is_empty()).collect()
    }

    /// The share of the points of a particle's sharpened kernel that this level holds.
    pub fn share(&self, particle: &Particle) -> f64 {
        let cell = Span(self.cells.place(position(particle)).0.map(|index| index..index + 1));
        let reach = self.spline.around(&cell).grown(1).intersection(&self.cells.grid.unrolled()).unwrap_or(cell);
        let held: usize = self.parts.iter().filter_map(|part| part.intersection(&reach)).map(|it| it.points()).sum();
        held as f64 / reach.points() as f64
    }

    pub fn level(&self) -> usize {
        self.level
    }

    pub fn key(&self, particle: &Particle) -> (usize, Tile) {
        (self.level, self.cells.tile(position(particle)))
    }
}

/// Sorts a list by the level and the tile that `key` gives each particle, if any.
pub(crate) fn groups(
    list: usize,
    particles: &[Particle],
    key: impl Fn(&Particle) -> Option<(usize, Tile)>,
) -> Vec<Group> {
    let mut all = BTreeMap::<_, Vec<u32>>::new();
    (0..)
        .zip(particles)
        .filter_map(|(n, it)| Some((n, key(it)?)))
        .for_each(|(n, key)| all.entry(key).or_default().push(n));
    all.into_iter().map(|((level, tile), members)| Group { list, level, tile, members }).collect()
}

/// A whole list on the base level.
pub(crate) fn whole(list: usize, particles: &[Particle], tile: Tile) -> Vec<Group> {
    let group = || Group { list, level: 0, tile, members: (0..particles.len() as u32).collect() };
    (!particles.is_empty()).then(group).into_iter().collect()
}
