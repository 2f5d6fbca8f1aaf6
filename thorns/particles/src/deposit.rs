//! From the particles to their sums on every level.

use std::array::from_fn;
use std::collections::BTreeMap;

use cereus_framework::ndarray::{Array4, Axis};
use cereus_framework::{Component, Context, Doubt, Grid, Region, Result, Span, rounded};
use rayon::prelude::*;

use crate::mesh_patch::{Lane, MeshPatch, Parity, rows};
use crate::particle::{MASS, Particle, U, W, position};
use crate::rim::Rim;
use crate::sources::FLOOR;
use crate::spline::{Spline, spread};
use crate::swarm::{Swarm, particles};
use crate::tiles::{Cells, Finer, Group, SIDE, groups, whole};

/// The lanes of what a particle spreads, and the place of the count among those values.
const LANES: usize = 3;
const COUNT: usize = 11;
/// The fewest particles that a particle may have in its cell on average, on a finer level. Below that their kernels do
/// not add up to a smooth density.
const FEWEST: f64 = 0.9;

/// The arrays of the grid's size that a deposit takes, and the fields that are gathered take no more.
pub(crate) fn scratch(spline: Spline) -> usize {
    4 * LANES * (SIDE as usize + spline.points() - 1).pow(3) / (SIDE as usize).pow(3) + 4 * LANES + 2
}

fn values(particle: &Particle, per_volume: f64, count: f64) -> [Lane; LANES] {
    let mass = particle[MASS] * per_volume;
    let w = particle[W];
    let [x, y, z] = from_fn(|axis| particle[U + axis]);
    let [a, b, c] = [x, y, z].map(|momentum| mass / w * momentum);
    [[mass, mass * w, mass * x, mass * y], [mass * z, a * x, a * y, a * z], [b * y, b * z, c * z, count]].map(Lane)
}

/// Part of a tile's patch, on its way into one of this process's blocks.
struct Piece {
    block: usize,
    /// Where the whole patch starts in the block's indices. Pieces are added in the order of that.
    origin: [isize; 3],
    span: Span,
    patch: usize,
    shift: [isize; 3],
}

/// A region with the points around it that sharpening reads.
fn with_halo(region: &Region, grid: &Grid) -> Span {
    Span::from(region).grown(1).intersection(&grid.unrolled()).expect("the region is in the box")
}

/// Sends the patches to the blocks that they reach, and appends the parts that arrive to `patches`.
fn share(context: &Context, level: usize, patches: &mut Vec<MeshPatch>) -> Vec<Piece> {
    let grid = context.hierarchy().grid(level);
    let ranks = context.ranks();
    let mut pieces = Vec::new();
    let mut messages = BTreeMap::<usize, Vec<f64>>::new();
    let mut blocks = vec![0; ranks.size()];
    let hull = patches.iter().map(|patch| patch.span.clone()).reduce(|a, b| a.hull(&b)).unwrap_or_default();
    for (rank, region) in context.owners(level) {
        let block = blocks[*rank];
        let target = with_halo(region, &grid);
        blocks[*rank] += 1;
        let near = if hull.images_in(&target, grid.periods()).is_empty() { &[] } else { &patches[..] };
        for (n, patch) in near.iter().enumerate() {
            for [own, span] in patch.span.images_in(&target, grid.periods()) {
                let shift: [isize; 3] = from_fn(|axis| span.start()[axis] - own.start()[axis]);
                let origin = from_fn(|axis| patch.span.start()[axis] + shift[axis]);
                if *rank == ranks.rank() {
                    pieces.push(Piece { block, origin, span, patch: n, shift });
                    continue;
                }
                let message = messages.entry(*rank).or_default();
                let ends = span.0.iter().flat_map(|it| [it.start, it.end]);
                message.extend([block as isize].into_iter().chain(origin).chain(ends).map(|number| number as f64));
                rows(&own)
                    .for_each(|start| message.extend(patch.row(start, own.extent()[0]).iter().flat_map(|lane| lane.0)));
            }
        }
    }
    for message in ranks.deliver(messages) {
        let mut rest = &message[..];
        while let Some((header, more)) = rest.split_first_chunk::<10>() {
            let header = header.map(|number| number as isize);
            let span = Span(from_fn(|axis| header[4 + 2 * axis]..header[5 + 2 * axis]));
            let numbers = more.as_chunks().0;
            let data: Vec<Lane> = numbers[..LANES * span.points()].iter().copied().map(Lane).collect();
            rest = &more[4 * data.len()..];
            let block = header[0] as usize;
            let origin = from_fn(|axis| header[1 + axis]);
            pieces.push(Piece { block, origin, span: span.clone(), patch: patches.len(), shift: [0; 3] });
            patches.push(MeshPatch { span, lanes: LANES, data });
        }
    }
    pieces.sort_by_key(|Piece { origin: [x, y, z], .. }| [*z, *y, *x]);
    pieces
}

/// The sharpened sums and the floor, from the plain ones around a slab.
fn finish(sums: &MeshPatch, spline: Spline) -> Array4<f64> {
    let first =
        MeshPatch { span: sums.span.clone(), lanes: 1, data: sums.data.iter().step_by(LANES).copied().collect() };
    let sharp = sums.sharpened(spline.smoothing());
    let smooth = first.sharpened(-0.25);
    let [nx, ny, nz] = sharp.span.extent();
    let mut all = Vec::with_capacity((4 * LANES + 1) * sharp.span.points());
    (0..4 * LANES).for_each(|n| all.extend(sharp.data.chunks(LANES).map(|point| point[n / 4].0[n % 4])));
    all.extend(smooth.data.iter().map(|lane| FLOOR * lane.0[0]));
    Array4::from_shape_vec((4 * LANES + 1, nz, ny, nx), all).expect("each point has all values")
}

/// Sets some `components` to the sums over particles that are at that `time`. All processes call it together.
pub(crate) fn deposit(
    context: &mut Context,
    swarm: &Swarm,
    spline: Spline,
    components: &[Component],
    time: f64,
) -> Result<()> {
    let hierarchy = context.hierarchy().clone();
    let lists = &swarm.lists;
    let parities: Vec<Parity> = components[..4 * LANES].iter().map(|component| component.is_odd()).collect();
    for level in 0..hierarchy.levels() {
        let cells = Cells::of(hierarchy.grid(level));
        let count = 8.0_f64.powi(level as i32);
        let grid = &cells.grid;
        let per_volume = cells.grid.spacing().iter().product::<f64>().recip();
        let grouped = lists.par_iter().zip(&swarm.tiles.own).enumerate().flat_map_iter(|(n, (list, &tile))| {
            match Finer::all(&hierarchy, tile, spline).into_iter().find(|finer| finer.level() == level) {
                Some(finer) => groups(n, particles(list), |it| (finer.share(it) > 0.0).then(|| finer.key(it))),
                None => whole(n, particles(if level == 0 { list } else { &[] }), tile),
            }
        });
        let of_group = |Group { list, tile, members, .. }: Group| {
            let mut patch = MeshPatch::zeros(spline.around(&cells.in_tile(tile)), LANES);
            for particle in members.into_iter().map(|n| &particles(&lists[list])[n as usize]) {
                spread(spline, &mut patch, cells.place(position(particle)), &values(particle, per_volume, count));
            }
            patch.fold(grid, &parities);
            patch
        };
        let mut patches: Vec<MeshPatch> =
            grouped.collect::<Vec<_>>().into_par_iter().with_max_len(1).map(of_group).collect();
        let pieces = share(context, level, &mut patches);

        let cut = |(n, block): (usize, Region)| {
            block.slabs(SIDE as usize * block.with(2, 0..1).points() / 2).map(move |slab| (n, slab))
        };
        let of_slab = |(block, slab): (usize, Region)| {
            let mut sums = MeshPatch::zeros(Span::from(&slab).grown(1), LANES);
            let inside = with_halo(&slab, grid);
            for piece in pieces.iter().filter(|piece| piece.block == block) {
                piece.span.intersection(&inside).inspect(|span| sums.add(span, &patches[piece.patch], piece.shift));
            }
            sums.extend(grid, &parities, false);
            (slab, finish(&sums, spline))
        };
        let slabs: Vec<_> = context.blocks_of(level).into_iter().enumerate().flat_map(cut).collect();
        let mut rim = Rim::new(grid, level, spline);
        let mut moments = [0.0; 2];
        for (slab, mut sums) in slabs.into_par_iter().map(of_slab).collect::<Vec<_>>() {
            sums.index_axis(Axis(0), COUNT).for_each(|&n| moments = [moments[0] + n, moments[1] + n * n / count]);
            rim.overlay(context, components, time, &slab, &mut sums)?;
            components
                .iter()
                .zip(sums.outer_iter())
                .try_for_each(|(&it, values)| context.overwrite(level, it, &slab, values))?;
        }
        rim.judge(context);
        if level > 0 {
            judge_the_count(context, level, moments);
        }
    }
    Ok(())
}

/// Warns if a finer level has too few particles. `moments` are the sums of the count and of its square on this
/// process's points of that level.
fn judge_the_count(context: &Context, level: usize, moments: [f64; 2]) {
    let [total, squares] = context.ranks().totals(moments);
    if total > 8.0_f64.powi(level as i32) && squares < FEWEST * total {
        let text = format!(
            "particles: at {} there are too few for level {level}, where each has {} in its cell on average, so the \
             density there is noise; raise `per_cell`, or refine only where they crowd, as with \
             `criterion: particles_per_cell/64`",
            context.date(),
            rounded(squares / total, 2)
        );
        Doubt::new("the number of particles", text).raise();
    }
}
