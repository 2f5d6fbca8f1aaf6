//! A graph as kernels on a device, which go over a box of points.

use std::rc::Rc;

use cereus_compiler::Evaluator;
use cereus_core::driver::Uniforms;
use cereus_core::{Error, Expr, Result, Span};
use rayon::prelude::*;

use crate::code::{self, Budget, Graph, NUMBERS, Ordered, Strides};
use crate::device::{self, Binary, Buffer, Compiler, Device, Kernel, THREADS};
use crate::layout::Layout;

/// A kernel that spills more bytes than this is cut anew, with a smaller budget.
const MOST_SPILLS: u32 = 100;
/// The shares of the budget that are tried in turn, in percent.
const SHARES: [usize; 5] = [100, 88, 76, 62, 45];
/// A strip of tiles has about so many points in a plane.
const STRIP_POINTS: usize = 8192;

/// How long to search for a good order, in instructions that are looked at. A million take about 25 ms.
#[derive(Clone, Copy)]
pub(crate) enum Effort {
    Slight = 2_000_000,
    Full = 10_000_000,
}

impl Effort {
    /// The steps of a small block would not repay the search.
    pub fn for_steps(layout: &Layout) -> Effort {
        if layout.own().points() < 1 << 17 { Effort::Slight } else { Effort::Full }
    }
}

/// A graph's kernels, compiled.
pub(crate) struct Compiled {
    pub binaries: Vec<Binary>,
    /// The doubles of a point that the kernels move.
    pub traffic: usize,
    kept: usize,
}

impl Compiled {
    pub fn new(graph: &Graph, strides: Strides, compiler: &dyn Compiler, effort: Effort) -> Result<Compiled> {
        let ordered = Ordered::new(graph, effort as usize);
        let attempt = |share: usize| {
            let kernels = ordered.kernels(Budget::share(share));
            let compile = |list: &Vec<_>| device::compile(compiler, &code::kernel(graph, list, kernels.kept, strides));
            let binaries = kernels.lists.par_iter().map(compile).collect::<Result<_>>()?;
            Ok(Compiled { binaries, traffic: kernels.traffic(), kept: kernels.kept })
        };
        let mut best = attempt(SHARES[0])?;
        for &share in &SHARES[1..] {
            if best.spills() <= Some(MOST_SPILLS) {
                break;
            }
            best = std::cmp::min_by_key(best, attempt(share)?, Compiled::spills);
        }
        Ok(best)
    }

    /// The most bytes that any of the kernels spills.
    pub fn spills(&self) -> Option<u32> {
        self.binaries.iter().filter_map(|binary| binary.spills).max()
    }
}

/// What every pass over a block is given.
pub(crate) struct BlockResources {
    pub device: Rc<dyn Device>,
    pub layout: Layout,
    pub spacing: [f64; 3],
    /// The coordinates along each axis, from the first ghost point on and [`BlockResources::axis_stride`] apart.
    pub axes: Buffer,
    /// The maxima of the foreseen value, and then the record of a fault.
    pub tally: Buffer,
    pub kept: Buffer,
    pub results: Buffer,
}

impl BlockResources {
    /// The distance between the lists for two axes in [`BlockResources::axes`].
    pub fn axis_stride(layout: &Layout) -> usize {
        layout.padded().extent().into_iter().max().unwrap_or(0)
    }
}

/// The state that a pass reads, the start of the step, the running sum, and the state that it writes.
pub(crate) type Arrays<'a> = [Option<&'a Buffer>; 4];

pub(crate) struct Pass {
    kernels: Vec<Kernel>,
    kept: usize,
    /// The uniform values, before and after a stage.
    evaluators: [Evaluator; 2],
    is_later: Vec<bool>,
}

impl Pass {
    /// Compiles some graphs side by side.
    pub fn all(graphs: &[Graph], resources: &BlockResources, effort: Effort) -> Result<Vec<Pass>> {
        let compiler = resources.device.compiler();
        let strides = resources.layout.strides;
        let compiled: Vec<Compiled> =
            graphs.par_iter().map(|graph| Compiled::new(graph, strides, compiler, effort)).collect::<Result<_>>()?;
        graphs.iter().zip(compiled).map(|(graph, compiled)| Pass::load(graph, compiled, resources)).collect()
    }

    /// Compiles one graph for the analysis, with little effort.
    pub fn new(graph: Graph, resources: &BlockResources) -> Result<Pass> {
        Ok(Pass::all(&[graph], resources, Effort::Slight)?.remove(0))
    }

    fn load(graph: &Graph, compiled: Compiled, resources: &BlockResources) -> Result<Pass> {
        if compiled.kept * THREADS > resources.kept.words() {
            let message = format!("the equations keep {} values of a point at once, too many for a GPU", compiled.kept);
            return Err(Error::input(message).with_help("run without the driver `gpu`"));
        }
        let evaluator = |is_later: bool| {
            let those = graph.uniforms.iter().filter(|uniform| uniform.is_later == is_later);
            Evaluator::new(&those.map(|uniform| uniform.value).collect::<Vec<Expr>>())
        };
        Ok(Pass {
            kernels: compiled
                .binaries
                .iter()
                .map(|binary| Kernel::new(&resources.device, binary))
                .collect::<Result<_>>()?,
            kept: compiled.kept,
            evaluators: [false, true].map(evaluator),
            is_later: graph.uniforms.iter().map(|uniform| uniform.is_later).collect(),
        })
    }

    /// Launches the kernels on a box of a block's points, with the `uniforms` before and after a stage.
    ///
    /// # Safety
    /// The pass is given the arrays that its graph touches, and on and near the box they hold all that the graph loads.
    /// The buffer of results has room for those of the box.
    pub unsafe fn run(
        &self,
        resources: &BlockResources,
        arrays: Arrays,
        span: &Span,
        uniforms: [&Uniforms; 2],
    ) -> Result<()> {
        let BlockResources { layout, spacing, axes, tally, kept, results, .. } = resources;
        let tiling = Tiling::new(span.extent());
        let corner = span.start().map(|index| layout.ghost.wrapping_add_signed(index));
        let last = [layout.padded().extent()[1], BlockResources::axis_stride(layout), span.points(), 0];
        let numbers = [&[0][..], &corner, &span.extent(), &tiling.tiles, &tiling.bits, &last].concat();
        assert_eq!(numbers.len(), NUMBERS, "the arguments are those of the kernel's text");
        let mut values = [0, 1].map(|n| self.evaluators[n].with(&|leaf| uniforms[n].value(leaf, *spacing)).into_iter());
        let values = self.is_later.iter().filter_map(|&is_later| values[usize::from(is_later)].next());
        let mut arguments: Vec<u64> =
            numbers.into_iter().map(|n| n as u64).chain(values.map(f64::to_bits)).chain([0]).collect();

        let [state, start, sum, out] = arrays.map(|array| array.unwrap_or(axes));
        // The buffer for the values that pass between kernels has room for only this many groups at a time.
        let most = kept.words().checked_div(self.kept * THREADS).unwrap_or(tiling.groups);
        for first in (0..tiling.groups).step_by(most) {
            arguments[0] = first as u64;
            let groups = most.min(tiling.groups - first);
            let buffers = [state, start, sum, out, kept, results, axes, tally];
            // SAFETY: by the contract above, and the threads that lie outside the box do nothing.
            self.kernels.iter().try_for_each(|kernel| unsafe { kernel.launch(groups, &buffers, &arguments) })?;
        }
        Ok(())
    }
}

/// How a box is shared among groups of threads, as `code/locate.h` reads it.
struct Tiling {
    /// A tile's sides are 2 to these powers.
    bits: [usize; 3],
    /// The tiles along x, along y within a strip, and along z.
    tiles: [usize; 3],
    groups: usize,
}

impl Tiling {
    fn new(extent: [usize; 3]) -> Tiling {
        // A tile is 32 × 4 × 1 points. Where the box is too thin for that, it grows along the other axes.
        let mut bits = [0; 3];
        let mut left = THREADS.ilog2() as usize;
        let wanted = [(0, 5), (1, 2), (2, left), (1, left), (0, left)];
        for axis in wanted.into_iter().flat_map(|(axis, doublings)| std::iter::repeat_n(axis, doublings)) {
            if left > 0 && 1 << bits[axis] < extent[axis] {
                bits[axis] += 1;
                left -= 1;
            }
        }
        bits[2] += left;
        let [x, y, z] = [0, 1, 2].map(|axis| extent[axis].div_ceil(1 << bits[axis]));
        let strips = y.div_ceil((STRIP_POINTS / (extent[0] << bits[1])).max(1));
        Tiling { bits, tiles: [x, y.div_ceil(strips), z], groups: x * y.next_multiple_of(strips) * z }
    }
}
