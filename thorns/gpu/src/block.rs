//! One rank's block on its device, and its steps.

use std::rc::Rc;
use std::time::{Duration, Instant};

use cereus_core::driver::{Communicator, Fault, GHOSTS_TIMER, Program, STAGES_TIMER, Uniforms};
use cereus_core::host::Timers;
use cereus_core::{Boundary, Result, Span};
use cereus_drivers::shared::{Placement, StageTimes, Step};

use crate::analysis::{self, Analysis, from_rank};
use crate::code::MAXIMA;
use crate::device::{Buffer, Device, Kernel, THREADS};
use crate::ghosts::{ExchangePhase, Ghosts, message_words};
use crate::layout::Layout;
use crate::pass::{BlockResources, Effort, Pass};
use crate::services::{self, Copier, launch};
use crate::work;

/// The most words for the values that one kernel leaves to the next. More would only save a few launches.
const KEPT: usize = 1 << 27;
/// On a small block, that buffer holds this many values of each point.
const KEPT_VALUES: usize = 32;
/// The buffer always has room for this many values of each point of one group.
const MOST_KEPT_VALUES: usize = 4096;
/// The words of a fault's record that come before its slots.
const RECORD: usize = 3;

/// The sizes of a block's buffers, in words.
pub(crate) struct Sizes {
    /// The size of each of the three states.
    state: usize,
    sum: usize,
    kept: usize,
    results: usize,
    /// The size of the buffer for the messages that leave, and of that for those that arrive.
    pub messages: usize,
}

impl Sizes {
    pub fn new(placement: &Placement, program: &Program) -> Sizes {
        let layout = Layout::new(placement, program);
        Sizes {
            state: layout.words(layout.strides.row),
            sum: layout.words(layout.strides.sum_row),
            kept: layout.words(KEPT_VALUES * layout.extent[0]).clamp(MOST_KEPT_VALUES * THREADS, KEPT),
            results: analysis::result_words(&layout),
            messages: message_words(placement, program),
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
    pub resources: BlockResources,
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
        let layout = Layout::new(&placement, &program);
        let sizes = Sizes::new(&placement, &program);
        let buffer = |words: usize| Buffer::new(&device, words);
        let states = [buffer(sizes.state)?, buffer(sizes.state)?, buffer(sizes.state)?];
        let sum = buffer(sizes.sum)?;
        let indices = (0..BlockResources::axis_stride(&layout)).map(|index| index as isize - layout.ghost as isize);
        let axes =
            [0, 1, 2].map(|axis| indices.clone().map(|index| placement.coordinate(axis, index)).collect::<Vec<_>>());
        let resources = BlockResources {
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
        let mut stages = Pass::all(&graphs.collect::<Vec<_>>(), &resources, Effort::for_steps(&layout))?;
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
            ghosts: Ghosts::new(&resources, &placement, communicator, &program, fill, exact)?,
            analysis: Analysis::new(&resources, &placement, reduce)?,
            program,
            placement,
            resources,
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
        let resources = &self.resources;
        let state = &self.states[0];
        self.foreseen = None;
        resources.tally.fill(0)?;
        // SAFETY: it touches the state alone, at the block's own points.
        unsafe {
            self.completion.run(resources, [None, None, None, Some(state)], &resources.layout.own(), [uniforms; 2])?
        };
        self.ghosts.pack(resources, &self.copier, state, ExchangePhase::WithoutStage)?;
        self.finish_stage(0, 0, ExchangePhase::WithoutStage, uniforms)?;
        self.read_tally(&[uniforms.time]).map(|(fault, _)| fault)
    }

    /// Notes the first fault of the state that a stage has written, and fills the state's ghost points. Gives the time
    /// that the messages took.
    fn finish_stage(
        &mut self,
        stage: usize,
        state: usize,
        phase: ExchangePhase,
        uniforms: &Uniforms,
    ) -> Result<Duration> {
        let resources = &self.resources;
        let state = &self.states[state];
        let numbers = [MAXIMA, stage, self.program.slots.len(), resources.layout.strides.slot];
        // SAFETY: the tally has room for the record, and a point that is marked is one of the state.
        unsafe { launch(&self.note, 1, &[state, &resources.tally], &[&numbers])? };
        let began = Instant::now();
        self.ghosts.exchange(&self.copier, phase)?;
        let exchanging = began.elapsed();
        self.ghosts.fill(resources, &self.copier, state, phase, uniforms).map(|()| exchanging)
    }

    /// Advances the state by one step. The host waits for the device only at the end, and for messages.
    pub fn step(&mut self, step: Step, timers: &mut Timers) -> Result<Option<Fault>> {
        let began = Instant::now();
        let count = self.stages.len();
        let mut times = StageTimes::new(&self.program, step);
        let [rim, interior] = self.ghosts.rim_and_interior(&self.resources.layout);
        let mut read = 0;
        let mut exchanging = Duration::ZERO;
        self.resources.tally.fill(0)?;
        for stage in 0..count {
            let before = times.before(stage).clone();
            let after = times.after(stage);
            let written = 1 + stage % 2;
            let phase = if stage + 1 < count { ExchangePhase::InStep } else { ExchangePhase::AfterStep };
            let start = Some(&self.states[0]).filter(|_| stage > 0);
            let arrays = [Some(&self.states[read]), start, Some(&self.sum), Some(&self.states[written])];
            // SAFETY: the boxes are the block's own, and `check_program` has seen that all the stage's loads exist.
            let compute =
                |span: &Span| unsafe { self.stages[stage].run(&self.resources, arrays, span, [&before, after]) };
            rim.iter().try_for_each(compute)?;
            self.ghosts.pack(&self.resources, &self.copier, &self.states[written], phase)?;
            interior.iter().try_for_each(compute)?;
            exchanging += self.finish_stage(stage, written, phase, after)?;
            read = written;
        }
        self.states.swap(0, read);
        let (fault, greatest) = self.read_tally(times.ends())?;
        self.foreseen = self.program.foreseen.map(|_| greatest);
        timers.add(STAGES_TIMER, began.elapsed() - exchanging);
        timers.add(GHOSTS_TIMER, exchanging);
        Ok(fault)
    }

    /// The first fault of some stages that ended at these times, and the greatest foreseen value.
    fn read_tally(&self, times: &[f64]) -> Result<(Option<Fault>, f64)> {
        let tally = self.resources.tally.read(self.resources.tally.words())?;
        let (maxima, record) = tally.split_at(MAXIMA);
        let [mark, stage] = [record[1], record[2]].map(f64::to_bits);
        let values = &record[RECORD..];
        let slot = self.program.slots.iter().zip(values).position(|(slot, &value)| !slot.allows(value));
        let fault = slot.filter(|_| mark != 0).map(|slot| {
            let within = self.resources.layout.point(!mark as usize);
            let stage = stage as usize;
            let point = [0, 1, 2].map(|axis| self.placement.region.start()[axis] + within[axis]);
            Fault { stage, time: times[stage], level: 0, point, slot, value: values[slot] }
        });
        Ok((fault, from_rank(maxima.iter().map(|word| word.to_bits()).max().unwrap_or(0))))
    }
}
