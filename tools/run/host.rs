//! The threads of a run that a program drives. One of them holds the [`Runner`], and does what the program asks of it.
//!
//! So the thorns' state, which is not `Send`, stays on one thread whichever of the program's asks, and the thread that
//! asks is free to show progress and to hear Ctrl-C.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use cereus_compiler::Arena;
use cereus_framework::{Error, Result, UPKEEP};
use rayon::{ThreadBuilder, ThreadPoolBuilder};

use crate::journal::Journal;
use crate::panics;
use crate::runner::Runner;
use crate::signals::{self, SIGNALS};

/// The set-up recurses through formulas, whose depth is limited to what a main thread's stack holds.
pub(crate) const STACK_BYTES: usize = 16 << 20;
/// How long the thread that asks waits before it looks up.
const PATIENCE: Duration = Duration::from_millis(50);

type Errand = Box<dyn FnOnce(&mut Runner) + Send>;

pub(super) struct Host {
    /// It is there until the host is dropped.
    errands: Option<Sender<Errand>>,
    threads: Vec<JoinHandle<()>>,
    /// A process that is forked from this one has none of the threads.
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
        let ((errands, inbox), (reply, answer)) = (channel(), channel());
        let mut host = Host { errands: Some(errands), threads: Vec::new(), process: std::process::id() };
        let listener = journal.listener();
        let pool = ThreadPoolBuilder::new().num_threads(count).spawn_handler(|member| {
            let (listener, arena) = (listener.clone(), arena.clone());
            let work = move || tracing::dispatcher::with_default(&listener, || serve_pool(member, arena));
            host.threads.push(std::thread::Builder::new().name("cereus".into()).stack_size(STACK_BYTES).spawn(work)?);
            Ok(())
        });
        let pool = pool.build().map_err(|cause| Error::failure(format!("cannot start {count} threads: {cause}")))?;
        // The pool's threads end when this work does.
        pool.spawn(move || match panics::catch(open) {
            Ok(runner) => {
                drop(reply.send(Ok(())));
                drop(panics::catch(|| serve(runner, &inbox)));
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

    /// The same, with something to do now and then `meanwhile`.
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
        let errand = move |runner: &mut Runner| drop(reply.send(panics::catch(|| work(runner))));
        self.errands.as_ref().and_then(|errands| errands.send(Box::new(errand)).ok()).ok_or_else(gone)?;
        loop {
            match answer.recv_timeout(PATIENCE) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Timeout) => meanwhile(),
                Err(RecvTimeoutError::Disconnected) => return Err(gone()),
            }
        }
    }

    pub fn is_forked(&self) -> bool {
        self.process != std::process::id()
    }

    /// What becomes of a run that its program has done with.
    pub fn leave(runner: &mut Runner) -> Result<()> {
        runner.stop(signals::latest().map_or("its program", |signal| SIGNALS[signal].1))
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        let (errands, threads) = (self.errands.take(), std::mem::take(&mut self.threads));
        if self.is_forked() {
            return std::mem::forget((errands, threads));
        }
        drop(errands);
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

fn serve(mut runner: Runner, inbox: &Receiver<Errand>) -> Result<()> {
    inbox.iter().for_each(|errand| errand(&mut runner));
    Host::leave(&mut runner).inspect_err(|error| tracing::warn!(target: UPKEEP, "{error}"))
}
