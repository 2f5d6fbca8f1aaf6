//! Keeps the densities under shock-capturing fluxes from going negative, whatever the stages of the integrator.
//!
//! A step's result is the running sum, to which each stage adds its slope. So each such density gets a second slot that
//! holds that sum, with ghost points, and the fluxes of a stage never take more than it has. The states between the
//! stages only serve to give slopes. They are cut off at zero, and no mass is lost or made by that.

use cereus_compiler::weno::OUTFLOW;
use cereus_compiler::{Difference, Op, rewrite};

use super::link::Linked;
use crate::driver::{STATE, SUM, load_named, step};
use crate::functions::{if_positive, max};
use crate::{Expr, Grid};

/// This share of a reserve is never spent, so that rounding cannot make it negative.
const SLACK: f64 = 1e-9;
/// Below this size numbers have too few digits for [`SLACK`] to protect them.
const UNDERFLOW: f64 = 1e-300;

pub(super) struct Reserves {
    /// The slot of each density, and that of its reserve.
    slots: Vec<[usize; 2]>,
    faces: usize,
}

impl Reserves {
    /// Adds the slots to the evolved ones.
    pub fn new(linked: &mut Linked, grid: &Grid) -> Reserves {
        let mut slots = Vec::<[usize; 2]>::new();
        let evolved = &mut linked.evolved;
        linked.rates = rewrite(&linked.rates, |node, args| {
            let (Op::Difference(Difference::Reserve, _), Op::Load(place)) = (node.op(), args.first()?.op()) else {
                return None;
            };
            slots.push([place.slot.into(), evolved.len()]);
            evolved.push(evolved[usize::from(place.slot)].reserve());
            Some(load_named(STATE, evolved.len() - 1, evolved.last()?.name()))
        });
        for &[density, reserve] in &slots {
            linked.rates.push(linked.rates[density]);
            linked.initial.push(linked.initial[density]);
            linked.projected[0].push(load_named(STATE, reserve, linked.evolved[reserve].name()));
            linked.projected[1].push(linked.projected[1][density]);
        }
        Reserves { slots, faces: 2 * grid.region().extent().into_iter().filter(|&points| points > 1).count().max(1) }
    }

    /// The `rates` of a stage that has this weight in the step.
    pub fn rates(&self, rates: &[Expr], weight: f64) -> Vec<Expr> {
        let outflow = (1.0 - SLACK) / (self.faces as f64 * weight.abs().max(SLACK)) / step();
        rewrite(rates, |node, _| (node.op() == Op::Input(OUTFLOW)).then_some(outflow))
    }

    /// Amends the `state` that a stage makes. `sum` is its running sum, which is empty if that has not changed.
    pub fn amend(&self, linked: &Linked, state: &mut [Expr], sum: &[Expr], is_last: bool) {
        for &[density, reserve] in &self.slots {
            let positive = max(state[density], 0.0.into());
            if is_last {
                state[density] = if_positive(state[density] + UNDERFLOW, positive, state[density]);
            } else {
                let left =
                    sum.get(reserve).copied().unwrap_or(load_named(SUM, reserve, linked.evolved[reserve].name()));
                (state[density], state[reserve]) = (positive, max(left, 0.0.into()));
            }
        }
    }
}
