//! `cereus sweep`.

use std::num::NonZeroU16;
use std::process::{Child, Stdio};
use std::time::Duration;

use cereus_core::host::{format_bytes, memory_limit};
use cereus_core::{Error, Result};
use cereus_drivers::processes;
use clap::Args;
use tracing::{info, warn};

use super::report::{Results, report_on_sweep};
use super::submit::queued_runs;
use crate::messages::counted;
use crate::options::{Destination, GPU, Input, parse_count};
use crate::segments::{State, Status};
use crate::signals::{self, SIGNALS};
use crate::sweep::{Plan, Sweep, Variation};
use crate::terminal::print;
use crate::{program, stop};

const POLL_INTERVAL: Duration = Duration::from_millis(20);

#[derive(Args)]
pub(crate) struct Options {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    variation: Variation,
    #[command(flatten)]
    destination: Destination,
    /// The runs that go on at once [default: as many as the cores and the memory allow; on a GPU, 1]
    #[arg(long, value_name = "N", value_parser = parse_count::<NonZeroU16>)]
    jobs: Option<NonZeroU16>,
    /// The threads of each run [default: an even share of the cores]
    #[arg(long, value_name = "N", value_parser = parse_count::<NonZeroU16>)]
    threads: Option<NonZeroU16>,
    /// The quantities in the printed table, such as a_D or rho.maximum; its files have all [default: the first few]
    #[arg(long, value_delimiter = ',', value_name = "NAME,…")]
    show: Vec<String>,
}

impl Options {
    pub fn execute(self) -> Result<()> {
        if self.variation.is_empty() {
            let error = Error::input("a sweep needs --vary or --seeds");
            return Err(error.with_help("as in --vary 'grid.cells=[16, 32]' --seeds 1..8"));
        }
        processes::check_alone().map_err(|error| {
            let error = error.with_message("a sweep starts its own runs, and takes no launcher".into());
            error.with_help("`cereus submit` with --vary or --seeds gives each run several ranks")
        })?;
        let place = (self.destination.path(&self.input)?, self.destination.reuse());
        let file = self.input.read()?;
        let plan = Plan::new((&file, &self.variation), place, queued_runs, &|_, run| {
            run.simulation.check_memory()?;
            crate::runner::after_run::estimates(&run.simulation, 1, None)?;
            Ok(run.footprint(1)?.bytes)
        })?;
        let (jobs, threads) = self.share_out(&plan, file.lists(GPU))?;
        let _lock = plan.write()?;
        let sweep = &plan.sweep;
        let to_make = counted(plan.pending.len() as u64, "run");
        let each = counted(threads as u64, "thread");
        info!(
            "{to_make} to make of the {} in {}, {jobs} at a time with {each}",
            sweep.members.len(),
            sweep.path.display()
        );
        let failures = run_all(&plan, jobs, threads)?;

        let results = Results::gather(sweep);
        let page = report_on_sweep(&results, None)?;
        // A misspelt name must not cost the table.
        let chosen = results.choose(&self.show).or_else(|error| {
            warn!("{error}; {}", error.help().unwrap_or_default());
            results.choose(&[])
        });
        print(&results.text(&chosen?))?;
        results.remarks().iter().for_each(|remark| warn!("{remark}"));
        info!("the report is {}, and the tables are in {}", page.display(), sweep.path.display());
        if let Some(signal) = signals::latest() {
            info!("stopped by {}; --resume continues the sweep", SIGNALS[signal].1);
        }
        match failures {
            0 => Ok(()),
            _ => Err(Error::failure(format!("{} failed", counted(failures, "run")))),
        }
    }

    /// The runs at a time, and the threads of each. Runs side by side are faster than threads are, but not on one GPU.
    fn share_out(&self, plan: &Plan, is_on_gpu: bool) -> Result<(usize, usize)> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let [jobs, threads] = [self.jobs, self.threads].map(|flag| flag.map(|count| usize::from(count.get())));
        let bytes = plan.pending.iter().map(|it| it.bytes).max().unwrap_or(1);
        let count = plan.pending.len().max(1);
        let fitting = memory_limit().map_or(usize::MAX, |limit| (limit / bytes.max(1)).max(1) as usize);
        let jobs =
            jobs.or(is_on_gpu.then_some(1)).unwrap_or((cores / threads.unwrap_or(1)).clamp(1, fitting)).min(count);
        if jobs > fitting {
            let bytes = format_bytes(bytes);
            return Err(Error::input(format!(
                "--jobs: a run needs {bytes}, and this machine has memory for {fitting}"
            )));
        }
        Ok((jobs, threads.unwrap_or((cores / jobs).max(1))))
    }
}

/// Makes each run in a process of its own, so that one crash ends no other. Gives the number that have failed.
fn run_all(plan: &Plan, jobs: usize, threads: usize) -> Result<u64> {
    let sweep = &plan.sweep;
    let mut waiting = plan.pending.iter().map(|it| it.member);
    let mut going = Vec::<(usize, Child)>::new();
    let mut failures = 0;
    let mut trouble = None;
    loop {
        while going.len() < jobs && signals::latest().is_none() && trouble.is_none() {
            let Some(member) = waiting.next() else { break };
            trouble = start(sweep, member, threads).map(|child| going.push((member, child))).err();
        }
        if going.is_empty() {
            return trouble.map_or(Ok(failures), Err);
        }
        std::thread::sleep(POLL_INTERVAL);
        going.retain_mut(|(member, child)| {
            let directory = sweep.directory(*member);
            let Some(exit) = child.try_wait().transpose() else {
                // A signal may have come to this process alone.
                signals::latest().inspect(|&signal| drop(stop::request(&directory, SIGNALS[signal].1)));
                return true;
            };
            stop::withdraw(&directory);
            let name = sweep.describe(*member);
            let is_success = exit.as_ref().is_ok_and(|exit| exit.success());
            failures += u64::from(!is_success);
            match Status::last(&directory).filter(|status| is_success || status.state == State::Failed) {
                Some(status) => info!("{name}: {}, {}", status.state.describe(None), status.verdict.word()),
                None => info!("{name}: failed ({})", exit.map_or_else(|cause| cause.to_string(), |it| it.to_string())),
            }
            false
        });
    }
}

fn start(sweep: &Sweep, member: usize, threads: usize) -> Result<Child> {
    let mut command = program::command()?;
    command.arg("run").arg("--output").arg(sweep.directory(member)).args([
        "--resume",
        "--threads",
        &threads.to_string(),
    ]);
    // It still prints the error that it fails with.
    command.arg("--").arg(sweep.parameters(member)).env("CEREUS_LOG", "off").stdin(Stdio::null()).stdout(Stdio::null());
    command.spawn().map_err(|cause| Error::failure(format!("cannot start {}: {cause}", Sweep::name(member))))
}
