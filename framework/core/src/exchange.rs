//! Moves boxes of values between the processes: for output, checkpoints, Fourier transforms, multigrid and refinement.
//!
//! Every process knows all the boxes and works out its own routes, so nothing is negotiated. All make their exchanges
//! in the same order, and messages between two ranks keep theirs, so one tag serves them all.

use std::collections::BTreeMap;

use crate::Span;
pub use crate::communicator::Channel;
use crate::communicator::{Communicator, Ticket};

/// A rank, and a box that it holds.
pub type Held = (usize, Span);

/// Part of one of this process's sources or targets, in that box's own indices.
pub struct Leg {
    /// Which of this process's sources or targets it belongs to, counted from 0.
    pub place: usize,
    /// The points of the part.
    pub span: Span,
}

/// What this process sends and receives in order to fill some boxes from others.
pub struct Routes {
    /// For each rank, the parts of one message.
    outgoing: BTreeMap<usize, Vec<Leg>>,
    incoming: BTreeMap<usize, Vec<Leg>>,
}

/// The messages of an exchange, on their way.
#[must_use]
pub struct Transit<'a> {
    routes: &'a Routes,
    communicator: &'a dyn Communicator,
    width: usize,
    /// A ticket for each incoming message, or `None` for this process's message to itself.
    tickets: Vec<Option<Ticket>>,
    own: Vec<f64>,
}

impl Routes {
    /// The routes of `rank` from the `sources` and their periodic images to the `targets`.
    pub fn new(rank: usize, sources: &[Held], targets: &[Held], periods: Option<[usize; 3]>) -> Routes {
        Routes::choosing(rank, [sources, targets], periods, |_, _| true)
    }

    /// The routes of `rank` that fill a border of `width` points around each of the `boxes`.
    pub fn around(rank: usize, boxes: &[Held], width: usize, periods: Option<[usize; 3]>) -> Routes {
        let grown: Vec<Held> = boxes.iter().map(|(rank, span)| (*rank, span.grown(width))).collect();
        Routes::choosing(rank, [boxes, &grown], periods, |[from, to], [own, image]| from != to || own != image)
    }

    fn choosing(
        rank: usize,
        [sources, targets]: [&[Held]; 2],
        periods: Option<[usize; 3]>,
        is_wanted: impl Fn([usize; 2], &[Span; 2]) -> bool,
    ) -> Routes {
        let own = |boxes: &[Held]| (0..boxes.len()).filter(|&n| boxes[n].0 == rank).collect::<Vec<_>>();
        let own_sources = own(sources);
        let own_targets = own(targets);
        let all = (0..sources.len()).collect::<Vec<_>>();
        let mut routes = Routes { outgoing: BTreeMap::new(), incoming: BTreeMap::new() };
        for (to, (receiver, target)) in targets.iter().enumerate() {
            let receiving = own_targets.binary_search(&to).ok();
            for &from in if receiving.is_some() { &all } else { &own_sources } {
                let (sender, source) = &sources[from];
                let images = source.images_in(target, periods).into_iter();
                for [original, image] in images.filter(|pair| is_wanted([from, to], pair)) {
                    if let Ok(place) = own_sources.binary_search(&from) {
                        routes.outgoing.entry(*receiver).or_default().push(Leg { place, span: original });
                    }
                    if let Some(place) = receiving {
                        routes.incoming.entry(*sender).or_default().push(Leg { place, span: image });
                    }
                }
            }
        }
        routes
    }

    /// The routes to and from other processes alone, and both ends of each that stays within this one.
    pub fn without_own(mut self, rank: usize) -> (Routes, Vec<[Leg; 2]>) {
        let [from, to] = [&mut self.outgoing, &mut self.incoming].map(|legs| legs.remove(&rank).unwrap_or_default());
        (self, from.into_iter().zip(to).map(Into::into).collect())
    }

    /// What this process sends, in the order in which it is packed.
    pub fn outgoing(&self) -> impl Iterator<Item = &Leg> {
        self.outgoing.values().flatten()
    }

    /// Starts an exchange of `width` numbers for each point, which `pack` appends. All processes call it together.
    pub fn send<'a>(
        &'a self,
        communicator: &'a dyn Communicator,
        width: usize,
        mut pack: impl FnMut(&Leg, &mut Vec<f64>),
    ) -> Transit<'a> {
        let rank = communicator.rank();
        let tag = Channel::Boxes.tag();
        let length = |legs: &[Leg]| width * legs.iter().map(|leg| leg.span.points()).sum::<usize>();
        let expect =
            |(&from, legs): (&usize, &Vec<Leg>)| (from != rank).then(|| communicator.expect(from, tag, length(legs)));
        let tickets = self.incoming.iter().map(expect).collect();
        let mut own = Vec::new();
        for (&to, legs) in &self.outgoing {
            let mut message = Vec::with_capacity(length(legs));
            legs.iter().for_each(|leg| pack(leg, &mut message));
            assert_eq!(message.len(), length(legs), "each point has `width` numbers");
            if to == rank { own = message } else { communicator.send(to, tag, message) }
        }
        Transit { routes: self, communicator, width, tickets, own }
    }

    /// A whole exchange of parts that are large and packed already, in the order of [`Routes::outgoing`]. Each is a
    /// message by itself, so none is copied. It gives those that arrive.
    pub fn carry(
        &self,
        communicator: &dyn Communicator,
        width: usize,
        parts: impl Iterator<Item = Vec<f64>>,
    ) -> Vec<(&Leg, Vec<f64>)> {
        let rank = communicator.rank();
        let tag = Channel::Boxes.tag();
        let expect = |from: usize, leg: &Leg| communicator.expect(from, tag, width * leg.span.points());
        let expected = self.incoming.iter().filter(|(from, _)| **from != rank);
        let expected: Vec<_> =
            expected.flat_map(|(&from, legs)| legs.iter().map(move |leg| (leg, expect(from, leg)))).collect();
        let mut own = self.incoming.get(&rank).into_iter().flatten();
        let mut arrived = Vec::new();
        for (to, part) in self.outgoing.iter().flat_map(|(&to, legs)| legs.iter().map(move |_| to)).zip(parts) {
            if to == rank {
                arrived.extend(own.next().map(|leg| (leg, part)))
            } else {
                communicator.send(to, tag, part)
            }
        }
        arrived.extend(expected.into_iter().map(|(leg, ticket)| (leg, communicator.wait(ticket))));
        communicator.finish_sends();
        arrived
    }
}

impl Transit<'_> {
    /// Waits for the numbers of each part of a target, which are as they were packed.
    pub fn receive(mut self, mut unpack: impl FnMut(&Leg, &[f64])) {
        for (legs, ticket) in self.routes.incoming.values().zip(self.tickets) {
            let message = ticket.map_or_else(|| std::mem::take(&mut self.own), |ticket| self.communicator.wait(ticket));
            legs.iter().fold(&message[..], |rest, leg| {
                let (own, rest) = rest.split_at(self.width * leg.span.points());
                unpack(leg, own);
                rest
            });
        }
        self.communicator.finish_sends();
    }
}

/// Sends each message to its rank, which need not expect it, and gives those for this one in the order of their
/// senders. All processes call it together.
pub fn deliver(communicator: &dyn Communicator, mut messages: BTreeMap<usize, Vec<f64>>) -> Vec<Vec<f64>> {
    let rank = communicator.rank();
    let tag = Channel::Boxes.tag();
    messages.retain(|_, message| !message.is_empty());
    let notices: Vec<f64> = messages.iter().flat_map(|(&to, message)| [to as f64, message.len() as f64]).collect();
    let expect = |(from, notices): (usize, Vec<f64>)| {
        let length = notices.chunks(2).find(|notice| notice[0] == rank as f64)?[1] as usize;
        Some((from != rank).then(|| communicator.expect(from, tag, length)))
    };
    let tickets: Vec<Option<Ticket>> =
        communicator.all_lists(&notices).into_iter().enumerate().filter_map(expect).collect();
    let mut own = messages.remove(&rank);
    messages.into_iter().for_each(|(to, message)| communicator.send(to, tag, message));
    let arrived = tickets.into_iter().filter_map(|it| it.map_or_else(|| own.take(), |it| Some(communicator.wait(it))));
    let arrived = arrived.collect();
    communicator.finish_sends();
    arrived
}

/// The sums of some numbers over all processes, which call it together. Their last bits depend on the ranks.
pub fn totals<const N: usize>(communicator: &dyn Communicator, own: [f64; N]) -> [f64; N] {
    let all = communicator.all_gather(&own);
    std::array::from_fn(|n| all.iter().skip(n).step_by(N).sum())
}

/// Converts blocks with their ranks to the form that [`Routes`] takes.
pub fn held(blocks: &[(usize, crate::Region)]) -> Vec<Held> {
    blocks.iter().map(|(rank, block)| (*rank, block.into())).collect()
}
