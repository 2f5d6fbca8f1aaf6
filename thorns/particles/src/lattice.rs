//! The lattice of sites that particles start from.

use std::array::from_fn;
use std::cell::RefCell;
use std::collections::VecDeque;

use cereus_framework::ndarray::ArrayView1;
use cereus_framework::text::format_bytes;
use cereus_framework::{Context, Error, Expr, Grid, Result, Span};

use crate::mesh_patch::rows;
use crate::particle::Particle;
use crate::swarm::{Swarm, wrap_into_box};
use crate::tiles::Tiles;

/// The sites that are made at a time, if a tile has no more.
const SITES_AT_A_TIME: usize = 1 << 16;

/// So many sites along each axis of a cell, at the centres of its parts.
#[derive(Clone, Copy)]
pub(crate) struct Lattice(pub [usize; 3]);

/// A point of the lattice.
#[derive(Clone, Copy)]
pub(crate) struct Site {
    /// The site's number in the whole lattice, with x varying fastest.
    pub number: f64,
    pub position: [f64; 3],
}

/// Where displaced sites go. The initial data leave this for the routine that makes the particles.
#[derive(Default)]
pub(crate) struct Places {
    /// ⟨D⟩.
    pub mean: f64,
    /// For each of this process's batches of sites: their positions, and the D there that those were found for.
    pub batches: VecDeque<(Vec<[f64; 3]>, Vec<f64>)>,
}

impl Lattice {
    pub fn per_cell(self) -> f64 {
        self.0.iter().map(|&n| n as f64).product()
    }

    pub fn sites(self, grid: &Grid) -> f64 {
        self.per_cell() * grid.cells.iter().map(|&n| n as f64).product::<f64>()
    }

    fn in_cells(self, grid: &Grid, cells: &Span) -> impl Iterator<Item = Site> {
        let sites = Span(from_fn(|axis| {
            cells.0[axis].start * self.0[axis] as isize..cells.0[axis].end * self.0[axis] as isize
        }));
        let counts: [f64; 3] = from_fn(|axis| (grid.cells[axis] * self.0[axis]) as f64);
        let size = grid.size();
        let site = move |index: [f64; 3]| {
            let position = from_fn(|axis| grid.lower[axis] + (index[axis] + 0.5) * (size[axis] / counts[axis]));
            Site { number: (index[2] * counts[1] + index[1]) * counts[0] + index[0], position }
        };
        rows(&sites).flat_map(move |[_, y, z]| sites.0[0].clone().map(move |x| site([x, y, z].map(|n| n as f64))))
    }

    /// The sites of this process's tiles, some at a time. All processes get as many batches, of which some may be
    /// empty.
    pub fn batches<'a>(self, context: &Context, tiles: &'a Tiles) -> impl Iterator<Item = Vec<Site>> + use<'a> {
        let of_tile = self.per_cell() as usize * tiles.cells.in_tile([0; 3]).points();
        let mut batches = tiles.own.chunks((SITES_AT_A_TIME / of_tile).max(1));
        (0..context.ranks().greatest(batches.len() as f64) as usize).map(move |_| {
            let cells: Vec<Span> =
                batches.next().unwrap_or_default().iter().map(|&tile| tiles.cells.in_tile(tile)).collect();
            cells.iter().flat_map(|cells| self.in_cells(&tiles.cells.grid, cells)).collect()
        })
    }

    /// Adds what `make` makes of each site and of some `values` there. Sites that have `places` are moved to those, and
    /// `make` then also gets the density that they were found for. All processes call it together.
    pub fn fill(
        self,
        context: &mut Context,
        swarm: &mut Swarm,
        values: &[Expr],
        places: Option<&RefCell<Places>>,
        mut make: impl FnMut(Site, ArrayView1<f64>, Option<f64>, &mut Vec<Particle>),
    ) -> Result<()> {
        let tiles = swarm.tiles.clone();
        let ranks = context.ranks();
        let mut made = 0.0;
        let room = ranks.memory_of_node() / ranks.on_node() as f64;
        for mut sites in self.batches(context, &tiles) {
            let (positions, densities) = places.and_then(|it| it.borrow_mut().batches.pop_front()).unwrap_or_default();
            sites.iter_mut().zip(positions).for_each(|(site, position)| site.position = position);
            let found = context.interpolate(values, &sites.iter().map(|site| site.position).collect::<Vec<_>>())?;
            let mut more = Vec::new();
            for (n, (site, values)) in sites.into_iter().zip(found.columns()).enumerate() {
                make(site, values, densities.get(n).copied(), &mut more);
            }
            more.retain_mut(|particle| places.is_none() || wrap_into_box(particle, &tiles.cells.grid));
            made += size_of_val(&more[..]) as f64;
            if ranks.greatest(made / room) > 0.8 {
                let message = format!(
                    "the particles need more than the {} of memory that a process has",
                    format_bytes(room as u64)
                );
                return Err(Error::input(message).with_help("lower `per_cell`, or use more nodes"));
            }
            swarm.insert(&more);
        }
        Ok(())
    }
}
