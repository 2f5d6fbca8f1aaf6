//! From linked expressions to ones that a kernel can compute.

mod base_spacing;
mod mirrors;

use std::collections::{BTreeMap, BTreeSet};

use cereus_compiler::tensor::SUBCYCLES;
use cereus_compiler::{ExprInternals, ExprMap, Op, Reduction, Stencils, intern, rewrite, topological};

pub(crate) use self::base_spacing::BaseSpacing;
pub(crate) use self::mirrors::Mirrors;
use crate::driver::{LEVEL, STATE, load_as};
use crate::{Component, Expr};

/// What an input that stands for a reduction reduces.
#[derive(Clone)]
pub(crate) struct Reduced {
    pub kind: Reduction,
    pub value: Expr,
    /// The inputs that the value depends on. To find them anew at every step can take longer than a small grid's pass.
    pub inputs: BTreeSet<&'static str>,
}

/// Replaces stored variables by loads, derivatives by stencils, and reductions by inputs.
pub(crate) struct Lowering {
    stencils: Stencils,
    base: Option<BaseSpacing>,
    pub mirrors: Mirrors,
    stored: ExprMap<Expr>,
    /// The reductions, by the names of the inputs that stand for them.
    pub reductions: BTreeMap<&'static str, Reduced>,
}

impl Lowering {
    /// `stored` holds the values of the slots from `first_slot` on.
    pub(crate) fn new(
        stencils: Stencils,
        base: Option<BaseSpacing>,
        mirrors: Mirrors,
        stored: &[(Component, Expr)],
        first_slot: usize,
    ) -> Lowering {
        let loads = stored.iter().zip(first_slot..).map(|(&(_, value), slot)| match value.unsigned() {
            (true, size) => (size, -load_as(STATE, slot, size)),
            (false, size) => (size, load_as(STATE, slot, size)),
        });
        Lowering { stencils, base, mirrors, stored: loads.collect(), reductions: BTreeMap::new() }
    }

    /// The inputs that lowered expressions depend on, directly or through reductions.
    pub fn inputs(&self, values: &[Expr]) -> BTreeSet<&'static str> {
        let name = |node: Expr| if let Op::Input(name) = node.op() { Some(name) } else { None };
        let direct = topological(values, |_| true).into_iter().filter_map(name);
        let within = |name| self.reductions.get(name).into_iter().flat_map(|reduced| reduced.inputs.iter().copied());
        direct.flat_map(|name| within(name).chain([name])).collect()
    }

    /// Some lowered values, and all that is reduced for them.
    pub fn with_reductions(&self, values: &[Expr]) -> Vec<Expr> {
        let reduced = self.inputs(values).into_iter().filter_map(|name| Some(self.reductions.get(name)?.value));
        reduced.chain(values.iter().copied()).collect()
    }

    /// If a lowered expression needs one reduction, and that is the maximum of a value that the slots give at each
    /// point without any routine's help, that value.
    pub fn pointwise_maximum(&self, value: Expr) -> Option<Expr> {
        let reduced: Vec<&Reduced> =
            self.inputs(&[value]).iter().filter_map(|name| self.reductions.get(name)).collect();
        let [&Reduced { kind: Reduction::Maximum, value, .. }] = reduced[..] else { return None };
        let is_at_hand = |node: Expr| match node.op() {
            Op::Load(place) => place.array == STATE && place.offset == [0; 3],
            Op::Input(name) => [LEVEL, SUBCYCLES].contains(&name),
            _ => true,
        };
        topological(&[value], |_| true).into_iter().all(is_at_hand).then_some(value)
    }

    /// Lowers expressions that are evaluated on a complete state, and so can load the derived slots.
    pub fn lower(&mut self, values: &[Expr]) -> Vec<Expr> {
        let values = rewrite(values, |node, _| self.stored.get(&node).copied());
        self.lower_without_slots(&values)
    }

    /// Lowers expressions that are computed before the derived slots are.
    pub(crate) fn lower_without_slots(&mut self, values: &[Expr]) -> Vec<Expr> {
        let values = self.base.map_or_else(|| values.to_vec(), |base| base.in_sums(values));
        rewrite(&self.stencils.expand(&values), |node, args| {
            let Op::Reduce(kind) = node.op() else { return None };
            // The name takes part in how operands are ordered, so it must not depend on what else is reduced.
            let name = intern(&format!("reduction {:x}", node.shape()));
            if !self.reductions.contains_key(name) {
                let value = self.mirrors.with_images(kind, args[0]);
                self.reductions.insert(name, Reduced { kind, value, inputs: self.inputs(args) });
            }
            Some(Expr::build(Op::Input(name), &[]))
        })
    }
}
