//! The values of expressions on the state, and their way to the ranks that ask for them.

use std::rc::Rc;

use cereus_compiler::Evaluator;
use ndarray::{Array4, ArrayView4, CowArray, Ix4, s};

use super::State;
use crate::exchange::{Held, Leg, Routes, held};
use crate::{Expr, Region, Span};

impl State {
    /// The values of uniform expressions. All ranks call it.
    pub fn scalars(&mut self, values: &[Expr]) -> Vec<f64> {
        self.prepare(values);
        let values = Evaluator::new(values).with(&|leaf| self.uniforms.value(leaf, self.grid.spacing()));
        // Adding zero turns −0 into 0.
        values.into_iter().map(|value| value + 0.0).collect()
    }

    /// The values on part of one of this process's blocks.
    pub fn evaluate(&mut self, level: usize, values: &[Expr], region: &Region) -> Array4<f64> {
        self.uniforms.level = level;
        let values = self.mesh.evaluate(values, region, &self.uniforms);
        self.uniforms.level = 0;
        values
    }

    /// The values on a region, on rank 0. All ranks call it.
    pub fn gather(&mut self, level: usize, values: &[Expr], region: &Region) -> Option<Array4<f64>> {
        self.fetch(level, values, &[(0, region.into())]).pop()
    }

    /// The values on this rank's boxes among the `targets`, which may reach round a periodic grid. All ranks call it.
    pub fn fetch(&mut self, level: usize, values: &[Expr], targets: &[Held]) -> Vec<Array4<f64>> {
        self.prepare(values);
        self.fetch_prepared(level, values, targets)
    }

    /// Does what [`State::fetch`] does, for values whose reductions [`State::prepare`] has computed already.
    pub fn fetch_prepared(&mut self, level: usize, values: &[Expr], targets: &[Held]) -> Vec<Array4<f64>> {
        let rank = self.communicator.rank();
        let own: Vec<&Span> = targets.iter().filter(|(holder, _)| *holder == rank).map(|(_, span)| span).collect();
        let shape = |span: &Span| (values.len(), span.extent()[2], span.extent()[1], span.extent()[0]);
        let mut arrays: Vec<Option<Array4<f64>>> = vec![None; own.len()];
        let communicator = Rc::clone(&self.communicator);
        let periods = self.mesh.hierarchy().grid(level).periods();
        let routes = Routes::new(rank, &held(self.mesh.owners(level)), targets, periods);
        let mut put = |leg: &Leg, part: CowArray<f64, Ix4>| {
            let whole = own[leg.place];
            let [x, y, z] = leg.span.counted_from(own[leg.place].start()).0;
            match &mut arrays[leg.place] {
                array if leg.span == *whole => *array = Some(part.into_owned()),
                array => {
                    array.get_or_insert_with(|| Array4::zeros(shape(whole))).slice_mut(s![.., z, y, x]).assign(&part)
                }
            }
        };
        // What a rank has itself need not be copied through a message.
        let (routes, at_hand) = routes.without_own(rank);
        let transit = routes.send(&*communicator, values.len(), |leg, message| {
            message.extend(self.evaluate(level, values, &leg.span.region()).into_raw_vec_and_offset().0);
        });
        at_hand.iter().for_each(|[from, to]| put(to, self.evaluate(level, values, &from.span.region()).into()));
        transit.receive(|leg, numbers| {
            put(leg, ArrayView4::from_shape(shape(&leg.span), numbers).expect("there is one value a point").into());
        });
        arrays.into_iter().zip(own).map(|(array, span)| array.unwrap_or_else(|| Array4::zeros(shape(span)))).collect()
    }
}
