//! The ranks of `MPI_COMM_WORLD`.
//!
//! No call blocks inside MPI. Every wait is a loop of tests, in which rank 0 also listens for a rank that has failed
//! and whose messages will therefore never come.

mod request;

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::rc::Rc;
use std::time::{Duration, Instant};

use cereus_core::driver::{Communicator, Spares, Ticket};
use cereus_core::{Error, Result};
use mpi::Threading;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives, Source};

use self::request::Request;
use crate::launch::Launch;
use crate::mpi_library::slurm_plugin;
use crate::waiting::{NAP, SPIN, pause};

/// Rank 0 listens for failures once it has waited this long. Sooner, it might hear from another rank of an error that
/// it is about to meet itself.
const LISTEN_AFTER: Duration = Duration::from_millis(500);
/// How long a rank that has failed waits for rank 0 to report it.
const REPORT_TIMEOUT: Duration = Duration::from_secs(30);

thread_local!(static WORLD: OnceCell<Rc<World>> = const { OnceCell::new() });

pub(crate) struct World {
    /// Dropping the universe finalises MPI, which waits for all ranks, so only [`World::leave`] may drop it.
    universe: Cell<Option<Universe>>,
    all: SimpleCommunicator,
    /// A second communicator of all ranks, which carries only errors.
    errors: SimpleCommunicator,
    on_node: usize,
    pub rank_on_node: usize,
    pub sharing_cores: usize,
    /// How long a wait spins, which is briefly if other ranks need the core.
    spin: Duration,
    sends: RefCell<Vec<Request>>,
    /// The requests that someone holds a ticket for.
    awaited: RefCell<BTreeMap<usize, Request>>,
    tickets: Cell<usize>,
    spares: RefCell<Spares>,
}

/// A number that is the same for processes that may run on the same cores.
fn cores_allowed() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    BuildHasherDefault::<DefaultHasher>::new().hash_one(status.lines().find(|line| line.starts_with("Cpus_allowed:")))
}

impl World {
    pub fn current() -> Option<Rc<World>> {
        WORLD.with(|world| world.get().cloned())
    }

    pub fn join(launch: Launch) -> Result<Rc<World>> {
        if let Some(world) = World::current() {
            return Ok(world);
        }
        let (universe, threading) = mpi::initialize_with_threading(Threading::Funneled)
            .ok_or_else(|| Error::failure("MPI has been started already, by another thread or library"))?;
        let all = universe.world();
        if threading < Threading::Funneled {
            return Err(Error::input("this MPI library does not allow a rank to have threads"));
        }
        if launch.size.is_some_and(|size| size != all.size() as usize) {
            let message = format!("the program was started {}, but MPI sees {}", launch.manner(), all.size());
            let help =
                format!("use the mpirun of the library that it was built with, or srun --mpi={}", slurm_plugin());
            return Err(Error::input(message).with_help(help));
        }
        let node = all.split_shared(0);
        let own = cores_allowed();
        let mut cores = vec![0; node.size() as usize];
        node.all_gather_into(&own, &mut cores[..]);
        let sharing_cores = cores.iter().filter(|&&other| other == own).count();
        let is_crowded = sharing_cores > std::thread::available_parallelism().map_or(1, usize::from);
        let world = Rc::new(World {
            universe: Cell::new(Some(universe)),
            errors: all.duplicate(),
            all,
            on_node: cores.len(),
            rank_on_node: node.rank() as usize,
            sharing_cores,
            spin: if is_crowded { NAP } else { SPIN },
            sends: RefCell::default(),
            awaited: RefCell::default(),
            tickets: Cell::new(0),
            spares: RefCell::default(),
        });
        // The world is never dropped: its communicators cannot be freed once MPI has ended.
        std::mem::forget(Rc::clone(&world));
        Ok(WORLD.with(|current| Rc::clone(current.get_or_init(|| world))))
    }

    /// Ends this rank's part in the run. It returns only if all ranks have succeeded, and aborts them all otherwise.
    pub fn leave(&self, outcome: Result<()>, report: impl Fn(&Error)) {
        let together = outcome.and_then(|()| {
            let mut barrier = Request::barrier(&self.all);
            self.until(|| barrier.is_done())
        });
        let Err(error) = together else { return drop(self.universe.take()) };
        if self.rank() > 0 {
            let mut message = Request::send(&self.errors, 0, 0, encode(&error));
            let began = Instant::now();
            while began.elapsed() < REPORT_TIMEOUT {
                message.is_done();
                std::thread::sleep(Duration::from_millis(10));
            }
        }
        report(&error);
        // MPICH's launcher drops what it has not passed on when it hears of the abort.
        std::thread::sleep(Duration::from_millis(300));
        self.all.abort(error.exit_status().into())
    }

    /// Waits until `is_done`, or until another rank is known to have failed.
    fn until(&self, mut is_done: impl FnMut() -> bool) -> Result<()> {
        let began = Instant::now();
        while !is_done() {
            let waited = began.elapsed();
            if waited > LISTEN_AFTER
                && let Some(probe) = self.errors.any_process().immediate_probe()
            {
                let rank = probe.source_rank();
                return Err(decode(rank, &self.errors.process_at_rank(rank).receive_vec().0));
            }
            pause(waited, self.spin);
        }
        Ok(())
    }

    /// Waits until `is_done`. If another rank has failed, this one unwinds with the error as its payload.
    fn until_or_unwind(&self, is_done: impl FnMut() -> bool) {
        if let Err(error) = self.until(is_done) {
            std::panic::resume_unwind(Box::new(error));
        }
    }

    fn ticket(&self, request: Request) -> Ticket {
        let number = self.tickets.replace(self.tickets.get() + 1);
        self.awaited.borrow_mut().insert(number, request);
        Ticket(number)
    }

    fn complete(&self, mut request: Request) -> Vec<f64> {
        self.until_or_unwind(|| request.is_done());
        request.into_buffers().received
    }

    fn sends_have_left(&self) -> bool {
        let mut sends = self.sends.borrow_mut();
        sends.extract_if(.., Request::is_done).for_each(|send| self.recycle(send.into_buffers().sent));
        sends.is_empty()
    }
}

/// An error as a message: the exit status, and then the bytes of the text and of the help.
fn encode(error: &Error) -> Vec<f64> {
    let text = format!("{error}\0{}", error.help().unwrap_or_default());
    [error.exit_status()].into_iter().chain(text.bytes()).map(f64::from).collect()
}

fn decode(rank: i32, numbers: &[f64]) -> Error {
    let bytes: Vec<u8> = numbers.iter().map(|&number| number as u8).collect();
    let text = String::from_utf8_lossy(&bytes[1..]);
    let (message, help) = text.rsplit_once('\0').unwrap_or((&text, ""));
    let message = format!("on rank {rank}: {message}");
    let error = if bytes[0] == 1 { Error::failure(message) } else { Error::input(message) };
    if help.is_empty() { error } else { error.with_help(help) }
}

impl Communicator for World {
    fn rank(&self) -> usize {
        self.all.rank() as usize
    }

    fn size(&self) -> usize {
        self.all.size() as usize
    }

    fn ranks_on_node(&self) -> usize {
        self.on_node
    }

    fn send(&self, to: usize, tag: u16, data: Vec<f64>) {
        self.sends.borrow_mut().push(Request::send(&self.all, to, tag, data));
    }

    fn expect(&self, from: usize, tag: u16, length: usize) -> Ticket {
        self.ticket(Request::receive(&self.all, from, tag, self.spares.borrow_mut().any(length)))
    }

    #[allow(unsafe_code)]
    unsafe fn trade(&self, rank: usize, sent: (u16, *const [f64]), received: (u16, *mut [f64])) -> [Ticket; 2] {
        let (send_tag, data) = sent;
        let (receive_tag, room) = received;
        // SAFETY: the caller vouches for both until it has waited, and a wait lasts until the request is done.
        let [receive, send] = unsafe {
            [
                Request::receive_in_place(&self.all, rank, receive_tag, room),
                Request::send_in_place(&self.all, rank, send_tag, data),
            ]
        };
        [self.ticket(send), self.ticket(receive)]
    }

    fn wait(&self, Ticket(number): Ticket) -> Vec<f64> {
        let request = self.awaited.borrow_mut().remove(&number);
        self.complete(request.expect("a ticket is used once"))
    }

    fn progress(&self) {
        self.sends_have_left();
        // Testing one message that is under way moves them all.
        self.awaited.borrow_mut().values_mut().all(Request::is_done);
    }

    fn finish_sends(&self) {
        self.until_or_unwind(|| self.sends_have_left());
    }

    fn all_gather(&self, data: &[f64]) -> Vec<f64> {
        self.complete(Request::all_gather(&self.all, data.to_vec()))
    }

    fn spares(&self) -> &RefCell<Spares> {
        &self.spares
    }
}
