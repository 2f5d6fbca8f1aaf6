//! Sums and maxima over the grid, which are the same to the bit however it is divided.

use cereus_compiler::Reduction;

use super::State;
use crate::Expr;
use crate::driver::{ExactSum, Partial, greater};

impl State {
    /// Drops the reductions, which no longer hold once the state has changed.
    pub fn forget_reductions(&mut self) {
        self.uniforms.inputs.retain(|name, _| !self.lowering.reductions.contains_key(name));
    }

    /// Computes the reductions that `values` need, in as few passes as their nesting allows. All ranks call it.
    pub fn prepare(&mut self, values: &[Expr]) {
        let inputs = self.lowering.inputs(values).into_iter().filter(|name| !self.uniforms.inputs.contains_key(name));
        let mut waiting: Vec<&str> = inputs.filter(|name| self.lowering.reductions.contains_key(name)).collect();
        while !waiting.is_empty() {
            let before = waiting.clone();
            let all = &self.lowering.reductions;
            let is_ready = |name: &mut &str| all[name].inputs.iter().all(|input| !before.contains(input));
            let names: Vec<&str> = waiting.extract_if(.., is_ready).collect();
            let ready: Vec<_> = names.iter().map(|name| (all[name].kind, all[name].value)).collect();
            let results = self.reduce(&ready);
            self.uniforms.inputs.extend(names.into_iter().zip(results));
        }
    }

    fn reduce(&mut self, reductions: &[(Reduction, Expr)]) -> Vec<f64> {
        let partials = match (reductions, self.mesh.foreseen()) {
            (&[(Reduction::Maximum, value)], Some(maximum)) if Some(value) == self.regridding.program.foreseen => {
                vec![Partial { maximum, ..Partial::empty() }]
            }
            _ => self.mesh.reduce(reductions, &self.uniforms),
        };
        let mut message = Vec::new();
        for (partial, (kind, _)) in partials.iter().zip(reductions) {
            match kind {
                Reduction::Sum => message.extend(partial.sum.to_message()),
                Reduction::Maximum => message.push(partial.maximum),
            }
        }
        let all = self.communicator.all_gather(&message);
        let mut at = 0;
        let total = |(kind, _): &(Reduction, Expr)| {
            let shares = all.chunks(message.len()).map(|share| &share[at..]);
            let (value, length) = match kind {
                Reduction::Sum => (
                    shares.map(ExactSum::from_message).fold(ExactSum::default(), ExactSum::merged).value(),
                    ExactSum::MESSAGE,
                ),
                Reduction::Maximum => (shares.map(|share| share[0]).fold(f64::NEG_INFINITY, greater), 1),
            };
            at += length;
            value
        };
        reductions.iter().map(total).collect()
    }
}
