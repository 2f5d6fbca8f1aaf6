//! A thorn's equations, in terms of the solver's own arrays.

use cereus_compiler::{ExprMap, Op, reach, rewrite, topological};
use cereus_core::driver::load;
use cereus_core::{Component, Equations, Error, Expr, Result, Stencils};

/// The array of the coefficients.
pub(crate) const KNOWN: u8 = 0;
/// The array of the unknown fields.
pub(crate) const UNKNOWN: u8 = 1;
/// A second array with a slot for each unknown field: the right sides, or a change of the unknowns.
pub(crate) const OTHER: u8 = 2;

pub(crate) struct Problem {
    /// The unknowns on the grid.
    pub fields: Vec<Component>,
    /// The global unknowns. In the equations they are inputs.
    pub constants: Vec<Component>,
    /// The coefficients, as the rest of the run knows them.
    pub known: Vec<Expr>,
    /// For each field, what must vanish at every point.
    pub equations: Vec<Expr>,
    /// For each constant, what must vanish on average.
    pub conditions: Vec<Expr>,
    /// The variable that each field, and then each constant, is a component of.
    pub variables: Vec<&'static str>,
    /// Whether the run has finer levels. Two slots then follow the coefficients: a point's weight in a mean, and 1 if
    /// it is the finest at its place.
    pub is_refined: bool,
}

/// The input that holds the value of a global unknown.
pub(crate) fn input(constant: Component) -> Expr {
    Expr::build(Op::Input(constant.name()), &[])
}

impl Problem {
    pub fn new(equations: &Equations, stencils: Stencils, is_refined: bool) -> Result<Problem> {
        let mut rates = equations.rates().unwrap_or_default();
        rates.sort_by_key(|(_, component, _)| component.is_global());
        let (constants, fields): (Vec<Component>, Vec<Component>) =
            rates.iter().map(|&(_, component, _)| component).partition(|component| component.is_global());
        if fields.is_empty() {
            return Err(Error::input(
                "the equations of a steady state must write only time derivatives, at least one of them on the grid",
            ));
        }
        let mut leaves: ExprMap<Expr> = constants.iter().map(|&constant| (constant.value(), input(constant))).collect();
        leaves.extend(fields.iter().enumerate().map(|(slot, field)| (field.value(), load(UNKNOWN, slot))));

        // A formula of the coordinates is stored whole, since the coordinates themselves are not periodic.
        let is_known = |node: Expr| match node.op() {
            Op::Symbol(_) => !leaves.contains_key(&node),
            Op::Time | Op::Reduce(_) => true,
            _ => node.is_analytic() && !node.is_uniform(),
        };
        let values: Vec<Expr> = rates.iter().map(|&(_, _, rate)| rate).collect();
        let mut known = topological(&values, |node| !is_known(node));
        known.retain(|&node| is_known(node));
        leaves.extend(known.iter().enumerate().map(|(slot, &node)| (node, load(KNOWN, slot))));

        let mut equations = stencils.expand(&rewrite(&values, |node, _| leaves.get(&node).copied()));
        let conditions = equations.split_off(fields.len());
        let variables = rates.iter().map(|&(variable, ..)| variable).collect();
        Ok(Problem { fields, constants, known, equations, conditions, variables, is_refined })
    }

    pub fn known_slots(&self) -> usize {
        self.known.len() + 2 * usize::from(self.is_refined)
    }

    /// Values whose means on the run's levels add up to the mean over the grid.
    pub fn weighted(&self, values: &[Expr]) -> Vec<Expr> {
        self.times(self.known.len(), values)
    }

    /// Values that are zero where a finer level has the place.
    pub fn where_finest(&self, values: &[Expr]) -> Vec<Expr> {
        self.times(self.known.len() + 1, values)
    }

    fn times(&self, slot: usize, values: &[Expr]) -> Vec<Expr> {
        values.iter().map(|&value| if self.is_refined { load(KNOWN, slot) * value } else { value }).collect()
    }

    /// How many arrays of the grid's size the solver holds. The coarse levels add a seventh, if all axes are halved.
    pub fn arrays(&self) -> usize {
        ((self.known_slots() + 3 * self.fields.len()) * 8).div_ceil(7)
    }

    /// How many points away the equations and conditions read.
    pub fn reach(&self) -> usize {
        reach(&self.equations).max(reach(&self.conditions))
    }
}
