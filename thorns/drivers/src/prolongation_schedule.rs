//! Takes values from a level to some points of each block of the next finer one.

use std::rc::Rc;

use cereus_core::driver::Communicator;
use cereus_core::exchange::Routes;

use crate::dense_output::blend;
use crate::packed::Packed;
use crate::parallel::{for_each, threads_for};
use crate::prolongation::{PartlyProlonged, Prolongation};

/// The messages and the interpolations of one prolongation between two levels.
pub(crate) struct ProlongationSchedule {
    pub routes: Routes,
    /// This rank's parts of the finer level, each with the index of its block among this rank's blocks.
    pub parts: Vec<(usize, Prolongation)>,
    pub communicator: Rc<dyn Communicator>,
}

impl ProlongationSchedule {
    /// Sends the coarser level's `outgoing` boxes, which have `width` values at each point. Gives the values for each
    /// of this rank's parts, prolonged along the first axis.
    pub fn exchange(&self, width: usize, outgoing: impl Iterator<Item = Packed>) -> Vec<Packed> {
        let communicator = &*self.communicator;
        let mut coarse: Vec<Option<Packed>> = self.parts.iter().map(|_| None).collect();
        let arrived = self.routes.carry(communicator, width, outgoing.map(|leg| leg.values));
        let needed: usize = self.parts.iter().map(|(_, part)| part.coarse.points()).sum();
        assert_eq!(arrived.iter().map(|(leg, _)| leg.span.points()).sum::<usize>(), needed, "the finer boxes nest");
        for (leg, values) in arrived {
            let (_, part) = &self.parts[leg.place];
            let span = part.coarse.clone();
            if leg.span == span {
                coarse[leg.place] = Some(Packed { span, width, values });
            } else {
                let whole = coarse[leg.place].get_or_insert_with(|| Packed::borrowed(span, width, communicator));
                whole.put(&leg.span, &values);
                communicator.recycle(values);
            }
        }
        let coarse: Vec<Packed> = coarse.into_iter().flatten().collect();
        let mut halfway: Vec<Packed> =
            self.parts.iter().map(|(_, part)| Packed::borrowed(part.halfway(), width, communicator)).collect();
        let work = self.parts.iter().zip(&coarse).zip(&mut halfway).collect();
        for_each(work, threads(&coarse), &|| {}, |(((_, part), coarse), halfway), _| part.begin(coarse, halfway));
        self.recycle(coarse);
        halfway
    }

    /// Sorts the result of [`Self::exchange`] into one list for each of this rank's `blocks`.
    pub fn by_block(&self, received: Vec<Packed>, blocks: usize) -> Vec<Vec<PartlyProlonged<'_>>> {
        let mut all: Vec<Vec<PartlyProlonged>> = (0..blocks).map(|_| Vec::new()).collect();
        self.parts
            .iter()
            .zip(received)
            .for_each(|((place, prolongation), values)| all[*place].push(PartlyProlonged { prolongation, values }));
        all
    }

    /// The values on one block's parts for each stage of its step. A stage's values are the sum of the coarser step's
    /// `history`, weighted with that stage's `shares`.
    pub fn for_stages(
        &self,
        history: &[Vec<Packed>],
        block: usize,
        shares: &[Vec<f64>],
    ) -> Vec<Vec<PartlyProlonged<'_>>> {
        let own = self.parts.iter().enumerate().filter(|(_, (place, _))| *place == block);
        let (own, prolongations): (Vec<usize>, Vec<_>) = own.map(|(n, (_, part))| (n, part)).unzip();
        let allocate = |like: &Packed| Packed::borrowed(like.span.clone(), like.width, &*self.communicator);
        let mut states: Vec<Vec<Packed>> =
            own.iter().map(|&part| shares.iter().map(|_| allocate(&history[0][part])).collect()).collect();
        for_each(own.iter().zip(&mut states).collect(), threads(&history[0]), &|| {}, |(&part, states), _| {
            blend(&history.iter().map(|entry| &entry[part]).collect::<Vec<_>>(), shares, states);
        });
        let mut all: Vec<Vec<PartlyProlonged>> = shares.iter().map(|_| Vec::new()).collect();
        for (prolongation, states) in prolongations.into_iter().zip(states) {
            all.iter_mut().zip(states).for_each(|(stage, values)| stage.push(PartlyProlonged { prolongation, values }));
        }
        all
    }

    /// Gives the buffers of some parts back to the communicator.
    pub fn recycle(&self, parts: impl IntoIterator<Item = Packed>) {
        parts.into_iter().for_each(|part| self.communicator.recycle(part.values));
    }
}

fn threads(parts: &[Packed]) -> usize {
    threads_for(parts.iter().map(|part| part.span.points()).sum())
}
