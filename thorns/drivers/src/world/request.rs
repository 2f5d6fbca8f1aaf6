//! MPI's non-blocking calls, each with the buffers that it uses.
//!
//! The requests of the `mpi` crate borrow their buffers and abort the process when they are dropped. These own them, so
//! that they can outlive a call and a rank can unwind past them. MPI ends the run itself if a call fails.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::mem::MaybeUninit;

use mpi::ffi::{self, MPI_Request};
use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

pub(super) struct Request {
    /// `None` once MPI has finished with the buffers.
    handle: Option<MPI_Request>,
    sent: Vec<f64>,
    received: Vec<f64>,
    /// For a receive, the length that the message must have. MPI itself would accept a shorter one.
    expected: Option<usize>,
}

/// The buffers of a request that is done.
pub(super) struct Buffers {
    pub sent: Vec<f64>,
    pub received: Vec<f64>,
}

fn int(number: usize) -> c_int {
    number.try_into().expect("a message has fewer than 2³¹ numbers")
}

impl Request {
    /// `start` gets the two buffers, which stay where they are until MPI has finished, and must set the handle.
    fn new(
        sent: Vec<f64>,
        mut received: Vec<f64>,
        start: impl FnOnce(&[f64], &mut [f64], &mut MPI_Request) -> c_int,
    ) -> Self {
        // SAFETY: the constant is never written.
        let mut handle = unsafe { ffi::RSMPI_REQUEST_NULL };
        start(&sent, &mut received, &mut handle);
        Request { handle: Some(handle), sent, received, expected: None }
    }

    pub fn send(among: &SimpleCommunicator, to: usize, tag: u16, data: Vec<f64>) -> Request {
        // SAFETY: the request keeps the buffer, whose numbers stay in place when it moves.
        let mut request = unsafe { Request::send_in_place(among, to, tag, data.as_slice()) };
        request.sent = data;
        request
    }

    pub fn receive(among: &SimpleCommunicator, from: usize, tag: u16, mut room: Vec<f64>) -> Request {
        // SAFETY: as for sending.
        let mut request = unsafe { Request::receive_in_place(among, from, tag, room.as_mut_slice()) };
        request.received = room;
        request
    }

    /// # Safety
    /// `data` must stay as it is until the request is done.
    pub unsafe fn send_in_place(among: &SimpleCommunicator, to: usize, tag: u16, data: *const [f64]) -> Request {
        // SAFETY: the count is the length of the data, which the caller vouches for.
        Request::new(Vec::new(), Vec::new(), |_, _, handle| unsafe {
            let count = int(data.len());
            ffi::MPI_Isend(data.cast(), count, ffi::RSMPI_DOUBLE, int(to), tag.into(), among.as_raw(), handle)
        })
    }

    /// # Safety
    /// `room` must last, and nothing else may touch it, until the request is done.
    pub unsafe fn receive_in_place(among: &SimpleCommunicator, from: usize, tag: u16, room: *mut [f64]) -> Request {
        // SAFETY: as for sending.
        let mut request = Request::new(Vec::new(), Vec::new(), |_, _, handle| unsafe {
            let count = int(room.len());
            ffi::MPI_Irecv(room.cast(), count, ffi::RSMPI_DOUBLE, int(from), tag.into(), among.as_raw(), handle)
        });
        request.expected = Some(room.len());
        request
    }

    pub fn all_gather(among: &SimpleCommunicator, data: Vec<f64>) -> Request {
        let room = vec![0.0; data.len() * among.size() as usize];
        // SAFETY: there is room for as many numbers from each rank as this one gives, and the request keeps both.
        Request::new(data, room, |data, room, handle| unsafe {
            let from = data.as_ptr().cast();
            let to = room.as_mut_ptr().cast();
            let count = int(data.len());
            ffi::MPI_Iallgather(from, count, ffi::RSMPI_DOUBLE, to, count, ffi::RSMPI_DOUBLE, among.as_raw(), handle)
        })
    }

    pub fn barrier(among: &SimpleCommunicator) -> Request {
        // SAFETY: the call touches only the handle.
        Request::new(Vec::new(), Vec::new(), |_, _, handle| unsafe { ffi::MPI_Ibarrier(among.as_raw(), handle) })
    }

    /// Lets MPI work, and says whether it has finished with this request.
    pub fn is_done(&mut self) -> bool {
        let Some(handle) = &mut self.handle else { return true };
        let mut done = 0;
        let mut status = MaybeUninit::uninit();
        // SAFETY: the handle is live, since it is forgotten as soon as a test succeeds.
        unsafe { ffi::MPI_Test(handle, &raw mut done, status.as_mut_ptr()) };
        if done == 0 {
            return false;
        }
        self.handle = None;
        if let Some(expected) = self.expected {
            let mut count = 0;
            // SAFETY: a test that succeeds fills in the status.
            unsafe { ffi::MPI_Get_count(status.as_ptr(), ffi::RSMPI_DOUBLE, &raw mut count) };
            assert_eq!(count, int(expected), "a message is as long as its receiver expects");
        }
        true
    }

    /// What was sent, and what was received.
    pub fn into_buffers(mut self) -> Buffers {
        assert!(self.handle.is_none(), "the request is done");
        Buffers { sent: std::mem::take(&mut self.sent), received: std::mem::take(&mut self.received) }
    }
}

impl Drop for Request {
    /// Leaves the buffers to MPI if it may still use them, which happens only as a run fails.
    fn drop(&mut self) {
        if self.handle.is_some() {
            std::mem::forget([std::mem::take(&mut self.sent), std::mem::take(&mut self.received)]);
        }
    }
}
