//! Equations that run on a thorn's own points, such as particles, and not on those of the grid.
#![allow(unsafe_code)]

use cereus_compiler::{Address, BoundKernel, Buffer, ExprMap, InstructionSet, Kernel, Op, Prefetch, Rows, Workspace};
use cereus_compiler::{rewrite, topological};

use crate::driver::load;
use crate::{Error, Expr, Result};

/// The number of points that a [`Batch`] holds.
pub const BATCH: usize = 32;

/// Expressions compiled to vector instructions. A point's result does not depend on the others in its batch.
pub struct Vectorised {
    kernel: Kernel,
    outputs: usize,
    inputs: usize,
}

impl Vectorised {
    /// Compiles `values` as functions of `inputs`, with the numbers of `constants` folded in. Inputs and constants may
    /// be any parts of the values, such as variables and their derivatives, and nothing else in those may vary.
    pub fn new(values: &[Expr], inputs: &[Expr], constants: &[(Expr, f64)]) -> Result<Vectorised> {
        let loads = inputs.iter().zip(values.len()..).map(|(&input, row)| (input, load(0, row)));
        let meanings: ExprMap<Expr> = loads.chain(constants.iter().map(|&(it, number)| (it, number.into()))).collect();
        let is_unknown = |node: &Expr| {
            let is_leaf = node.args().is_empty() && node.as_number().is_none();
            !meanings.contains_key(node) && (is_leaf || matches!(node.op(), Op::Difference(..) | Op::Reduce(_)))
        };
        if let Some(unknown) = topological(values, |node| !meanings.contains_key(&node)).into_iter().find(is_unknown) {
            return Err(Error::failure(format!("vectorised equations need {:?}, which is no input", unknown.op())));
        }
        let row = |row: usize| Address { pointer: 0, offset: (row * BATCH) as isize };
        let stores: Vec<_> = (0..).map(row).zip(rewrite(values, |node, _| meanings.get(&node).copied())).collect();
        let locate = |leaf: Op| match leaf {
            Op::Load(place) => row(place.slot.into()),
            _ => unreachable!("{leaf:?} is no input"),
        };
        let rows = Rows { in_order: None, locate: &locate, prefetch: Prefetch::default() };
        let kernel = Kernel::compile(&stores, rows, InstructionSet::available()[0]);
        Ok(Vectorised { kernel, outputs: values.len(), inputs: inputs.len() })
    }

    /// Makes a batch, in which one thread can evaluate the equations.
    pub fn batch(&self) -> Batch<'_> {
        Batch {
            equations: self,
            kernel: self.kernel.bind(&|_| f64::NAN),
            buffer: Buffer::default(),
            workspace: Workspace::default(),
        }
    }
}

/// The inputs and the results of [`Vectorised`] equations at up to [`BATCH`] points.
pub struct Batch<'a> {
    equations: &'a Vectorised,
    kernel: BoundKernel<'a>,
    /// A row for each result, and then one for each input.
    buffer: Buffer,
    workspace: Workspace,
}

impl Batch<'_> {
    /// A row for each input, to be filled with its value at each point.
    #[inline]
    pub fn inputs(&mut self) -> &mut [[f64; BATCH]] {
        let Vectorised { outputs, inputs, .. } = *self.equations;
        &mut self.buffer.reserve((outputs + inputs) * BATCH).as_chunks_mut().0[outputs..outputs + inputs]
    }

    /// Evaluates the equations at the first `points` points of the batch, and gives a row of results for each value.
    ///
    /// # Panics
    /// If there are more points than a batch holds.
    pub fn evaluate(&mut self, points: usize) -> &[[f64; BATCH]] {
        assert!(points <= BATCH, "a batch holds {BATCH} points");
        let Vectorised { outputs, inputs, .. } = *self.equations;
        let rows = self.buffer.reserve((outputs + inputs) * BATCH);
        // SAFETY: the kernel touches only these rows, which are borrowed, and which hold a whole number of vectors.
        unsafe { self.kernel.run(&[rows.as_mut_ptr()], points, &mut self.workspace) };
        &rows.as_chunks().0[..outputs]
    }
}
