//! One rank's block on its device, and its steps.

use std::rc::Rc;
use std::time::{Duration, Instant};

use cereus_drivers::shared::Placement;
use cereus_framework::driver::{Communicator, Fault, GHOSTS_TIMER, Program, STAGE_END, STAGES_TIMER, STEP, Uniforms};
use cereus_framework::host::Timers;
use cereus_framework::{Boundary, Result, Span};

use crate::analysis::{self, Analysis, from_rank};
use crate::code::MAXIMA;
use crate::device::{Buffer, Device, Kernel, THREADS};
use crate::ghosts::{Ghosts, Moment, neighbours};
use crate::layout::Layout;
use crate::pass::{Effort, Pass, Surroundings};
use crate::services::{self, Copier, launch};
use crate::work;

/// The words for what one kernel leaves to the next, on a large block. More would only save a few launches.
const KEPT: usize = 1 << 27;
/// And the values of a point that they hold on a small one.
const KEPT_VALUES: usize = 32;
/// A single group has room for so many.
const MOST_KEPT_VALUES: usize = 4096;
/// The words of a fault's record that come before its slots.
const RECORD: usize = 3;

/// The words of the buffers that a block has.
pub(crate) struct Sizes {
    /// Of each of the three states.
    state: usize,
    sum: usize,
    kept: usize,
    results: usize,
    /// Of each of the two for messages.
    pub messages: usize,
}

impl Sizes {
    pub fn new(placement: &Placement, program: &Program) -> Sizes {
        let layout = Layout::new(placement, program);
        let edges =
            neighbours(placement, &layout).into_iter().map(|it| it.edge.points()).fold(0, usize::saturating_add);
        Sizes {
            state: layout.words(layout.strides.row),
            sum: layout.words(layout.strides.sum_row),
            kept: layout.words(KEPT_VALUES * layout.extent[0]).clamp(MOST_KEPT_VALUES * THREADS, KEPT),
            results: analysis::room(&layout),
            messages: edges.saturating_mul(program.exchanged_after_step.len()),
        }
    }

    pub fn bytes(&self) -> u64 {
        let Sizes { state, sum, kept, results, messages } = *self;
        let all = [state, state, state, sum, kept, results, messages, messages];
        all.into_iter().fold(0, usize::saturating_add).saturating_mul(size_of::<f64>()) as u64
    }
}

pub(crate) struct Block {
    program: Rc<Program>,
    placement: Placement,
    pub around: Surroundings,
    /// The state, and two more that the stages write in turn.
    pub states: [Buffer; 3],
    sum: Buffer,
    stages: Vec<Pass>,
    completion: Pass,
    note: Kernel,
    pub copier: Copier,
    ghosts: Ghosts,
    pub analysis: Analysis,
    /// The greatest of [`Program::foreseen`] in the last step, until the state changes in another way.
    pub foreseen: Option<f64>,
}

impl Block {
    pub fn new(
        device: Rc<dyn Device>,
        placement: Placement,
        program: Rc<Program>,
        communicator: Rc<dyn Communicator>,
    ) -> Result<Block> {
        let (layout, sizes) = (Layout::new(&placement, &program), Sizes::new(&placement, &program));
        let buffer = |words: usize| Buffer::new(&device, words);
        let (states, sum) = ([buffer(sizes.state)?, buffer(sizes.state)?, buffer(sizes.state)?], buffer(sizes.sum)?);
        let indices = (0..Surroundings::axis(&layout)).map(|index| index as isize - layout.ghost as isize);
        let axes =
            [0, 1, 2].map(|axis| indices.clone().map(|index| placement.coordinate(axis, index)).collect::<Vec<_>>());
        let around = Surroundings {
            layout,
            spacing: placement.grid.spacing(),
            axes: Buffer::holding(&device, &axes.concat())?,
            tally: buffer(MAXIMA + RECORD + program.slots.len())?,
            kept: buffer(sizes.kept)?,
            results: buffer(sizes.results)?,
            device: Rc::clone(&device),
        };

        let has_exact_faces = placement.grid.has(Boundary::Exact);
        let graphs = (0..program.stages.len()).map(|stage| work::stage(&program, stage, &placement));
        let graphs =
            graphs.chain([work::completion(&program)]).chain(has_exact_faces.then(|| work::exact_boundary(&program)));
        let mut stages = Pass::all(&graphs.collect::<Vec<_>>(), &around, Effort::for_steps(&layout))?;
        let exact = stages.pop_if(|_| has_exact_faces);
        let completion = stages.pop().expect("it follows the stages");
        let texts = [
            include_str!("services/copy.c"),
            include_str!("services/fill.c"),
            include_str!("services/note.c"),
            include_str!("services/reduce.c"),
        ];
        let [copy, fill, note, reduce] = services::compile(&device, texts)?;
        Ok(Block {
            copier: Copier::new(&device, copy, layout, &program)?,
            ghosts: Ghosts::new(&around, (&placement, communicator), &program, (fill, exact))?,
            analysis: Analysis::new(&around, &placement, reduce)?,
            program,
            placement,
            around,
            states,
            sum,
            stages,
            completion,
            note,
            foreseen: None,
        })
    }

    /// Given the evolved slots, computes the others and fills the ghost points.
    pub fn complete(&mut self, uniforms: &Uniforms) -> Result<Option<Fault>> {
        let (around, state) = (&self.around, &self.states[0]);
        self.foreseen = None;
        around.tally.fill(0)?;
        // SAFETY: it touches the state alone, at the block's own points.
        unsafe { self.completion.run(around, [None, None, None, Some(state)], &around.layout.own(), [uniforms; 2])? };
        self.ghosts.pack(around, &self.copier, state, Moment::Anew)?;
        self.conclude(0, 0, Moment::Anew, uniforms)?;
        Ok(self.read_tally(&[uniforms.time])?.0)
    }

    /// Follows the kernels of a stage, which have written one of the states. Gives the time that its messages took.
    fn conclude(&mut self, stage: usize, state: usize, moment: Moment, uniforms: &Uniforms) -> Result<Duration> {
        let (around, state) = (&self.around, &self.states[state]);
        let numbers = [MAXIMA, stage, self.program.slots.len(), around.layout.strides.slot];
        // SAFETY: the tally has room for the record, and a point that is marked is one of the state.
        unsafe { launch(&self.note, 1, &[state, &around.tally], &[&numbers])? };
        let began = Instant::now();
        self.ghosts.trade(&self.copier, moment)?;
        let trading = began.elapsed();
        self.ghosts.fill((around, &self.copier), state, moment, uniforms).map(|()| trading)
    }

    /// Advances the state by `step`, to the time `end`. The host waits for the device only at the end, and for
    /// messages.
    pub fn step(&mut self, uniforms: &Uniforms, step: f64, end: f64, timers: &mut Timers) -> Result<Option<Fault>> {
        let (began, count) = (Instant::now(), self.stages.len());
        let starts = self.program.stages.iter().map(|stage| uniforms.time + stage.fraction * step);
        let times: Vec<f64> = starts.chain([end]).collect();
        let [rim, interior] = self.ghosts.rim_and_interior(&self.around.layout);
        let (mut before, mut read, mut trading) = (uniforms.clone(), 0, Duration::ZERO);
        before.inputs.insert(STEP, step);
        self.around.tally.fill(0)?;
        for stage in 0..count {
            before.time = times[stage];
            before.inputs.insert(STAGE_END, times[stage + 1]);
            let after = Uniforms { time: times[stage + 1], ..before.clone() };
            let (written, moment) = (1 + stage % 2, if stage + 1 < count { Moment::InStep } else { Moment::AfterStep });
            let start = Some(&self.states[0]).filter(|_| stage > 0);
            let arrays = [Some(&self.states[read]), start, Some(&self.sum), Some(&self.states[written])];
            // SAFETY: the boxes are the block's own, and `check_program` has seen that all the stage's loads exist.
            let compute =
                |span: &Span| unsafe { self.stages[stage].run(&self.around, arrays, span, [&before, &after]) };
            rim.iter().try_for_each(compute)?;
            self.ghosts.pack(&self.around, &self.copier, &self.states[written], moment)?;
            interior.iter().try_for_each(compute)?;
            trading += self.conclude(stage, written, moment, &after)?;
            read = written;
        }
        self.states.swap(0, read);
        let (fault, greatest) = self.read_tally(&times[1..])?;
        self.foreseen = self.program.foreseen.map(|_| greatest);
        timers.add(STAGES_TIMER, began.elapsed() - trading);
        timers.add(GHOSTS_TIMER, trading);
        Ok(fault)
    }

    /// The first fault of some stages that ended at these times, and the greatest foreseen value.
    fn read_tally(&self, times: &[f64]) -> Result<(Option<Fault>, f64)> {
        let tally = self.around.tally.read(self.around.tally.words())?;
        let (maxima, record) = tally.split_at(MAXIMA);
        let ([mark, stage], values) = ([record[1], record[2]].map(f64::to_bits), &record[RECORD..]);
        let slot = self.program.slots.iter().zip(values).position(|(slot, &value)| !slot.allows(value));
        let fault = slot.filter(|_| mark != 0).map(|slot| {
            let (within, stage) = (self.around.layout.point(!mark as usize), stage as usize);
            let point = [0, 1, 2].map(|axis| self.placement.region.start()[axis] + within[axis]);
            Fault { stage, time: times[stage], level: 0, point, slot, value: values[slot] }
        });
        Ok((fault, from_rank(maxima.iter().map(|word| word.to_bits()).max().unwrap_or(0))))
    }
}
