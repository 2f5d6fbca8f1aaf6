//! Fills a block's ghost points: from other ranks, from an exact solution, and from its own points.
//!
//! Messages go through the host, so any MPI library will do. The points that neighbours need are computed first, and
//! travel while the device computes the rest.

use std::ops::Range;
use std::rc::Rc;

use cereus_core::driver::{Communicator, Program, Ticket, Uniforms};
use cereus_core::{Boundary, Result, Span};
use cereus_drivers::shared::{BoundaryFace, Placement, Recipe, message_tags};

use crate::device::{Buffer, Kernel, Pinned};
use crate::layout::Layout;
use crate::pass::{BlockResources, Pass};
use crate::services::{Copier, Direction, RECIPE, launch};

/// A part of a block that is computed by itself is at least a warp wide.
const LEAST_WIDTH: isize = 32;

/// When ghost points are filled.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ExchangePhase {
    InStep,
    AfterStep,
    /// For a state that no stage has written.
    WithoutStage,
}

impl ExchangePhase {
    /// Which list of slots is exchanged: 0 for that within a step, and 1 for that after it.
    fn list(self) -> usize {
        usize::from(self != ExchangePhase::InStep)
    }
}

/// Another rank, with the points that go to it and those that come from it.
struct Neighbour {
    rank: usize,
    direction: [isize; 3],
    edge: Span,
    ghosts: Span,
}

/// The block's neighbours in all 26 directions. Along an axis that wraps, the block fills its own ghost points.
fn neighbours(placement: &Placement, layout: &Layout) -> Vec<Neighbour> {
    let neighbour = |direction: [isize; 3]| {
        let is_own = direction == [0; 3] || (0..3).any(|axis| direction[axis] != 0 && placement.wraps(axis));
        let rank = placement.neighbour(direction).filter(|_| !is_own && layout.ghost > 0)?;
        let ghosts = Span([0, 1, 2].map(|axis| {
            let width = layout.ghost as isize;
            let length = layout.extent[axis] as isize;
            let along = if axis == 0 && layout.strides.wrap > 0 { -width..length + width } else { 0..length };
            [-width..0, along, length..length + width][(direction[axis] + 1) as usize].clone()
        }));
        Some(Neighbour {
            rank,
            direction,
            edge: ghosts.counted_from(direction.map(|step| step * layout.ghost as isize)),
            ghosts,
        })
    };
    (0..27).filter_map(|n| neighbour([n % 3 - 1, n / 3 % 3 - 1, n / 9 - 1])).collect()
}

/// The most words that a block sends to all its neighbours at once. It receives as many.
pub(crate) fn message_words(placement: &Placement, program: &Program) -> usize {
    let neighbours = neighbours(placement, &Layout::new(placement, program));
    let points = neighbours.iter().map(|neighbour| neighbour.edge.points()).fold(0, usize::saturating_add);
    points.saturating_mul(program.exchanged_in_step.len().max(program.exchanged_after_step.len()))
}

/// The recipes for the ghost points along one axis, as `services/fill.c` reads them.
struct AxisFill {
    axis: usize,
    recipes: Buffer,
    slots: usize,
    recipes_per_slot: usize,
}

impl AxisFill {
    fn new(
        resources: &BlockResources,
        placement: &Placement,
        program: &Program,
        axis: usize,
        slots: &[usize],
    ) -> Result<Option<AxisFill>> {
        let layout = &resources.layout;
        let ghost = layout.ghost as isize;
        let length = layout.extent[axis] as isize;
        let step = layout.steps()[axis] as f64;
        let mut rows: Vec<[f64; RECIPE]> = Vec::new();
        for &slot in slots {
            let mut add = |to: isize, count: usize, terms: &[(isize, f64)]| {
                let head = [(slot * layout.strides.slot) as f64, to as f64 * step, count as f64];
                let mut numbers =
                    head.into_iter().chain(terms.iter().flat_map(|&(from, weight)| [from as f64 * step, weight]));
                rows.push(std::array::from_fn(|_| numbers.next().unwrap_or(0.0)));
            };
            for to in (-ghost..0).chain(length..length + ghost).filter(|_| placement.wraps(axis)) {
                add(to, 0, &[(to.rem_euclid(length), 1.0)]);
            }
            let faces = (0..2).filter_map(|side| BoundaryFace::new(placement, axis, side));
            for Recipe { index, terms } in faces.flat_map(|face| face.recipes(program.continuations[0][slot], ghost)) {
                add(index, terms.len(), &terms);
            }
        }
        if rows.is_empty() {
            return Ok(None);
        }
        let recipes = Buffer::holding(&resources.device, rows.as_flattened())?;
        Ok(Some(AxisFill { axis, recipes, slots: slots.len(), recipes_per_slot: rows.len() / slots.len() }))
    }
}

pub(crate) struct Ghosts {
    communicator: Rc<dyn Communicator>,
    neighbours: Vec<Neighbour>,
    /// The messages that leave and those that arrive, on the device and on the host.
    packed: [Buffer; 2],
    pinned: [Pinned; 2],
    /// The exact solution, and the boxes that get it.
    exact: Option<(Pass, Vec<Span>)>,
    fill: Kernel,
    /// The fills for each list of exchanged slots. Each axis reads the ghost points of the axes before it.
    axis_fills: [Vec<AxisFill>; 2],
}

impl Ghosts {
    pub fn new(
        resources: &BlockResources,
        placement: &Placement,
        communicator: Rc<dyn Communicator>,
        program: &Program,
        fill: Kernel,
        exact: Option<Pass>,
    ) -> Result<Ghosts> {
        let layout = &resources.layout;
        let lists = [&program.exchanged_in_step, &program.exchanged_after_step];
        let neighbours = neighbours(placement, layout);
        let words = message_words(placement, program);
        let axis_fills = |slots: &[usize]| {
            let all = (0..3).filter_map(|axis| AxisFill::new(resources, placement, program, axis, slots).transpose());
            all.collect::<Result<Vec<_>>>()
        };
        let beyond = |face: usize| {
            let axis = face / 2;
            let side = face % 2;
            let length = layout.extent[face / 2] as isize;
            let direction = [0, 1, 2].map(|along| if along == axis { [-1, 1][side] } else { 0 });
            let is_exact =
                placement.grid.faces[axis][side] == Boundary::Exact && placement.neighbour(direction).is_none();
            let Range { start, end } = layout.padded().0[axis];
            Some(layout.padded().with(axis, [start..0, length..end][side].clone()))
                .filter(|span| is_exact && span.points() > 0)
        };
        Ok(Ghosts {
            communicator,
            neighbours,
            packed: [Buffer::new(&resources.device, words)?, Buffer::new(&resources.device, words)?],
            pinned: [0, 1].map(|_| Pinned::new(&resources.device, words)),
            exact: exact.map(|pass| (pass, (0..6).filter_map(beyond).collect())),
            fill,
            axis_fills: [axis_fills(lists[0])?, axis_fills(lists[1])?],
        })
    }

    /// The block's points in two lists of boxes. The first has all that neighbours need.
    pub fn rim_and_interior(&self, layout: &Layout) -> [Vec<Span>; 2] {
        let inner = |axis: usize| {
            let width = |side: isize| {
                let has_neighbour = self.neighbours.iter().any(|it| it.direction[axis] == side);
                isize::from(has_neighbour) * (layout.ghost as isize).max(if axis == 0 { LEAST_WIDTH } else { 0 })
            };
            width(-1)..layout.extent[axis] as isize - width(1)
        };
        let interior = Span([0, 1, 2].map(inner));
        [layout.own().without(&interior), layout.own().intersection(&interior).into_iter().collect()]
    }

    /// Each neighbour with the words of its message, for so many slots.
    fn messages(&self, slots: usize) -> impl Iterator<Item = (&Neighbour, Range<usize>)> {
        self.neighbours.iter().scan(0, move |end, neighbour| {
            let start = std::mem::replace(end, *end + slots * neighbour.edge.points());
            Some((neighbour, start..*end))
        })
    }

    /// Packs what the neighbours need of a state, and waits until that is done. The kernels for the state's rim must
    /// have been launched.
    pub fn pack(
        &self,
        resources: &BlockResources,
        copier: &Copier,
        state: &Buffer,
        phase: ExchangePhase,
    ) -> Result<()> {
        let slots = &copier.exchanged[phase.list()];
        for (neighbour, words) in self.messages(slots.len()) {
            copier.copy(Direction::FromState, state, &neighbour.edge, slots.clone(), &self.packed[0], words.start)?;
        }
        if self.neighbours.is_empty() { Ok(()) } else { resources.device.finish() }
    }

    /// Sends what has been packed and receives the same from the neighbours, while the device goes on with its kernels.
    pub fn exchange(&mut self, copier: &Copier, phase: ExchangePhase) -> Result<()> {
        let messages: Vec<_> = self
            .messages(copier.exchanged[phase.list()].len())
            .map(|(it, words)| (it.rank, it.direction, words))
            .collect();
        let Some(words) = messages.last().map(|(_, _, words)| words.end).filter(|&words| words > 0) else {
            return Ok(());
        };
        let [sent, received] = self.pinned.each_mut().map(|pinned| &mut pinned.values()[..words]);
        self.packed[0].read_at_once(sent)?;
        let mut tickets = Vec::<Ticket>::new();
        let mut rest = &mut *received;
        for (rank, direction, words) in messages {
            let [out, back] = message_tags(0, direction);
            let room = rest.split_off_mut(..words.len()).expect("the messages make up the buffer");
            // SAFETY: nothing touches either part until its ticket has been waited for, and `Pinned` outlives an
            // unwinding.
            tickets.extend(unsafe { self.communicator.trade(rank, (out, &sent[words]), (back, room)) });
        }
        tickets.into_iter().for_each(|ticket| drop(self.communicator.wait(ticket)));
        self.packed[1].write_at_once(received)
    }

    /// Starts to fill all ghost points of a state, once its messages have been exchanged.
    pub fn fill(
        &self,
        resources: &BlockResources,
        copier: &Copier,
        state: &Buffer,
        phase: ExchangePhase,
        uniforms: &Uniforms,
    ) -> Result<()> {
        let layout = &resources.layout;
        let slots = &copier.exchanged[phase.list()];
        for (neighbour, words) in self.messages(slots.len()) {
            copier.copy(Direction::ToState, state, &neighbour.ghosts, slots.clone(), &self.packed[1], words.start)?;
        }
        for (pass, span) in self.exact.iter().flat_map(|(pass, spans)| spans.iter().map(move |span| (pass, span))) {
            // SAFETY: the pass loads nothing, and writes the state on a box within the ghost points.
            unsafe { pass.run(resources, [None, None, None, Some(state)], span, [uniforms; 2])? };
        }
        let is_wrapped = layout.strides.wrap > 0 && phase != ExchangePhase::WithoutStage;
        for AxisFill { axis, recipes, slots, recipes_per_slot } in &self.axis_fills[phase.list()] {
            if *axis == 0 && is_wrapped {
                continue;
            }
            let starts = layout.padded().with(*axis, 0..1);
            let numbers: [&[usize]; 4] =
                [&[layout.word(starts.start())], &starts.extent(), &layout.steps(), &[*slots, *recipes_per_slot]];
            // SAFETY: the lines are those of the state, and a recipe reaches no farther than the ghost points.
            unsafe { launch(&self.fill, starts.points() * slots, &[state, recipes], &numbers)? };
        }
        Ok(())
    }
}
