//! The rates of all particles: the fields are taken to each, and its equations then run on vectors of them.
#![allow(unsafe_code)]

use std::array::from_fn;
use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use cereus_compiler::{
    Address, BoundKernel, Buffer, ExprMap, InstructionSet, Kernel, Op, Prefetch, Rows, Workspace, rewrite, topological,
};
use cereus_framework::__language::derivative;
use cereus_framework::driver::load;
use cereus_framework::{Component, Context, Equations, Expr, Grid, Result, Span, variables};
use rayon::prelude::*;

use crate::mesh_patch::{Lane, MeshPatch, Parity};
use crate::particle::{Particle, Rates, U, position};
use crate::spline::{MOST_LANES, Spline, values_at};
use crate::swarm::{Swarm, particles};
use crate::tiles::{Cells, Finer, Group, Tiles, groups, whole};

variables! {
    /// The position of a particle.
    pub(crate) x[^i]: named("particle: position"), stem("particle: position_");
    /// Its momentum u_i for each unit of mass.
    pub(crate) u[i]: named("particle: momentum"), stem("particle: momentum_");
}

/// The particles that go through the equations at a time, and that a thread takes of a crowded tile.
const BATCH: usize = 32;
const SHARE: usize = 128 * BATCH;
/// The fields are fetched for one layer of so many tiles along x and y at a time.
const SHEET: isize = 8;
/// A batch has a row for each rate, then for each u_i, and then for each field.
const FIRST_MOMENTUM: usize = size_of::<Rates>() / size_of::<f64>();
const FIRST_FIELD: usize = FIRST_MOMENTUM + 3;

/// The equations of one kind of particle.
pub(crate) struct Motion {
    /// That of their cargo.
    pub name: &'static str,
    /// The routine that moves them.
    pub routine: &'static str,
    pub skips_steps: bool,
    /// Whether each stands for the same mass, so that their positions alone give the density.
    pub is_displaced: bool,
    pub spline: Spline,
    rates: Vec<Expr>,
    fields: Vec<(Expr, Parity)>,
    compiled: OnceCell<Compiled>,
    tiles: OnceCell<Rc<Tiles>>,
}

/// The same without the fields that are constant in this run.
struct Compiled {
    spline: Spline,
    fields: Vec<Expr>,
    parities: Vec<Parity>,
    kernel: Kernel,
}

impl Motion {
    /// `equations` write the rates of [`x`] and [`u`], from `u`, some `components` and their first differences.
    pub fn new(
        [name, routine]: [&'static str; 2],
        spline: Spline,
        equations: &Equations,
        w: Expr,
        components: &[Component],
    ) -> Motion {
        let written = equations.rates().expect("they write only rates");
        let rate = |component: Component| written.iter().find(|it| it.1 == component).map_or(0.0.into(), |it| it.2);
        let rates: Vec<Expr> = x.components().into_iter().chain(u.components()).map(rate).chain([w]).collect();
        let with_differences = |component: &Component| {
            let (value, parity) = (component.value(), component.is_odd());
            let along = move |axis: usize| (derivative(&[axis], value), from_fn(|n| parity[n] != (n == axis)));
            [(value, parity)].into_iter().chain((0..3).map(along))
        };
        let read = topological(&rates, |_| true);
        let fields = components.iter().flat_map(with_differences).filter(|field| read.contains(&field.0)).collect();
        Motion {
            name,
            routine,
            skips_steps: false,
            is_displaced: false,
            spline,
            rates,
            fields,
            compiled: OnceCell::new(),
            tiles: OnceCell::new(),
        }
    }

    /// What a routine must declare that it reads.
    pub fn reads(&self) -> Vec<Expr> {
        self.fields.iter().map(|field| field.0).collect()
    }

    /// Those particles. All processes call it together.
    pub fn swarm(&self, context: &Context) -> Swarm {
        Swarm::open(context, self.name, Rc::clone(self.tiles.get_or_init(|| Rc::new(Tiles::new(context)))))
    }

    fn compile(&self, context: &Context) -> Compiled {
        let (fields, parities): (Vec<Expr>, _) =
            self.fields.iter().filter(|it| context.constant(it.0).is_none()).copied().unzip();
        let constants = self.fields.iter().filter_map(|it| Some((it.0, context.constant(it.0)?.into())));
        let inputs = (0..3).map(|axis| u.at(&[axis])).chain(fields.iter().copied()).zip(FIRST_MOMENTUM..);
        let meanings: ExprMap<Expr> = inputs.map(|(value, row)| (value, load(0, row))).chain(constants).collect();
        let row = |row: usize| Address { pointer: 0, offset: (row * BATCH) as isize };
        let stores: Vec<_> = (0..).map(row).zip(rewrite(&self.rates, |node, _| meanings.get(&node).copied())).collect();
        let locate = |leaf: Op| {
            if let Op::Load(place) = leaf { row(place.slot.into()) } else { unreachable!("{leaf:?} is no field") }
        };
        let rows = Rows { in_order: None, locate: &locate, prefetch: Prefetch::default() };
        Compiled {
            spline: self.spline,
            fields,
            parities,
            kernel: Kernel::compile(&stores, rows, InstructionSet::available()[0]),
        }
    }

    /// Gives `take` each particle with its rates, which come from the finest level that holds its whole kernel. `take` also gets
    /// its list's own of some `notes`. All processes call it together.
    pub fn visit<T: Send>(
        &self,
        context: &mut Context,
        swarm: &mut Swarm,
        notes: &mut [T],
        take: impl Fn(&mut Particle, &Rates, &mut T) + Sync,
    ) -> Result<()> {
        let (compiled, hierarchy) = (self.compiled.get_or_init(|| self.compile(context)), context.hierarchy().clone());
        let (kernel, spline) = (compiled.kernel.bind(&|_| f64::NAN), self.spline);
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
            let (cells, rounds) =
                (Cells::of(hierarchy.grid(level)), context.communicator().greatest(sheets.len() as f64));
            let (mut sheets, reach) =
                (sheets.into_values(), |it: &Group| spline.around(&cells.in_tile(it.tile)).grown(1));
            for _ in 0..rounds as usize {
                let sheet = sheets.next().unwrap_or_default();
                let span = sheet.iter().map(reach).reduce(|a, b| a.hull(&b)).map(|hull| trimmed(hull, &cells.grid));
                let arrays = context.fetch(level, &compiled.fields, span.as_slice())?;
                let Some(source) = arrays.first().zip(span.as_ref()) else { continue };
                let of_group = |group: &Group| {
                    let mut patch = MeshPatch::cut(reach(group), source, &cells.grid);
                    patch.extend(&cells.grid, &compiled.parities, true);
                    let (patch, all) = (patch.sharpened(spline.smoothing()), particles(&swarm.lists[group.list]));
                    let of_share = |members: &[u32]| compiled.rates(&kernel, (&patch, &cells), all, members);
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
    let (all, inside) = (Span::from(&grid.region()), span.intersection(&grid.unrolled()).unwrap_or(span));
    Span(from_fn(|axis| if inside.0[axis].len() < all.0[axis].len() { &inside } else { &all }.0[axis].clone()))
}

impl Compiled {
    fn rates(
        &self,
        kernel: &BoundKernel,
        (patch, cells): (&MeshPatch, &Cells),
        all: &[Particle],
        members: &[u32],
    ) -> Vec<Rates> {
        let (mut buffer, mut workspace, mut rates) =
            (Buffer::default(), Workspace::default(), Vec::with_capacity(members.len()));
        let (rows, mut values) =
            (buffer.reserve((FIRST_FIELD + 4 * patch.lanes) * BATCH), [Lane::default(); MOST_LANES]);
        let (rows, values): (&mut [[f64; BATCH]], _) = (rows.as_chunks_mut().0, &mut values[..patch.lanes]);
        for batch in members.chunks(BATCH) {
            for (n, particle) in (0..BATCH).zip(batch.iter().map(|&n| &all[n as usize])) {
                if !values.is_empty() {
                    values_at(self.spline, patch, cells.place(position(particle)), values);
                }
                (0..3).for_each(|axis| rows[FIRST_MOMENTUM + axis][n] = particle[U + axis]);
                for (rows, lane) in rows[FIRST_FIELD..].as_chunks_mut::<4>().0.iter_mut().zip(&*values) {
                    (0..4).for_each(|row| rows[row][n] = lane.0[row]);
                }
            }
            // SAFETY: the kernel touches only these rows, which are borrowed, and whose length is a multiple of its vectors'.
            unsafe { kernel.run(&[rows.as_mut_ptr().cast()], batch.len(), &mut workspace) };
            rates.extend((0..batch.len()).map(|n| from_fn(|rate| rows[rate][n])));
        }
        rates
    }
}
