//! The kernels that are the same for all equations. Each has its text in `services/`.

use std::ops::Range;
use std::rc::Rc;

use cereus_core::driver::{ExactSum, Program};
use cereus_core::{Error, Result, Span};
use rayon::prelude::*;

use crate::code::prelude;
use crate::device::{self, Buffer, Device, Kernel, THREADS};
use crate::layout::Layout;

/// The numbers in a recipe for a ghost point.
pub(crate) const RECIPE: usize = 9;
/// The accumulators of each reduction.
pub(crate) const COPIES: usize = 32;

/// Compiles some of the texts side by side.
pub(crate) fn compile<const N: usize>(device: &Rc<dyn Device>, texts: [&str; N]) -> Result<[Kernel; N]> {
    let sizes = format!("#define RECIPE {RECIPE}\n#define COPIES {COPIES}\n#define DIGITS {}\n", ExactSum::DIGITS);
    let compiler = device.compiler();
    let binaries = texts.par_iter().map(|text| device::compile(compiler, &format!("{}{sizes}{text}", prelude())));
    let kernels = binaries.collect::<Result<Vec<_>>>()?.into_iter().map(|binary| Kernel::new(device, &binary));
    Ok(kernels.collect::<Result<Vec<_>>>()?.try_into().unwrap_or_else(|_| unreachable!("each text gives a kernel")))
}

/// Starts a kernel whose arguments are all whole numbers, with a thread for each of so many `items`.
///
/// # Safety
/// As for [`Kernel::launch`].
pub(crate) unsafe fn launch(kernel: &Kernel, items: usize, buffers: &[&Buffer], numbers: &[&[usize]]) -> Result<()> {
    let arguments: Vec<u64> = numbers.concat().into_iter().map(|number| number as u64).collect();
    // SAFETY: by the contract above.
    unsafe { kernel.launch(items.div_ceil(THREADS), buffers, &arguments) }
}

/// Refuses a device that does not round as IEEE 754 says, on ordinary and on denormal numbers.
pub(crate) fn check_arithmetic(device: &Rc<dyn Device>) -> Result<()> {
    const TRIALS: usize = 16 * THREADS;
    const NAMES: [&str; 4] = ["quotients", "square roots", "fused multiply-adds", "products before a sum"];
    let trial = |n: usize| {
        let [a, b] = [0.618_033_988_749_895, 0.414_213_562_373_095].map(|turn| 1.0 + (n as f64 * turn).fract());
        let a = a * [1.0, 2.0, 1e200, 1e-310][n % 4];
        [a, b, -(a * b), 0.0]
    };
    let trials: Vec<[f64; 4]> = (0..TRIALS).map(trial).collect();
    let [probe] = compile(device, [include_str!("services/probe.c")])?;
    let numbers = Buffer::holding(device, trials.as_flattened())?;
    // SAFETY: each thread has its four numbers.
    unsafe { launch(&probe, TRIALS, &[&numbers], &[&[0]])? };
    let expected = trials.iter().flat_map(|&[a, b, c, _]| [a / b, a.sqrt(), a.mul_add(b, c), a * b + c]);
    match numbers.read(4 * TRIALS)?.into_iter().zip(expected).position(|(found, expected)| found != expected) {
        None => Ok(()),
        Some(n) => {
            let message = format!("the device {} does not round {} correctly", device.describe()?.name, NAMES[n % 4]);
            Err(Error::input(message).with_help("its results could not be trusted; use another device, or none"))
        }
    }
}

/// Copies between boxes of the state and dense arrays, which have the shape (slot, z, y, x).
pub(crate) struct Copier {
    kernel: Kernel,
    layout: Layout,
    /// All slots in their order, then those exchanged in a step, and then those exchanged after it.
    slots: Buffer,
    pub exchanged: [Range<usize>; 2],
}

#[derive(Clone, Copy)]
pub(crate) enum Direction {
    FromState,
    ToState,
}

impl Copier {
    pub fn new(device: &Rc<dyn Device>, kernel: Kernel, layout: Layout, program: &Program) -> Result<Copier> {
        let mut slots: Vec<f64> = (0..program.slots.len()).map(|slot| slot as f64).collect();
        let exchanged = [&program.exchanged_in_step, &program.exchanged_after_step].map(|list| {
            slots.extend(list.iter().map(|&slot| slot as f64));
            slots.len() - list.len()..slots.len()
        });
        Ok(Copier { kernel, layout, slots: Buffer::holding(device, &slots)?, exchanged })
    }

    /// Starts to copy the slots that are at the places `slots` of the copier's list. The dense array begins at the word
    /// `start`.
    pub fn copy(
        &self,
        direction: Direction,
        state: &Buffer,
        span: &Span,
        slots: Range<usize>,
        dense: &Buffer,
        start: usize,
    ) -> Result<()> {
        let layout = &self.layout;
        let words = slots.len() * span.points();
        let is_inside =
            layout.padded().hull(span) == layout.padded() && state.words() == layout.words(layout.strides.row);
        assert!(
            is_inside && slots.end <= self.slots.words() && start + words <= dense.words(),
            "a copy stays within its arrays"
        );
        let first = [direction as usize, layout.word(span.start())];
        let last = [layout.strides.slot, slots.start, slots.len(), start];
        // SAFETY: by the assertion.
        unsafe {
            launch(&self.kernel, words, &[state, dense, &self.slots], &[&first, &span.extent(), &layout.steps(), &last])
        }
    }
}
