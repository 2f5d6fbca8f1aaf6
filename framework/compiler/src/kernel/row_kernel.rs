//! A whole kernel: the loops for the values that neighbouring points share, and the main loop.

use super::row_loop::{Loop, LoopScratch};
use super::select::{self, Code};
use super::share::{Prepass, Shared};
use super::{Address, Buffer, InstructionSet, LANES, Prefetch, Rows, odd_lines};
use crate::stencil::shift;
use crate::{Expr, Op, topological};

/// The storage of shared values: a ring of 2 `depth` + 1 rows, whose pointers follow those of the caller.
#[derive(Clone, Copy)]
pub(super) struct Ring {
    first_pointer: usize,
    depth: usize,
    margin: usize,
    /// The distance from one shared value of a point to the next.
    pitch: usize,
    /// The distance from one row of the ring to the next.
    row: usize,
}

/// The loops for shared values, which come before the main one.
const PREPASSES: [Prepass; 4] = [Prepass::Ahead, Prepass::Faces(1), Prepass::Faces(0), Prepass::Here];
const LOOPS: usize = PREPASSES.len() + 1;

/// The instructions of each prepass and then of the main loop, and the layout of the values that they share.
pub(super) fn loops(stores: &[(Address, Expr)], rows: Rows) -> ([Code; LOOPS], Ring) {
    let roots: Vec<Expr> = stores.iter().map(|&(_, root)| root).collect();
    let leaf = |node: Expr| (node.args().is_empty() && !node.is_uniform()).then(|| (rows.locate)(node.op()));
    let read = topological(&roots, |node| !node.is_uniform()).into_iter().filter_map(leaf);
    let fetched = rows.prefetch.along.iter().chain(rows.prefetch.at_end).copied();
    let touched = read.chain(stores.iter().map(|&(address, _)| address)).chain(fetched);
    let first_pointer = touched.map(|address| address.pointer + 1).max().unwrap_or(0);

    let shared = if rows.in_order.is_some() { Shared::under(&roots) } else { Shared::default() };
    let depth = shared.depth();
    let margin = shared.margin();
    let pitch = odd_lines(rows.in_order.unwrap_or(0) + 2 * margin);
    let address = |(number, [x, y]): (usize, [i8; 2])| Address {
        pointer: first_pointer + depth.wrapping_add_signed(y.into()),
        offset: (number * pitch + margin) as isize + isize::from(x),
    };
    let prepass = |pass: Prepass| {
        let ahead = if pass == Prepass::Ahead { depth as i8 } else { 0 };
        let values = shared.values.iter().enumerate().filter(|&(_, &(_, own))| own == pass);
        let stores = values.map(|(number, &(value, _))| (address((number, [0, ahead])), shift(value, 1, ahead)));
        select::select(&stores.collect::<Vec<_>>(), &leaf)
    };
    let main = select::select(stores, &|node| shared.uses.get(&node).copied().map(address).or_else(|| leaf(node)));
    let ring = Ring { first_pointer, depth, margin, pitch, row: odd_lines(shared.values.len() * pitch) };
    let [a, b, c, d] = PREPASSES.map(prepass);
    ([a, b, c, d, main], ring)
}

/// Compiled code that computes rows of points.
pub struct Kernel {
    loops: [Option<Loop>; LOOPS],
    ring: Ring,
}

impl Kernel {
    /// Compiles `stores`. A store may overwrite what only the same point loads.
    ///
    /// # Panics
    /// If `set` is not available, or an expression still holds a symbol, a derivative or a reduction.
    pub fn compile(stores: &[(Address, Expr)], rows: Rows, set: InstructionSet) -> Kernel {
        assert!(set.is_available(), "{} instructions are not available", set.name());
        let (codes, ring) = loops(stores, rows);
        let compile = |n: usize| {
            let prefetch = if n == PREPASSES.len() { rows.prefetch } else { Prefetch::default() };
            (!codes[n].values.is_empty())
                .then(|| Loop::compile(&codes[n], ring.first_pointer + 2 * ring.depth + 1, prefetch, set))
        };
        Kernel { loops: std::array::from_fn(compile), ring }
    }

    /// Computes all that is the same at every point, from the time, spacings and inputs that `leaf` gives.
    pub fn bind(&self, leaf: &dyn Fn(Op) -> f64) -> BoundKernel<'_> {
        let tables =
            self.loops.each_ref().map(|slot| slot.as_ref().map(|row_loop| row_loop.table(leaf)).unwrap_or_default());
        BoundKernel { kernel: self, tables }
    }
}

/// A kernel with its uniform values, ready to run on any number of threads.
///
/// A kernel with a [`lead_in`](BoundKernel::lead_in) keeps values from row to row in its workspace. It must then be
/// given consecutive rows in the order of y, after that many calls of [`prime`](BoundKernel::prime) on those before.
pub struct BoundKernel<'a> {
    kernel: &'a Kernel,
    tables: [Buffer; LOOPS],
}

impl BoundKernel<'_> {
    /// How many rows to prime. It is 0 unless the kernel takes a derivative along y of a compound value.
    pub fn lead_in(&self) -> usize {
        2 * self.kernel.ring.depth
    }

    /// Prepares for later rows, and stores nothing. `is_last` says whether the next row is the first to be run.
    ///
    /// # Safety
    /// It reads what [`run`](BoundKernel::run) reads for the first row after the lead-in, or as far on the other side.
    pub unsafe fn prime(&self, pointers: &[*mut f64], points: usize, is_last: bool, workspace: &mut Workspace) {
        // SAFETY: by the contract above.
        unsafe { self.first_loops(1 + usize::from(is_last), pointers, points, workspace) }
    }

    /// Runs over `points` points, rounded up to a multiple of [`LANES`].
    ///
    /// # Safety
    /// From every address that the kernel loads or stores, that many numbers must be valid to read or write, and no
    /// other thread may write those read or touch those written. If it differentiates compound values, it may read as
    /// far on one side as on the other, along x and y at once, with the reach along x rounded up to [`LANES`]. For
    /// values on faces it reads a vector more at the row's end.
    pub unsafe fn run(&self, pointers: &[*mut f64], points: usize, workspace: &mut Workspace) {
        // SAFETY: by the contract above.
        unsafe { self.first_loops(LOOPS, pointers, points, workspace) }
    }

    /// # Safety
    /// As for [`run`](BoundKernel::run).
    unsafe fn first_loops(&self, count: usize, pointers: &[*mut f64], points: usize, workspace: &mut Workspace) {
        let Ring { first_pointer, depth, margin, pitch, row } = self.kernel.ring;
        let Workspace { scratch, shared, oldest, all_pointers } = workspace;
        let points = points.next_multiple_of(LANES);
        let rows = 2 * depth + 1;
        assert!(
            depth + margin == 0 || points + 2 * margin <= pitch,
            "the row is longer than the kernel was compiled for"
        );
        let shared = shared.reserve(rows * row).as_mut_ptr();
        *oldest = if *oldest + 1 < rows { *oldest + 1 } else { 0 };
        all_pointers.resize(first_pointer + rows + 1, std::ptr::null_mut());
        all_pointers[..first_pointer].copy_from_slice(&pointers[..first_pointer]);
        for (pointer, n) in all_pointers[first_pointer..].iter_mut().zip(*oldest..*oldest + rows) {
            *pointer = shared.wrapping_add(if n < rows { n } else { n - rows } * row);
        }
        for (n, (row_loop, table)) in self.kernel.loops.iter().zip(&self.tables).enumerate().take(count) {
            let Some(row_loop) = row_loop.as_ref().filter(|_| points > 0) else { continue };
            let [before, after] = match PREPASSES.get(n) {
                Some(Prepass::Ahead | Prepass::Here) => [margin, margin],
                Some(Prepass::Faces(0)) => [1, LANES - 1],
                _ => [0, 0],
            };
            // SAFETY: the caller vouches for its addresses, and the ring has room for the points and both margins.
            unsafe { row_loop.run(all_pointers, table, -(before as isize)..(points + after) as isize, scratch) };
        }
    }
}

/// LoopScratch for the temporaries of one kernel at a time, on one thread.
#[derive(Default)]
pub struct Workspace {
    scratch: LoopScratch,
    shared: Buffer,
    /// Which row of the ring is the oldest.
    oldest: usize,
    /// The caller's pointers, the ring's, and one for the loop's own use.
    all_pointers: Vec<*mut f64>,
}
