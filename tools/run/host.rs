//! The threads of a run that a program drives. One of them holds the [`Runner`], and does what the program asks of it.
//!
//! So the thorns' state, which is not `Send`, stays on one thread whichever of the program's asks, and the thread that
//! asks is free to show progress and to hear Ctrl-C.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use cereus_compiler::Arena;
use cereus_core::{Error, Result, UPKEEP};
use rayon::{ThreadBuilder, ThreadPoolBuilder};

use crate::journal::Journal;
use crate::panics;
use crate::runner::Runner;
use crate::signals::{self, SIGNALS};

/// The set-up recurses through formulas, whose depth is limited to what a main thread's stack holds.
pub(crate) const STACK_BYTES: usize = 16 << 20;
/// The time between two calls of `meanwhile`.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

type Task = Box<dyn FnOnce(&mut Runner) + Send>;

pub(super) struct Host {
    /// The way to the runner, which is open until the host is dropped.
    tasks: Option<Sender<Task>>,
    threads: Vec<JoinHandle<()>>,
    /// The process that has the threads. One that is forked from it has none.
    process: u32,
}

impl Host {
    pub const MOST_THREADS: usize = 4096;

    /// Starts threads that speak to `journal`, and has one of them `open` the run.
    pub fn start(
        count: usize,
        journal: &Arc<Journal>,
        arena: Option<Arena>,
        open: impl FnOnce() -> Result<Runner> + Send + 'static,
    ) -> Result<Host> {
        let (tasks, queue) = channel();
        let (reply, answer) = channel();
        let mut host = Host { tasks: Some(tasks), threads: Vec::new(), process: std::process::id() };
        let listener = journal.listener();
        let pool = ThreadPoolBuilder::new().num_threads(count).spawn_handler(|member| {
            let listener = listener.clone();
            let arena = arena.clone();
            let work = move || tracing::dispatcher::with_default(&listener, || serve_pool(member, arena));
            host.threads.push(std::thread::Builder::new().name("cereus".into()).stack_size(STACK_BYTES).spawn(work)?);
            Ok(())
        });
        let pool = pool.build().map_err(|cause| Error::failure(format!("cannot start {count} threads: {cause}")))?;
        // The pool's threads end when this work does.
        pool.spawn(move || match panics::catch(open) {
            Ok(runner) => {
                drop(reply.send(Ok(())));
                drop(panics::catch(|| serve(runner, &queue)));
            }
            Err(error) => drop(reply.send(Err(error))),
        });
        drop(pool);
        answer.recv().unwrap_or_else(|_| Err(gone())).map(|()| host)
    }

    /// Has the runner do some work, and waits for that.
    pub fn ask<T: Send + 'static>(&self, work: impl FnOnce(&mut Runner) -> Result<T> + Send + 'static) -> Result<T> {
        self.ask_while(work, || {})
    }

    /// Has the runner do some work, and calls `meanwhile` now and then until it is done.
    pub fn ask_while<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Runner) -> Result<T> + Send + 'static,
        mut meanwhile: impl FnMut(),
    ) -> Result<T> {
        if self.is_forked() {
            let error = Error::input("the run belongs to the process that this one was forked from");
            return Err(error.with_help("make each run in the process that uses it"));
        }
        let (reply, answer) = channel();
        let task = move |runner: &mut Runner| drop(reply.send(panics::catch(|| work(runner))));
        self.tasks.as_ref().and_then(|tasks| tasks.send(Box::new(task)).ok()).ok_or_else(gone)?;
        loop {
            match answer.recv_timeout(POLL_INTERVAL) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Timeout) => meanwhile(),
                Err(RecvTimeoutError::Disconnected) => return Err(gone()),
            }
        }
    }

    pub fn is_forked(&self) -> bool {
        self.process != std::process::id()
    }

    /// Stops a run that its program has done with, and leaves a checkpoint.
    pub fn leave(runner: &mut Runner) -> Result<()> {
        runner.stop(signals::latest().map_or("its program", |signal| SIGNALS[signal].1))
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        let tasks = self.tasks.take();
        let threads = std::mem::take(&mut self.threads);
        if self.is_forked() {
            return std::mem::forget((tasks, threads));
        }
        drop(tasks);
        threads.into_iter().for_each(|thread| drop(thread.join()));
    }
}

fn gone() -> Error {
    Error::failure("the run's threads have ended")
}

#[allow(unsafe_code)]
fn serve_pool(member: ThreadBuilder, arena: Option<Arena>) {
    match arena {
        // SAFETY: all threads of the run are in this arena, and only numbers and text leave them. Whoever asked for an
        // arena has vouched that no thorn keeps an expression.
        Some(arena) => unsafe { arena.enter(|| member.run()) },
        None => member.run(),
    }
}

fn serve(mut runner: Runner, queue: &Receiver<Task>) -> Result<()> {
    queue.iter().for_each(|task| task(&mut runner));
    Host::leave(&mut runner).inspect_err(|error| tracing::warn!(target: UPKEEP, "{error}"))
}
