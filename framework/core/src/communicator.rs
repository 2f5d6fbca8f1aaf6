//! Messages between the processes of a run.

use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};

use crate::spares::Spares;

/// What a message is for. No other code picks a tag.
#[derive(Clone, Copy)]
pub enum Channel {
    /// [`Routes`](crate::exchange::Routes), and [`deliver`](crate::exchange::deliver).
    Boxes,
    /// [`Communicator::broadcast`].
    Broadcast,
    /// Ghost points that travel during a step, and so cannot keep one order: by their stage and their direction.
    Ghosts(usize, [isize; 3]),
}

impl Channel {
    /// The message tag of the channel.
    pub fn tag(self) -> u16 {
        match self {
            Channel::Boxes => 0,
            Channel::Broadcast => 1,
            Channel::Ghosts(stage, direction) => {
                2 + direction.iter().fold(stage as u16, |tag, step| 3 * tag + (step + 1) as u16)
            }
        }
    }
}

/// A handle for a message that is in flight.
#[derive(Debug)]
pub struct Ticket(pub usize);

/// The processes of a run. Only a process's main thread may use it.
///
/// Messages from one rank with one tag arrive in the order in which they were sent.
pub trait Communicator {
    /// The number of this process, from 0.
    fn rank(&self) -> usize;
    /// How many processes there are.
    fn size(&self) -> usize;
    /// How many processes share this machine's memory.
    fn ranks_on_node(&self) -> usize;
    /// Starts to send, and returns at once.
    fn send(&self, to: usize, tag: u16, data: Vec<f64>);
    /// Starts to receive `length` numbers, and returns at once.
    fn expect(&self, from: usize, tag: u16, length: usize) -> Ticket;
    /// Starts to send some numbers to another rank and to receive others from it, each with its tag and where they lie.
    /// It gives a ticket for either, and waiting for those gives no numbers.
    ///
    /// # Safety
    /// Until its ticket has been waited for, `sent` must stay as it is, and nothing else may touch `received`.
    #[allow(unsafe_code)]
    unsafe fn trade(&self, rank: usize, sent: (u16, *const [f64]), received: (u16, *mut [f64])) -> [Ticket; 2];
    /// Waits for an expected message.
    fn wait(&self, ticket: Ticket) -> Vec<f64>;
    /// Lets messages advance, without waiting for any.
    fn progress(&self);
    /// Waits until all that was sent has left.
    fn finish_sends(&self);
    /// Every rank's `data`, which has one length on all, joined in the order of the ranks.
    fn all_gather(&self, data: &[f64]) -> Vec<f64>;

    /// The buffers that are kept for messages.
    fn spares(&self) -> &RefCell<Spares>;

    /// A buffer for a message whose length recurs, as that of ghost points does. Its initial values are arbitrary.
    fn buffer(&self, length: usize) -> Vec<f64> {
        self.spares().borrow_mut().recurring(length)
    }

    /// Takes back a buffer from [`Communicator::buffer`] once it has been read, to use its memory again.
    fn recycle(&self, message: Vec<f64>) {
        self.spares().borrow_mut().give_back(message);
    }

    /// The greatest `value` of any rank.
    fn greatest(&self, value: f64) -> f64 {
        self.all_gather(&[value]).into_iter().fold(value, f64::max)
    }

    /// Every rank's `data`, of any lengths, in the order of the ranks.
    fn all_lists(&self, data: &[f64]) -> Vec<Vec<f64>> {
        let lengths = self.all_gather(&[data.len() as f64]);
        let mut padded = data.to_vec();
        padded.resize(lengths.iter().copied().fold(1.0, f64::max) as usize, 0.0);
        let all = self.all_gather(&padded);
        all.chunks(padded.len()).zip(lengths).map(|(list, length)| list[..length as usize].to_vec()).collect()
    }

    /// Rank 0's `data`, of any length.
    fn announce(&self, data: &[f64]) -> Vec<f64> {
        let mut data = data.to_vec();
        data.resize(self.broadcast(&[data.len() as f64])[0] as usize, 0.0);
        if data.is_empty() { data } else { self.broadcast(&data) }
    }

    /// Rank 0's `data`, which has one length on all.
    fn broadcast(&self, data: &[f64]) -> Vec<f64> {
        if self.rank() > 0 {
            return self.wait(self.expect(0, Channel::Broadcast.tag(), data.len()));
        }
        (1..self.size()).for_each(|rank| self.send(rank, Channel::Broadcast.tag(), data.to_vec()));
        self.finish_sends();
        data.to_vec()
    }
}

/// A run of one process, which may still send to itself.
#[derive(Default)]
pub struct Solo {
    /// The messages that have been sent and not yet received, by their tag.
    queues: RefCell<HashMap<usize, VecDeque<Vec<f64>>>>,
    spares: RefCell<Spares>,
}

impl Communicator for Solo {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn ranks_on_node(&self) -> usize {
        1
    }

    fn send(&self, _: usize, tag: u16, data: Vec<f64>) {
        self.queues.borrow_mut().entry(tag.into()).or_default().push_back(data);
    }

    fn expect(&self, _: usize, tag: u16, _: usize) -> Ticket {
        Ticket(tag.into())
    }

    #[allow(unsafe_code)]
    unsafe fn trade(&self, _: usize, _: (u16, *const [f64]), _: (u16, *mut [f64])) -> [Ticket; 2] {
        unreachable!("a process that is alone has no other rank to trade with")
    }

    fn wait(&self, Ticket(tag): Ticket) -> Vec<f64> {
        self.queues
            .borrow_mut()
            .get_mut(&tag)
            .and_then(VecDeque::pop_front)
            .expect("the message was sent before the wait")
    }

    fn progress(&self) {}

    fn finish_sends(&self) {}

    fn all_gather(&self, data: &[f64]) -> Vec<f64> {
        data.to_vec()
    }

    fn spares(&self) -> &RefCell<Spares> {
        &self.spares
    }
}
