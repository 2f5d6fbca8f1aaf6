//! Fills ghost points: from the block's other end, from other ranks, or from what lies outside the box.
//!
//! Filling is started as soon as the planes exist, and waited for only when they are needed. A plane gets its ghost
//! points along x and y first, and is sent with them, so edges and corners come out right. Ghost planes travel whole,
//! from one rank's pool straight into the other's; the narrow sides are packed into messages.
#![allow(unsafe_code)]

use std::ops::Range;

use cereus_core::Span;
use cereus_core::driver::{Communicator, Continuation, Ticket};
use cereus_core::exchange::Channel;

use crate::boundary::OuterValues;
use crate::decomposition::Placement;
use crate::faces::BoundaryFace;
use crate::parallel::{for_each, threads_for};
use crate::plane::{Plane, PlaneLayout, Rectangle};
use crate::storage::Stack;

/// A thread copies about this many points to or from a message at a time.
const COPIED_AT_A_TIME: usize = 512;

/// The ghost points along x and y of some planes, on their way.
struct Pending {
    planes: Range<isize>,
    messages: Vec<(Ticket, Rectangle)>,
    /// Whether the ghost rows are then to be filled from the plane's other end.
    wrap_rows: bool,
}

/// The slots of an array whose ghost points are filled.
pub(crate) struct GhostedSlots<'a> {
    pub layout: PlaneLayout,
    pub slots: &'a [usize],
    /// How each slot of the array continues beyond a face that reflects or radiates.
    pub continuations: &'a [Continuation],
}

/// The tags of the messages to and from the rank in a `direction`, for the array with that `number`.
pub fn message_tags(number: usize, direction: [isize; 3]) -> [u16; 2] {
    [1, -1].map(|sign| Channel::Ghosts(number, direction.map(|step| sign * step)).tag())
}

/// An array whose ghost points are being filled.
pub(crate) struct Ghosted<'a> {
    pub stack: Stack,
    pub layout: PlaneLayout,
    pub placement: &'a Placement,
    pub communicator: &'a dyn Communicator,
    /// The slots whose ghost points are filled.
    pub slots: &'a [usize],
    continuations: &'a [Continuation],
    outside: Option<OuterValues<'a>>,
    /// Tells this array's messages from those of the others.
    number: usize,
    pending: Vec<Pending>,
    /// The planes that are being sent, and the ghost planes that are being received.
    in_transit: Vec<(isize, Ticket)>,
}

impl<'a> Ghosted<'a> {
    pub fn new(
        number: usize,
        stack: Stack,
        GhostedSlots { layout, slots, continuations }: GhostedSlots<'a>,
        placement: &'a Placement,
        communicator: &'a dyn Communicator,
        outside: Option<OuterValues<'a>>,
    ) -> Ghosted<'a> {
        Ghosted {
            stack,
            layout,
            placement,
            communicator,
            slots,
            continuations,
            outside,
            number,
            pending: Vec::new(),
            in_transit: Vec::new(),
        }
    }

    /// Starts to fill the ghost points along x and y of some planes. Rows that wrap along x must have their ghost
    /// points already.
    pub fn share_sides(&mut self, planes: Range<isize>) {
        let sides = |axis: usize| if self.placement.wraps(axis) { 0..=0 } else { -1..=1 };
        let directions: Vec<[isize; 3]> = sides(1).flat_map(|y| sides(0).map(move |x| [x, y, 0])).collect();
        let mut messages = Vec::new();
        let mut outside = Vec::new();
        for direction in directions.into_iter().filter(|&direction| direction != [0; 3]) {
            let edge = self.rectangle(direction, false);
            let ghosts = self.rectangle(direction, true);
            match self.placement.neighbour(direction) {
                Some(rank) => messages.push((self.exchange_side(rank, direction, planes.clone(), &edge), ghosts)),
                None => outside.push(ghosts),
            }
        }
        self.fill_outside(planes.clone(), &outside);
        let pending = Pending { planes, messages, wrap_rows: self.placement.wraps(1) };
        if pending.messages.is_empty() { self.receive(pending) } else { self.pending.push(pending) }
    }

    /// Starts to exchange ghost planes with the neighbours along z.
    pub fn share_ends(&mut self) {
        if self.placement.wraps(2) {
            return;
        }
        let Stack { nz, ghost, .. } = self.stack;
        for (side, edge, planes) in [(-1, 0..ghost, -ghost..0), (1, nz - ghost..nz, nz..nz + ghost)] {
            if let Some(rank) = self.placement.neighbour([0, 0, side]) {
                self.wait_for(edge.clone());
                edge.zip(planes).for_each(|(own, ghost)| self.exchange_plane(rank, side, own, ghost));
            }
        }
    }

    /// Fills ghost planes that lie outside the box.
    pub fn fill_end(&mut self, planes: Range<isize>) {
        match BoundaryFace::new(self.placement, 2, usize::from(planes.start >= 0)) {
            Some(face) if !planes.is_empty() => {
                self.wait_for(face.sources(self.stack.ghost));
                face.fill(&mut self.stack, planes, self.slots, self.continuations);
            }
            _ => {
                self.fill_outside(planes.clone(), &[Rectangle { x: self.layout.padded(0), y: self.layout.padded(1) }]);
                self.fill_side_faces(planes);
            }
        }
    }

    /// Fills the ghost points of some planes that lie beyond a mirror or a radiative face across x or y.
    fn fill_side_faces(&mut self, planes: Range<isize>) {
        for face in (0..4).filter_map(|n| BoundaryFace::new(self.placement, n / 2, n % 2)) {
            face.fill(&mut self.stack, planes.clone(), self.slots, self.continuations);
        }
    }

    /// Waits until some planes, which may be ghost planes, are whole.
    pub fn wait_for(&mut self, planes: Range<isize>) {
        let needed = |pending: &mut Pending| planes.clone().any(|z| pending.planes.contains(&self.stack.holder(z)));
        for pending in self.pending.extract_if(.., needed).collect::<Vec<_>>() {
            self.receive(pending);
        }
        let own = 0..self.stack.nz;
        self.wait_for_planes(|z| planes.contains(&z) && !own.contains(&z));
    }

    /// Takes a plane out, once it has been sent.
    pub fn remove(&mut self, z: isize) -> Plane {
        self.wait_for_planes(|other| other == z);
        self.stack.remove(z)
    }

    fn wait_for_planes(&mut self, is_needed: impl Fn(isize) -> bool) {
        let tickets = self.in_transit.extract_if(.., |(z, _)| is_needed(*z));
        tickets.for_each(|(_, ticket)| drop(self.communicator.wait(ticket)));
    }

    /// Waits for all ghost points.
    pub fn into_whole(mut self) -> Stack {
        std::mem::take(&mut self.pending).into_iter().for_each(|pending| self.receive(pending));
        self.wait_for_planes(|_| true);
        self.communicator.finish_sends();
        self.stack
    }

    /// The ghost points in a direction, or else the points that the neighbour there needs.
    fn rectangle(&self, direction: [isize; 3], ghosts: bool) -> Rectangle {
        let range = |axis: usize, length: usize| {
            let length = length as isize;
            let width = self.layout.ghost as isize;
            match (direction[axis], ghosts) {
                (0, _) if axis == 0 && self.placement.wraps(0) => self.layout.padded(0),
                (0, _) => 0..length,
                (-1, true) => -width..0,
                (-1, false) => 0..width,
                (_, true) => length..length + width,
                (_, false) => length - width..length,
            }
        };
        Rectangle { x: range(0, self.layout.nx), y: range(1, self.layout.ny) }
    }

    /// Sends the plane `own` to the rank on one side along z, and expects the plane `ghost` from it.
    fn exchange_plane(&mut self, rank: usize, side: isize, own: isize, ghost: isize) {
        let [out, back] = message_tags(self.number, [0, 0, side]);
        let [sent, received] = [own, ghost].map(|z| self.stack.plane(z).whole());
        // SAFETY: nothing writes a plane that is whole, or reads a ghost plane before `wait_for`. Both leave the array
        // only after a wait, and `Pool::leaking_on_unwind` keeps them mapped if the run unwinds.
        let tickets = unsafe { self.communicator.trade(rank, (out, sent), (back, received)) };
        self.in_transit.extend([own, ghost].into_iter().zip(tickets));
    }

    /// Sends a rectangle of some planes to the rank in a direction, and expects as much from it.
    fn exchange_side(
        &mut self,
        rank: usize,
        direction: [isize; 3],
        planes: Range<isize>,
        rectangle: &Rectangle,
    ) -> Ticket {
        let [out, back] = message_tags(self.number, direction);
        let length = planes.len() * rectangle.points() * self.slots.len();
        let mut message = self.communicator.buffer(length);
        let ticket = self.communicator.expect(rank, back, length);
        self.copy_rows(planes, rectangle, &mut message, |points, part| part.copy_from_slice(points));
        self.communicator.send(rank, out, message);
        ticket
    }

    /// Calls `copy` on each part of a row in a rectangle of some planes, with the part of a message that stands for it.
    fn copy_rows(
        &mut self,
        planes: Range<isize>,
        rectangle: &Rectangle,
        mut message: &mut [f64],
        copy: impl Fn(&mut [f64], &mut [f64]) + Sync,
    ) {
        let stack = &self.stack;
        let slots = self.slots;
        let width = rectangle.x.len();
        let threads = threads_for(planes.len() * rectangle.points());
        let rows = COPIED_AT_A_TIME.div_ceil(width.max(1));
        let mut pieces = Vec::new();
        for (z, first) in planes.flat_map(|z| rectangle.y.clone().step_by(rows).map(move |y| (z, y))) {
            let y = first..rectangle.y.end.min(first + rows as isize);
            pieces.extend(message.split_off_mut(..y.len() * slots.len() * width).map(|piece| (y, z, piece)));
        }
        for_each(pieces, threads, &|| {}, |(y, z, piece), _| {
            let plane = stack.plane(z);
            let places = y.flat_map(|y| slots.iter().map(move |&slot| (y, slot)));
            for ((y, slot), part) in places.zip(piece.chunks_mut(width.max(1))) {
                // SAFETY: the stack is borrowed exclusively, and no two pieces share a point.
                copy(unsafe { plane.span(y, slot, rectangle.x.clone()) }, part);
            }
        });
    }

    fn receive(&mut self, Pending { planes, messages, wrap_rows }: Pending) {
        for (ticket, rectangle) in messages {
            let mut message = self.communicator.wait(ticket);
            self.copy_rows(planes.clone(), &rectangle, &mut message, |points, part| points.copy_from_slice(part));
            self.communicator.recycle(message);
        }
        self.fill_side_faces(planes.clone());
        if wrap_rows {
            let stack = &self.stack;
            let slots = self.slots;
            let threads = threads_for(planes.len() * self.layout.nx * self.layout.ghost / 4);
            // SAFETY: the stack is borrowed exclusively, and each plane goes to one thread.
            for_each(planes.collect(), threads, &|| {}, |z, _| unsafe { stack.plane(z).wrap_rows(slots) });
        }
    }

    fn fill_outside(&mut self, planes: Range<isize>, rectangles: &[Rectangle]) {
        if let Some(outside) = &self.outside {
            let parts: Vec<Span> =
                rectangles.iter().map(|Rectangle { x, y }| Span([x.clone(), y.clone(), planes.clone()])).collect();
            outside.fill(&mut self.stack, self.placement, &parts, self.slots);
        }
    }

    /// Fills the ghost points along x of every row, if the block wraps there.
    pub fn wrap_all_rows(&mut self) {
        for z in (0..self.stack.nz).filter(|_| self.placement.wraps(0)) {
            // SAFETY: the stack is borrowed exclusively, and no other thread is at work.
            (0..self.layout.ny as isize).for_each(|y| unsafe { self.stack.plane(z).wrap_row(y, self.slots) });
        }
    }

    /// Fills all ghost points. Rows that wrap along x must have their ghost points already.
    pub fn share_all(mut self) -> Stack {
        self.share_sides(0..self.stack.nz);
        self.share_ends();
        let Stack { nz, ghost, .. } = self.stack;
        for (side, planes) in [(-1, -ghost..0), (1, nz..nz + ghost)] {
            if self.placement.neighbour([0, 0, side]).is_none() {
                self.fill_end(planes);
            }
        }
        self.into_whole()
    }
}
