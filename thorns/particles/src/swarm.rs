//! One process's particles, and their way to the tiles and ranks that they have moved to.

use std::collections::BTreeMap;
use std::rc::Rc;

use cereus_framework::{Boundary, Context, Grid, OwnRows, Ranks, Result, Rows};
use rayon::prelude::*;

use crate::losses::Census;
use crate::particle::{ID, MASS, Particle, RATES, WIDTH, X, position, reflect};
use crate::tiles::{Tile, Tiles};

/// A list may have spare room for one part in this many.
const SLACK: usize = 32;

/// This process's particles of one kind, for as long as they are worked on.
pub(crate) struct Swarm {
    pub tiles: Rc<Tiles>,
    /// The particles of each of this process's tiles.
    pub lists: Vec<Vec<f64>>,
    ranks: Ranks,
    /// Where the lists go back to.
    rows: OwnRows<WIDTH>,
}

impl Drop for Swarm {
    fn drop(&mut self) {
        self.rows.groups = std::mem::take(&mut self.lists);
        self.rows.is_arranged = true;
    }
}

pub(crate) fn particles(list: &[f64]) -> &[Particle] {
    list.as_chunks().0
}

impl Swarm {
    /// Takes the particles out of the state, and sorts them into tiles if they are not sorted. All processes call it
    /// together.
    pub fn open(context: &Context, rows: Rows<WIDTH>, tiles: Rc<Tiles>) -> Result<Swarm> {
        let mut rows = context.rows(rows)?;
        let is_arranged = rows.is_arranged;
        let mut lists = std::mem::take(&mut rows.groups);
        let mut unsorted = if is_arranged { Vec::new() } else { std::mem::take(&mut lists) };
        lists.resize(tiles.own.len(), Vec::new());
        let mut swarm = Swarm { tiles, lists, ranks: context.ranks(), rows };
        if !is_arranged {
            for _ in 0..swarm.ranks.greatest(unsorted.len() as f64) as usize {
                swarm.insert(particles(&unsorted.pop().unwrap_or_default()));
            }
        }
        Ok(swarm)
    }

    /// The number of particles on all processes, which call it together.
    pub fn count(&self) -> u64 {
        let own: usize = self.lists.iter().map(|list| particles(list).len()).sum();
        self.ranks.totals([own as f64])[0] as u64
    }

    /// Puts some particles where they belong. All processes call it together.
    pub fn insert(&mut self, newcomers: &[Particle]) {
        let mut messages = BTreeMap::<usize, Vec<f64>>::new();
        newcomers
            .iter()
            .for_each(|particle| messages.entry(self.tiles.home(particle)[0]).or_default().extend(particle));
        let arrived = self.ranks.deliver(messages);
        let mut by_list = vec![Vec::new(); self.lists.len()];
        arrived.iter().flat_map(|message| particles(message)).for_each(|it| by_list[self.tiles.home(it)[1]].push(it));
        self.lists.par_iter_mut().zip(by_list).for_each(|(list, more)| merge(list, more));
    }

    /// Moves the particles to the tiles of their new positions. All processes call it together, and get the same
    /// census.
    pub fn migrate(&mut self) -> Census {
        let tiles = &*self.tiles;
        let sorted = self.lists.par_iter_mut().zip(&tiles.own).map(|(list, &tile)| remove_leavers(list, tile, tiles));
        let (leavers, counts): (Vec<Vec<Particle>>, Vec<Census>) = sorted.unzip();
        self.insert(&leavers.concat());
        Census::of_all(&self.ranks, &counts)
    }
}

fn merge(list: &mut Vec<f64>, mut more: Vec<&Particle>) {
    let mut old = list.len() / WIDTH;
    let length = list.len() + WIDTH * more.len();
    if length > list.capacity() {
        list.reserve_exact(length + length / SLACK / 2 * usize::from(old > 0) - list.len());
    } else if length + length / SLACK < list.capacity() {
        list.shrink_to(length + length / SLACK / 2);
    }
    list.resize(length, 0.0);
    more.sort_unstable_by(|a, b| a[ID].total_cmp(&b[ID]));
    let all: &mut [Particle] = list.as_chunks_mut().0;
    for (before, newcomer) in more.into_iter().enumerate().rev() {
        let place = all[..old].partition_point(|particle| particle[ID] < newcomer[ID]);
        all.copy_within(place..old, place + before + 1);
        all[place + before] = *newcomer;
        old = place;
    }
}

/// Takes a particle round a periodic box and through its mirrors. It says whether it is then inside.
pub(crate) fn wrap_into_box(particle: &mut Particle, grid: &Grid) -> bool {
    let (folded, is_image) = grid.folded(position(particle));
    (0..3).all(|axis| {
        let is_beyond = [folded[axis] < grid.lower[axis], folded[axis] > grid.upper[axis]];
        particle[X + axis] = folded[axis].clamp(grid.lower[axis], grid.upper[axis]);
        if is_image[axis] {
            reflect(particle, axis);
        }
        (0..2)
            .all(|side| !is_beyond[side] || matches!(grid.faces[axis][side], Boundary::Periodic | Boundary::Reflecting))
    })
}

/// Takes out of a list those that are in another tile now, which it gives, and those that are lost.
fn remove_leavers(list: &mut Vec<f64>, tile: Tile, tiles: &Tiles) -> (Vec<Particle>, Census) {
    let mut leavers = Vec::new();
    let mut census = Census::default();
    let mut kept = 0;
    let grid = &tiles.cells.grid;
    let all: &mut [Particle] = list.as_chunks_mut().0;
    for n in 0..all.len() {
        let particle = &mut all[n];
        let is_inside = (0..3).all(|axis| (grid.lower[axis]..=grid.upper[axis]).contains(&particle[X + axis]));
        census.mass += particle[MASS];
        if !particle[X..RATES.start].iter().sum::<f64>().is_finite() {
            census.broken += 1.0;
        } else if !is_inside && !wrap_into_box(particle, grid) {
            census.lose(particle[MASS], position(particle));
        } else if tiles.cells.tile(position(particle)) != tile {
            leavers.push(*particle);
        } else {
            if kept < n {
                all[kept] = all[n];
            }
            kept += 1;
        }
    }
    list.truncate(kept * WIDTH);
    (leavers, census)
}
