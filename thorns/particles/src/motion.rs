//! The rates of all particles: the fields are taken to each, and its equations then run on vectors of them.

use std::array::from_fn;
use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use cereus_framework::expressions::derivative;
use cereus_framework::expressions::topological;
use cereus_framework::{
    BATCH, Component, Context, Equations, Expr, Grid, Kept, Result, Routine, Rows, Span, Vectorised, variables,
};
use rayon::prelude::*;

use crate::mesh_patch::{Lane, MeshPatch, Parity};
use crate::particle::{Particle, Rates, U, WIDTH, position};
use crate::spline::{MOST_LANES, Spline, values_at};
use crate::swarm::{Swarm, particles};
use crate::tiles::{Cells, Finer, Group, Tiles, groups, whole};

variables! {
    /// The position of a particle.
    pub(crate) x[^i]: named("particle: position"), stem("particle: position_");
    /// Its momentum u_i for each unit of mass.
    pub(crate) u[i]: named("particle: momentum"), stem("particle: momentum_");
}

/// The particles that a thread takes of a crowded tile.
const SHARE: usize = 128 * BATCH;
/// The fields are fetched for one layer of so many tiles along x and y at a time.
const SHEET: isize = 8;

/// The equations of one kind of particle.
pub(crate) struct Motion {
    pub rows: Rows<WIDTH>,
    /// The time at which the particles wait, and then those whose rates they remember, the latest first.
    pub times: Kept<Vec<f64>>,
    /// If the particles skip steps, the most steps of the grid and the longest time in one of their own.
    pub stride: Option<(u64, Expr)>,
    /// Whether to warn if skipping steps makes the particles miss much of the forces.
    pub judges_steps: bool,
    /// Whether each particle stands for the same mass, so that their positions alone give the density.
    pub is_displaced: bool,
    pub spline: Spline,
    rates: Vec<Expr>,
    fields: Vec<(Expr, Parity)>,
    compiled: OnceCell<Compiled>,
    tiles: OnceCell<Rc<Tiles>>,
}

/// The equations of motion, without the fields that are constant in this run.
struct Compiled {
    spline: Spline,
    fields: Vec<Expr>,
    parities: Vec<Parity>,
    /// The rates, whose inputs are the u_i and then the fields.
    equations: Vectorised,
}

impl Motion {
    /// `equations` write the rates of [`x`] and [`u`], from `u`, some `components` and their first differences.
    pub fn new(
        rows: Rows<WIDTH>,
        times: Kept<Vec<f64>>,
        spline: Spline,
        equations: &Equations,
        w: Expr,
        components: &[Component],
    ) -> Motion {
        let written = equations.rates().expect("they write only rates");
        let rate = |component: Component| {
            let found = written.iter().find(|&&(_, target, _)| target == component);
            found.map_or(0.0.into(), |&(.., rate)| rate)
        };
        let rates: Vec<Expr> = x.components().into_iter().chain(u.components()).map(rate).chain([w]).collect();
        let with_differences = |component: &Component| {
            let value = component.value();
            let parity = component.is_odd();
            let along = move |axis: usize| (derivative(&[axis], value), from_fn(|n| parity[n] != (n == axis)));
            [(value, parity)].into_iter().chain((0..3).map(along))
        };
        let read = topological(&rates, |_| true);
        let fields = components.iter().flat_map(with_differences).filter(|(field, _)| read.contains(field)).collect();
        Motion {
            rows,
            times,
            stride: None,
            judges_steps: false,
            is_displaced: false,
            spline,
            rates,
            fields,
            compiled: OnceCell::new(),
            tiles: OnceCell::new(),
        }
    }

    /// Declares all that the routine which pushes about so many particles needs for that.
    pub fn declare(&self, routine: &mut Routine, expected: f64) {
        routine.reads(self.fields.iter().map(|&(field, _)| field)).keeps(self.times).carries(self.rows, expected);
        if let Some((most_steps, longest)) = self.stride {
            routine.strides(most_steps, longest);
        }
    }

    /// This process's particles. All processes call it together.
    pub fn swarm(&self, context: &Context) -> Result<Swarm> {
        Swarm::open(context, self.rows, Rc::clone(self.tiles.get_or_init(|| Rc::new(Tiles::new(context)))))
    }

    /// Only a routine's context tells which fields are constant, so this waits for the first push.
    fn compiled(&self, context: &Context) -> Result<&Compiled> {
        if let Some(compiled) = self.compiled.get() {
            return Ok(compiled);
        }
        let (fields, parities): (Vec<Expr>, _) =
            self.fields.iter().filter(|&&(field, _)| context.constant(field).is_none()).copied().unzip();
        let constants: Vec<_> =
            self.fields.iter().filter_map(|&(field, _)| Some((field, context.constant(field)?))).collect();
        let inputs: Vec<Expr> = (0..3).map(|axis| u.at(&[axis])).chain(fields.iter().copied()).collect();
        let equations = Vectorised::new(&self.rates, &inputs, &constants)?;
        Ok(self.compiled.get_or_init(|| Compiled { spline: self.spline, fields, parities, equations }))
    }

    /// Gives `take` each particle with its rates, which come from the finest level that holds its whole kernel. `notes`
    /// has an item for each list, and `take` also gets that of the particle's list. All processes call it together.
    pub fn visit<T: Send>(
        &self,
        context: &mut Context,
        swarm: &mut Swarm,
        notes: &mut [T],
        take: impl Fn(&mut Particle, &Rates, &mut T) + Sync,
    ) -> Result<()> {
        let compiled = self.compiled(context)?;
        let hierarchy = context.hierarchy().clone();
        let spline = self.spline;
        let grouped = swarm.lists.par_iter().zip(&swarm.tiles.own).enumerate().flat_map_iter(|(n, (list, &tile))| {
            let levels = Finer::all(&hierarchy, tile, spline);
            let key = |it: &Particle| {
                Some(levels.iter().find(|level| level.share(it) == 1.0).map_or((0, tile), |level| level.key(it)))
            };
            if levels.is_empty() { whole(n, particles(list), tile) } else { groups(n, particles(list), key) }
        });
        let mut levels: Vec<BTreeMap<_, Vec<Group>>> = (0..hierarchy.levels()).map(|_| BTreeMap::new()).collect();
        for group in grouped.collect::<Vec<_>>() {
            let sheet = [group.tile[2], group.tile[1] / SHEET, group.tile[0] / SHEET];
            levels[group.level].entry(sheet).or_default().push(group);
        }
        for (level, sheets) in levels.into_iter().enumerate() {
            let cells = Cells::of(hierarchy.grid(level));
            let rounds = context.ranks().greatest(sheets.len() as f64);
            let mut sheets = sheets.into_values();
            let reach = |it: &Group| spline.around(&cells.in_tile(it.tile)).grown(1);
            for _ in 0..rounds as usize {
                let sheet = sheets.next().unwrap_or_default();
                let span = sheet.iter().map(reach).reduce(|a, b| a.hull(&b)).map(|hull| trimmed(hull, &cells.grid));
                let arrays = context.fetch(level, &compiled.fields, span.as_slice())?;
                let Some((array, fetched)) = arrays.first().zip(span.as_ref()) else { continue };
                let of_group = |group: &Group| {
                    let mut patch = MeshPatch::cut(reach(group), array, fetched, &cells.grid);
                    patch.extend(&cells.grid, &compiled.parities, true);
                    let patch = patch.sharpened(spline.smoothing());
                    let all = particles(&swarm.lists[group.list]);
                    let of_share = |members: &[u32]| compiled.rates(&patch, &cells, all, members);
                    group.members.par_chunks(SHARE).map(of_share).collect::<Vec<_>>()
                };
                let found: Vec<_> = sheet.par_iter().with_max_len(1).map(of_group).collect();
                let mut by_list = BTreeMap::<usize, Vec<_>>::new();
                sheet
                    .iter()
                    .zip(found)
                    .for_each(|(group, rates)| by_list.entry(group.list).or_default().push((group, rates)));
                let lists = swarm.lists.iter_mut().zip(&mut *notes).enumerate();
                let work: Vec<_> = lists.filter_map(|(n, list)| Some((list, by_list.remove(&n)?))).collect();
                work.into_par_iter().with_max_len(1).for_each(|((list, note), groups)| {
                    let all: &mut [Particle] = list.as_chunks_mut().0;
                    for (group, rates) in groups {
                        let members = group.members.iter().map(|&n| n as usize).zip(rates.iter().flatten());
                        members.for_each(|(n, rates)| take(&mut all[n], rates, note));
                    }
                });
            }
        }
        Ok(())
    }
}

/// The points of a span that are in the box, and each only once.
fn trimmed(span: Span, grid: &Grid) -> Span {
    let all = Span::from(&grid.region());
    let inside = span.intersection(&grid.unrolled()).unwrap_or(span);
    Span(from_fn(|axis| if inside.0[axis].len() < all.0[axis].len() { &inside } else { &all }.0[axis].clone()))
}

impl Compiled {
    fn rates(&self, patch: &MeshPatch, cells: &Cells, all: &[Particle], members: &[u32]) -> Vec<Rates> {
        let mut batch = self.equations.batch();
        let mut rates = Vec::with_capacity(members.len());
        let values = &mut [Lane::default(); MOST_LANES][..patch.lanes];
        for members in members.chunks(BATCH) {
            let (momenta, fields) = batch.inputs().split_at_mut(3);
            let (whole_lanes, rest) = fields.as_chunks_mut::<4>();
            for (n, particle) in (0..BATCH).zip(members.iter().map(|&n| &all[n as usize])) {
                if !values.is_empty() {
                    values_at(self.spline, patch, cells.place(position(particle)), values);
                }
                (0..3).for_each(|axis| momenta[axis][n] = particle[U + axis]);
                for (rows, lane) in whole_lanes.iter_mut().zip(&*values) {
                    (0..4).for_each(|row| rows[row][n] = lane.0[row]);
                }
                if let Some(lane) = values.get(whole_lanes.len()) {
                    rest.iter_mut().zip(lane.0).for_each(|(row, value)| row[n] = value);
                }
            }
            let results = batch.evaluate(members.len());
            rates.extend((0..members.len()).map(|n| from_fn(|rate| results[rate][n])));
        }
        rates
    }
}
