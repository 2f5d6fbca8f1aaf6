//! The problem on one grid: F(u) = f at every point, and ⟨G(u)⟩ = g. Where it is the finest, f and g are zero.
//!
//! Chebyshev smoothing: Adams, Brezina, Hu and Tuminaro, J. Comput. Phys. 188, 593 (2003).

use std::f64::consts::PI;

use cereus_compiler::Op;
use cereus_core::Expr;
use cereus_core::driver::{Uniforms, load};
use cereus_core::functions::abs;

use crate::block_array::Field;
use crate::kernel::{Compiled, Operands};
use crate::lattice::Lattice;
use crate::problem::{OTHER, Problem, UNKNOWN};
use crate::symbolic::{slope, wrapped};

/// The sweeps of one smoothing.
const SWEEPS: usize = 4;
/// The eigenvalues of the operator over its diagonal that smoothing has to damp. For the Laplacian, the waves that the
/// next level cannot hold lie between 0.30 and 2.22 at any of the orders; the margins are for anisotropy.
const ROUGH: [f64; 2] = [0.25, 2.4];
/// The input that holds the weight of a sweep.
const WEIGHT: &str = "the weight of the sweep";

pub(crate) struct Level<'a> {
    pub problem: &'a Problem,
    pub lattice: Lattice,
    /// The sides of the box.
    pub size: [f64; 3],
    pub known: Field,
    /// The unknowns u. Their ghost points, and those of `known`, are always filled.
    pub unknown: Field,
    /// The right sides f.
    pub sides: Field,
    /// The targets g of the means.
    pub targets: Vec<f64>,
    /// Room for one more value of each unknown.
    pub spare: Field,
    sweep: Compiled,
    defect: Compiled,
    conditions: Compiled,
}

impl<'a> Level<'a> {
    pub fn new(problem: &'a Problem, lattice: Lattice, size: [f64; 3]) -> Level<'a> {
        let fields = problem.fields.len();
        let weight = Expr::build(Op::Input(WEIGHT), &[]);
        let equations = wrapped(&problem.equations, lattice.cells);
        let defects: Vec<Expr> = (0..fields).map(|n| equations[n] - load(OTHER, n)).collect();
        let newton = |n: usize| load(UNKNOWN, n) - weight * defects[n] / slope(equations[n], n, [0; 3]);
        Level {
            problem,
            size,
            known: lattice.zeros(problem.known_slots()),
            unknown: lattice.zeros(fields),
            sides: lattice.zeros(fields),
            targets: vec![0.0; problem.constants.len()],
            spare: lattice.zeros(fields),
            sweep: compile(problem, &lattice, &(0..fields).map(newton).collect::<Vec<_>>()),
            defect: compile(problem, &lattice, &defects),
            conditions: compile(problem, &lattice, &problem.conditions),
            lattice,
        }
    }

    pub fn compile(&self, values: &[Expr]) -> Compiled {
        compile(self.problem, &self.lattice, values)
    }

    pub fn operands<'b>(&'b self, uniforms: &'b Uniforms) -> Operands<'b> {
        let spacing = [0, 1, 2].map(|axis| self.size[axis] / self.lattice.cells[axis] as f64);
        Operands { arrays: [&self.known, &self.unknown, &self.sides], uniforms, spacing }
    }

    pub fn evaluate_into_spare(&mut self, kernel: impl Fn(&Self) -> &Compiled, uniforms: &Uniforms) {
        let mut out = std::mem::take(&mut self.spare);
        kernel(self).evaluate(&self.operands(uniforms), &mut out);
        self.spare = out;
    }

    pub fn means(&self, kernel: &Compiled, uniforms: &Uniforms) -> Vec<f64> {
        kernel.means(&self.operands(uniforms), &*self.lattice.communicator, self.lattice.points())
    }

    /// Leaves F(u) − f in `spare`.
    pub fn evaluate_defects(&mut self, uniforms: &Uniforms) {
        self.evaluate_into_spare(|level| &level.defect, uniforms);
    }

    /// ⟨G(u)⟩.
    pub fn conditions(&self, uniforms: &Uniforms) -> Vec<f64> {
        self.means(&self.conditions, uniforms)
    }

    /// Leaves F(u) − f in `spare`, and returns ⟨G(u)⟩ − g.
    pub fn defects(&mut self, uniforms: &Uniforms) -> Vec<f64> {
        self.evaluate_defects(uniforms);
        self.conditions(uniforms).iter().zip(&self.targets).map(|(mean, target)| mean - target).collect()
    }

    /// Sweeps of the Jacobi–Newton method, whose weights make a Chebyshev polynomial. No point's new value depends on
    /// another's, so the division among threads and processes cannot matter.
    pub fn smooth(&mut self, uniforms: &Uniforms) {
        let mut uniforms = uniforms.clone();
        let [low, high] = ROUGH;
        for n in 0..SWEEPS {
            let root = (high + low) / 2.0 + (high - low) / 2.0 * (PI * (n as f64 + 0.5) / SWEEPS as f64).cos();
            uniforms.inputs.insert(WEIGHT, 1.0 / root);
            self.evaluate_into_spare(|level| &level.sweep, &uniforms);
            std::mem::swap(&mut self.unknown, &mut self.spare);
            self.lattice.share(&mut self.unknown);
        }
    }

    /// How strongly the equations tie a point to its neighbours along each axis. For the Laplacian it is ∝ γ^ii/Δ².
    pub fn couplings(&self, uniforms: &Uniforms) -> [f64; 3] {
        let coupling = |axis: usize| {
            let share = |(n, &equation): (usize, &Expr)| {
                let at = |distance: i8| slope(equation, n, [0, 1, 2].map(|a| distance * i8::from(a == axis)));
                abs((at(-1) + at(1)) / at(0))
            };
            self.problem.equations.iter().enumerate().map(share).sum()
        };
        let means = self.means(&self.compile(&[0, 1, 2].map(coupling)), uniforms);
        [means[0], means[1], means[2]]
    }
}

fn compile(problem: &Problem, lattice: &Lattice, values: &[Expr]) -> Compiled {
    let slots = [problem.known_slots(), problem.fields.len(), problem.fields.len()];
    Compiled::new(values, slots.map(|slots| lattice.layout(slots)))
}
