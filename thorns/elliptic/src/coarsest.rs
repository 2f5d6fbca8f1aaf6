//! Newton's method on the coarsest level, for the fields and the constants together.
//!
//! On a torus the Laplacian has constants in its kernel, and a solution exists only if the source averages to zero.
//! The system is regular once the global unknowns and their conditions border it, and this is where they are found.
//! The level has a few dozen points, so every process solves all of it, and gets the same bits.

use cereus_compiler::{Op, Place, intern};
use cereus_core::driver::Uniforms;
use cereus_core::{Component, Expr};

use crate::block_array::{Field, span};
use crate::kernel::Compiled;
use crate::level::Level;
use crate::problem::{OTHER, UNKNOWN};
use crate::symbolic::{variation, wrapped};

/// The most points that the coarsest level has.
pub(crate) const POINTS: usize = 64;

pub(crate) struct Coarsest<'a> {
    /// This process's copy of the whole level.
    whole: Level<'a>,
    /// How the equations, and the conditions, respond to a change of the fields that stands in the place of f.
    responses: [Compiled; 2],
}

/// The input that holds the change of a constant.
fn change_of(constant: Component) -> &'static str {
    intern(&format!("the change of {}", constant.name()))
}

/// The values of an undivided level as one list.
fn flattened(field: &Field) -> Vec<f64> {
    let mut values = Vec::new();
    field[0].pack(&span(&field[0].region, 0), &mut values);
    values
}

/// Sets the values of an undivided level from one list.
fn assign(field: &mut Field, mut values: &[f64]) {
    let all = span(&field[0].region, 0);
    field[0].unpack(&all, &mut values);
}

impl<'a> Coarsest<'a> {
    pub fn new(level: &Level<'a>) -> Coarsest<'a> {
        let problem = level.problem;
        let mut whole = Level::new(problem, level.lattice.undivided(), level.size);
        level.lattice.gather(&level.known, &mut whole.known[0]);
        whole.lattice.share(&mut whole.known);
        let direction = |leaf: Op| match leaf {
            Op::Load(place) if place.array == UNKNOWN => Some(Op::Load(Place { array: OTHER, ..place })),
            Op::Input(name) => problem.constants.iter().find(|c| c.name() == name).map(|&c| Op::Input(change_of(c))),
            _ => None,
        };
        let responses = [&problem.equations, &problem.conditions].map(|values| {
            let values = wrapped(values, whole.lattice.cells);
            whole.compile(&variation(&values, |leaf| Some(Expr::build(direction(leaf)?, &[]))))
        });
        Coarsest { whole, responses }
    }

    /// One of Newton's steps for the unknowns of `level` and the constants in `uniforms`.
    pub fn improve(&mut self, level: &mut Level, uniforms: &mut Uniforms) {
        let whole = &mut self.whole;
        level.lattice.gather(&level.unknown, &mut whole.unknown[0]);
        level.lattice.gather(&level.sides, &mut whole.sides[0]);
        whole.lattice.share(&mut whole.unknown);
        whole.targets.clone_from(&level.targets);
        let unmet = whole.defects(uniforms);
        let mut values = flattened(&whole.unknown);
        let defects = [flattened(&whole.spare), unmet].concat();

        let unit = |n: usize| (0..defects.len()).map(|m| f64::from(m == n)).collect::<Vec<_>>();
        let columns: Vec<Vec<f64>> = (0..defects.len()).map(|n| self.response(&unit(n), uniforms)).collect();
        let steps = solve(&columns, &defects, values.len());

        values.iter_mut().zip(&steps).for_each(|(value, step)| *value -= step);
        for (constant, step) in level.problem.constants.iter().zip(&steps[values.len()..]) {
            uniforms.inputs.entry(constant.name()).and_modify(|value| *value -= step);
        }
        assign(&mut self.whole.unknown, &values);
        self.whole.lattice.share(&mut self.whole.unknown);
        for block in &mut level.unknown {
            let points = span(&block.region, block.layout.ghost);
            let mut values = Vec::new();
            self.whole.unknown[0].pack(&points, &mut values);
            block.unpack(&points, &mut &values[..]);
        }
    }

    /// The Jacobian times a change of the fields and then of the constants.
    fn response(&mut self, change: &[f64], uniforms: &Uniforms) -> Vec<f64> {
        let Coarsest { whole, responses: [equations, conditions] } = self;
        let mut uniforms = uniforms.clone();
        let constants = whole.problem.constants.iter().map(|&constant| change_of(constant));
        uniforms.inputs.extend(constants.rev().zip(change.iter().rev().copied()));
        assign(&mut whole.sides, change);
        whole.lattice.share(&mut whole.sides);
        let mut out = whole.lattice.zeros(whole.problem.fields.len());
        equations.evaluate(&whole.operands(&uniforms), &mut out);
        [flattened(&out), whole.means(conditions, &uniforms)].concat()
    }
}

/// Solves the linear system that has these `columns` and this right `side`. If it is singular, the result is NaN.
///
/// The equations have different units, so each is first scaled by its largest coefficient in the `leading` columns.
fn solve(columns: &[Vec<f64>], side: &[f64], leading: usize) -> Vec<f64> {
    let mut matrix = Vec::new();
    let mut scaled_side = Vec::new();
    for (row, value) in side.iter().enumerate() {
        let largest = columns[..leading].iter().fold(0.0, |most, column| column[row].abs().max(most));
        let scale = if largest > 0.0 { largest } else { 1.0 };
        matrix.extend(columns.iter().map(|column| column[row] / scale));
        scaled_side.push(value / scale);
    }
    cereus_dense::solve(&matrix, &scaled_side)
}
