//! Compiles the program for one block's layout.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use cereus_compiler::{Address, InstructionSet, Kernel, LANES, Op, Place, Prefetch, Rows, odd_lines, topological};
use cereus_core::Expr;
use cereus_core::driver::{Bound, FIELDS, Program, START, STATE, SUM, Stage, load_named};
use cereus_core::functions::if_positive;

use crate::plane::PlaneLayout;

/// The numbers of a kernel's pointers. After the four named ones, each plane from −ghost to ghost has one into the
/// state and one into the fields. Each points at the first slot of the row being computed.
pub(crate) mod pointer {
    /// The thread's own row: x, y and z, and then results.
    pub const SCRATCH: usize = 0;
    pub const START: usize = 1;
    pub const SUM: usize = 2;
    pub const OUT: usize = 3;

    /// `plane` counts from the lowest that a stencil can reach.
    pub fn neighbour(plane: usize, fields: bool) -> usize {
        4 + 2 * plane + usize::from(fields)
    }
}

/// The slot of the scratch row that holds the first result.
pub(crate) const RESULTS: usize = 3;
/// The points that a boundary computes at a time.
pub(crate) const BATCH: usize = 17 * LANES;

/// A kernel, and whether the scratch row must hold coordinates for it.
pub(crate) struct RowKernel {
    pub kernel: Kernel,
    pub needs_coordinates: bool,
}

/// The kernels for a batch of ghost points outside a box.
pub(crate) struct BoundaryKernels {
    /// The evolved slots from the exact solution, if the grid has an exact boundary.
    pub exact: Option<Kernel>,
    /// The evolved slots from the coarser level's values, which follow all slots in the batch.
    pub projection: Kernel,
    /// The derived slots from the evolved ones.
    pub derived: Kernel,
    /// Whether `projection` or `derived` reads x, y or z.
    pub needs_coordinates: bool,
}

/// The program as machine code, for blocks with one number of points along x.
pub(crate) struct Kernels {
    pub stages: Vec<RowKernel>,
    pub completion: RowKernel,
    pub foreseen: Option<RowKernel>,
    pub boundary: BoundaryKernels,
    /// The kernels for the expressions that routines have evaluated, each with whether it loads from [`FIELDS`].
    pub evaluations: RefCell<HashMap<Vec<Expr>, (RowKernel, bool)>>,
}

/// The kernels that have been compiled, by the number of points along x and by whether the box reaches a radiative
/// face.
pub(crate) type KernelCache = HashMap<(usize, bool), Rc<Kernels>>;

#[derive(Clone, Copy)]
pub(crate) struct Compiler {
    pub state: PlaneLayout,
    pub fields: PlaneLayout,
    pub instructions: InstructionSet,
}

impl Compiler {
    /// The distance from one slot of the scratch row to the next.
    pub fn scratch_pitch(&self) -> usize {
        odd_lines(self.state.nx)
    }

    /// The slots from `first` on of the row at `pointer`, each with its value.
    fn stores(&self, pointer: usize, first: usize, values: &[Expr]) -> Vec<(Address, Expr)> {
        let pitch = if pointer == pointer::SCRATCH { self.scratch_pitch() } else { self.state.pitch };
        (first..).map(|slot| Address { pointer, offset: (slot * pitch) as isize }).zip(values.iter().copied()).collect()
    }

    fn locate(&self, leaf: Op) -> Address {
        let Op::Load(Place { array, slot, offset: [x, y, z], .. }) = leaf else {
            return coordinate(leaf, self.scratch_pitch());
        };
        let layout = if array == FIELDS { self.fields } else { self.state };
        let pointer = match array {
            START => pointer::START,
            SUM => pointer::SUM,
            _ => pointer::neighbour(layout.ghost.wrapping_add_signed(z.into()), array == FIELDS),
        };
        Address {
            pointer,
            offset: isize::from(y) * layout.row as isize + (usize::from(slot) * layout.pitch) as isize + isize::from(x),
        }
    }

    fn compile(&self, stores: &[(Address, Expr)], locate: &dyn Fn(Op) -> Address, ahead: &[Address]) -> RowKernel {
        let needs_coordinates = leaves(stores).any(|leaf| matches!(leaf, Op::Coordinate(_)));
        let prefetch = Prefetch { along: ahead, at_end: &self.ghost_lines(stores, ahead) };
        let rows = Rows { in_order: Some(self.state.nx), locate, prefetch };
        RowKernel { kernel: Kernel::compile(stores, rows, self.instructions), needs_coordinates }
    }

    /// The kernel that leaves `values` in the scratch row.
    pub fn evaluation(&self, values: &[Expr]) -> RowKernel {
        let stores = self.stores(pointer::SCRATCH, RESULTS, values);
        let mut ahead = self.next_row(&stores);
        ahead.retain(|address| address.pointer != pointer::SCRATCH);
        self.compile(&stores, &|leaf| self.locate(leaf), &ahead)
    }

    pub fn initial(&self, program: &Program) -> RowKernel {
        self.compile(&self.stores(pointer::OUT, 0, &program.initial), &|leaf| self.locate(leaf), &[])
    }

    /// The kernel of one stage. That of the `last` stage writes the new state over the running sum.
    pub fn stage(&self, stage: &Stage, last: bool, radiates: bool) -> RowKernel {
        let Stage { state, sum, .. } = stage.for_box(radiates);
        let mut stores = self.stores(if last { pointer::SUM } else { pointer::OUT }, 0, &state);
        stores.extend(self.stores(pointer::SUM, 0, &sum));
        self.compile(&stores, &|leaf| self.locate(leaf), &self.next_row(&stores))
    }

    /// What the next row will touch and this one does not.
    fn next_row(&self, stores: &[(Address, Expr)]) -> Vec<Address> {
        let row_of = |leaf: Op| match leaf {
            Op::Load(place) => {
                Some(self.locate(Op::Load(Place { offset: [0, place.offset[1], place.offset[2]], ..place })))
            }
            _ => None,
        };
        let touched: BTreeSet<Address> =
            leaves(stores).filter_map(row_of).chain(stores.iter().map(|&(address, _)| address)).collect();
        let next = touched.iter().map(|&at| Address { offset: at.offset + self.state.row as isize, ..at });
        let mut ahead: Vec<Address> = next.filter(|address| !touched.contains(address)).collect();
        // In this order, lines that are in the cache alternate with lines that must come from memory.
        ahead.sort_by_key(|address| address.offset);
        ahead
    }

    /// The lines before and after those of the rows `ahead` that stencils read along x, counted from the end of a row.
    fn ghost_lines(&self, stores: &[(Address, Expr)], ahead: &[Address]) -> Vec<Address> {
        let slot = |at: Address| (at.pointer, at.offset.rem_euclid(self.state.row as isize));
        let along_x = |leaf: Op| match leaf {
            Op::Load(place @ Place { offset: [x, _, z], .. }) if x != 0 => {
                Some(slot(self.locate(Op::Load(Place { offset: [0, 0, z], ..place }))))
            }
            _ => None,
        };
        let slots: BTreeSet<_> = leaves(stores).filter_map(along_x).collect();
        let before = (self.state.nx.next_multiple_of(LANES) + LANES) as isize;
        let both = |&at: &Address| [Address { offset: at.offset - before, ..at }, at];
        let lines: BTreeSet<Address> = ahead.iter().filter(|&&at| slots.contains(&slot(at))).flat_map(both).collect();
        lines.into_iter().collect()
    }

    /// The kernel that completes the row just written. It stores the derived slots, and leaves in the scratch row a
    /// value that is finite only where all slots are finite and within their bounds.
    pub fn completion(&self, program: &Program) -> RowKernel {
        let values = (0..program.evolved())
            .map(|slot| load_named(STATE, slot, program.slots[slot].name))
            .chain(program.derived.iter().map(|v| v.rounded()));
        let nan = Expr::from(f64::NAN);
        let checked = program.slots.iter().zip(values).map(|(slot, value)| match slot.bound {
            Bound::None => value,
            Bound::Positive => if_positive(value, value, nan),
            Bound::NonNegative => if_positive(-value, nan, value),
        });
        let mut stores = self.stores(pointer::OUT, program.evolved(), &program.derived);
        stores.extend(self.stores(pointer::SCRATCH, RESULTS, &[balanced_sum(&checked.collect::<Vec<_>>())]));
        self.compile(&stores, &|leaf| slot_of(leaf, pointer::OUT, 0, self.state.pitch, self.scratch_pitch()), &[])
    }

    /// The kernel that leaves a value of the row just completed in the scratch row, after the completion's result.
    pub fn foreseen(&self, value: Expr) -> RowKernel {
        let stores = self.stores(pointer::SCRATCH, RESULTS + 1, &[value]);
        self.compile(&stores, &|leaf| slot_of(leaf, pointer::OUT, 0, self.state.pitch, self.scratch_pitch()), &[])
    }

    /// The kernels that give the slots of a batch of ghost points, all in the scratch row.
    pub fn boundary(&self, program: &Program, is_exact: bool) -> BoundaryKernels {
        let kernel = |first: usize, values: &[Expr], read: usize| {
            let addresses =
                (RESULTS + first..).map(|slot| Address { pointer: pointer::SCRATCH, offset: (slot * BATCH) as isize });
            let stores: Vec<(Address, Expr)> = addresses.zip(values.iter().copied()).collect();
            self.compile(&stores, &|leaf| slot_of(leaf, pointer::SCRATCH, RESULTS + read, BATCH, BATCH), &[])
        };
        let projection = kernel(0, &program.projection, program.slots.len());
        let derived = kernel(program.evolved(), &program.derived, 0);
        BoundaryKernels {
            exact: is_exact.then(|| kernel(0, &program.initial, 0).kernel),
            needs_coordinates: projection.needs_coordinates || derived.needs_coordinates,
            projection: projection.kernel,
            derived: derived.kernel,
        }
    }
}

/// A pairwise sum. In a chain, each addition would wait for the one before.
fn balanced_sum(terms: &[Expr]) -> Expr {
    match terms {
        [] | [_] => terms.iter().copied().sum(),
        _ => balanced_sum(&terms[..terms.len() / 2]) + balanced_sum(&terms[terms.len() / 2..]),
    }
}

fn leaves(stores: &[(Address, Expr)]) -> impl Iterator<Item = Op> {
    let roots: Vec<Expr> = stores.iter().map(|&(_, value)| value).collect();
    topological(&roots, |_| true).into_iter().filter(|node| node.args().is_empty()).map(Expr::op)
}

fn coordinate(leaf: Op, scratch_pitch: usize) -> Address {
    let Op::Coordinate(axis) = leaf else { panic!("{leaf:?} has no place in a kernel") };
    Address { pointer: pointer::SCRATCH, offset: (usize::from(axis) * scratch_pitch) as isize }
}

/// Locates the leaves of a kernel that reads only its own point, with the state from slot `first` on at `pointer`.
fn slot_of(leaf: Op, pointer: usize, first: usize, pitch: usize, scratch_pitch: usize) -> Address {
    match leaf {
        Op::Load(place) => Address { pointer, offset: ((first + usize::from(place.slot)) * pitch) as isize },
        _ => coordinate(leaf, scratch_pitch),
    }
}
