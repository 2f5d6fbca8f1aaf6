//! Slurm's commands.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fmt;
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use cereus_core::{Error, Result};
use cereus_drivers::processes::slurm_plugin;

use super::environment;
use crate::durations::format_duration;

/// The states of a job that will not run again.
const ENDED: [&str; 9] =
    ["BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"];

/// More jobs than this might not fit on a command line, so squeue is asked for all.
const MOST_NAMED: usize = 5000;

/// A command whose answer the user's own default filters and formats do not change.
pub(super) fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    let is_default = |name: &OsString| {
        let prefixes = ["SQUEUE_", "SINFO_", "SCANCEL_", "SBATCH_WAIT", "SBATCH_ARRAY_"];
        prefixes.iter().any(|prefix| name.to_string_lossy().starts_with(prefix))
    };
    for name in std::env::vars_os().map(|(name, _)| name).filter(is_default) {
        command.env_remove(name);
    }
    command
}

/// What a command prints when it is given `input`.
pub(super) fn ask(command: &mut Command, input: &str) -> Result<String> {
    let program = command.get_program().display().to_string();
    let started = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let output = started.and_then(|mut child| {
        // A command that does not read its input says why by its status.
        drop(child.stdin.take().map(|mut pipe| pipe.write_all(input.as_bytes())));
        child.wait_with_output()
    });
    match output {
        Ok(output) if output.status.success() => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
        Ok(output) => Err(Error::failure(format!(
            "{program} failed ({}): {}",
            output.status,
            String::from_utf8_lossy(&output.stderr).trim()
        ))),
        Err(cause) if cause.kind() == ErrorKind::NotFound => Err(Error::failure(format!("cannot find {program}"))
            .with_help("this needs a machine with Slurm; `cereus run` runs here, and --dry-run prints the script")),
        Err(cause) => Err(Error::failure(format!("cannot run {program}: {cause}"))),
    }
}

/// Reads a time as Slurm prints it, [[days-]hours:]minutes:seconds. Words such as `infinite` are no time.
pub(super) fn parse_time(text: &str) -> Option<Duration> {
    let mut parts = text.rsplit([':', '-']).zip([1, 60, 3600, 86400]);
    parts.try_fold(Duration::ZERO, |sum, (part, unit)| Some(sum + Duration::from_secs(unit) * part.parse().ok()?))
}

/// sbatch, for a script whose options count above the user's defaults, and for a job that follows `after`.
fn sbatch(script: &str, after: Option<&Job>) -> Command {
    let mut sbatch = command("sbatch");
    let options = script.lines().filter_map(|line| line.strip_prefix("#SBATCH --")?.split('=').next());
    for variable in options.flat_map(environment::overriding) {
        sbatch.env_remove(variable);
    }
    // What follows the task of an array is a job by itself.
    sbatch.env_remove("SLURM_ARRAY_JOB_ID").env_remove("SLURM_ARRAY_TASK_ID");
    match after {
        // A job's number means something only on its own cluster, whichever others the script allows.
        Some(job) => drop(sbatch.args(job.cluster_option()).arg(format!("--dependency=afterany:{}", job.id))),
        None => environment::leave_allocation(&mut sbatch),
    }
    sbatch
}

/// Asks whether Slurm would take a script, and queues nothing.
pub(super) fn try_out(script: &str) -> Result<()> {
    ask(sbatch(script, None).arg("--test-only"), script).map(drop)
}

/// A job. One that was sent to another cluster than the default has that cluster's name.
#[derive(Clone)]
pub(crate) struct Job {
    /// Its number, or that of an array and of its task, as in `81234_5`.
    pub id: String,
    pub cluster: Option<String>,
}

/// What squeue says of a job.
#[derive(Clone)]
pub(crate) struct JobState {
    pub name: String,
    pub reason: String,
    pub time_left: Option<Duration>,
}

impl Job {
    /// Reads `number` or `number;cluster`, which is what sbatch prints.
    pub fn parse(text: &str) -> Option<Job> {
        let mut parts = text.trim().split(';');
        let id = parts.next().filter(|id| id.splitn(2, '_').all(|number| number.parse::<u64>().is_ok()))?;
        Some(Job { id: id.to_owned(), cluster: parts.next().map(str::to_owned) })
    }

    /// Queues a script to run in `directory`, once the job `after` has ended in whatever way.
    pub(super) fn queue(script: &Path, directory: &Path, after: Option<&Job>) -> Result<Job> {
        let text = std::fs::read_to_string(script)
            .map_err(|cause| Error::failure(format!("cannot read {}: {cause}", script.display())))?;
        let mut chdir = OsString::from("--chdir=");
        chdir.push(directory);
        let answer = ask(sbatch(&text, after).arg("--parsable").arg(chdir).arg(script), "")?;
        // Clusters wrap sbatch in scripts that print a greeting first, or drop --parsable.
        let parsable = |line: &str| line.trim_start_matches("Submitted batch job").replace(" on cluster ", ";");
        let job = answer.lines().rev().find_map(|line| Job::parse(&parsable(line)));
        job.ok_or_else(|| {
            Error::failure(format!("sbatch named no job, but said: {}", answer.trim()))
                .with_help("see with squeue whether it queued one")
        })
    }

    /// One task of this array.
    pub(super) fn task(&self, task: usize) -> Job {
        Job { id: format!("{}_{task}", self.id), ..self.clone() }
    }

    /// The job's state, or `None` if Slurm has forgotten the job.
    pub fn state(&self) -> Result<Option<JobState>> {
        Ok(self.squeue(&["--format=%T|%L|%r", &format!("--jobs={}", self.id)])?.lines().find_map(JobState::parse))
    }

    /// What squeue says on this job's cluster.
    fn squeue(&self, options: &[&str]) -> Result<String> {
        match ask(self.command("squeue").args(["--noheader", "--states=all"]).args(options), "") {
            Err(error) if error.to_string().contains("Invalid job id") => Ok(String::new()),
            answer => answer,
        }
    }

    /// The states of any number of jobs, with one call of squeue for each cluster.
    pub fn states(jobs: &[&Job]) -> Result<Vec<Option<JobState>>> {
        let mut known = BTreeMap::new();
        for (cluster, any) in jobs.iter().map(|&job| (&job.cluster, job)).collect::<BTreeMap<_, _>>() {
            // An array's number stands for all its tasks.
            let here = jobs.iter().filter(|job| job.cluster == *cluster);
            let numbers = Vec::from_iter(here.filter_map(|job| job.id.split('_').next()).collect::<BTreeSet<_>>());
            let chosen =
                if numbers.len() > MOST_NAMED { "--all".into() } else { format!("--jobs={}", numbers.join(",")) };
            for line in any.squeue(&["--array", "--format=%i|%T|%L|%r", &chosen])?.lines() {
                let read = |(id, state): (&str, &str)| Some(((cluster, id.trim().to_owned()), JobState::parse(state)?));
                known.extend(line.split_once('|').and_then(read));
            }
        }
        Ok(jobs.iter().map(|job| known.get(&(&job.cluster, job.id.clone())).cloned()).collect())
    }

    pub(super) fn cancel(&self) -> Result<()> {
        ask(self.command("scancel").arg(&self.id), "").map(drop)
    }

    fn command(&self, program: &str) -> Command {
        let mut command = command(program);
        command.env_remove("SLURM_CLUSTERS").args(self.cluster_option());
        command
    }

    fn cluster_option(&self) -> Option<String> {
        self.cluster.as_ref().map(|cluster| format!("--clusters={cluster}"))
    }
}

impl fmt::Display for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.id)?;
        self.cluster.iter().try_for_each(|cluster| write!(f, ";{cluster}"))
    }
}

impl JobState {
    /// Reads the format `%T|%L|%r`.
    fn parse(line: &str) -> Option<JobState> {
        let [name, left, reason] = line.trim().splitn(3, '|').collect::<Vec<_>>()[..] else { return None };
        Some(JobState { name: name.into(), reason: reason.into(), time_left: parse_time(left) })
    }

    pub fn is_in_queue(&self) -> bool {
        !ENDED.contains(&self.name.as_str())
    }

    pub fn is_running(&self) -> bool {
        self.name == "RUNNING"
    }

    /// Whether it has been told to end, or has ended.
    pub fn is_ending(&self) -> bool {
        self.name == "COMPLETING" || !self.is_in_queue()
    }

    pub(super) fn has_timed_out(&self) -> bool {
        self.name == "TIMEOUT" || self.reason == "TimeLimit"
    }
}

impl fmt::Display for JobState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name.to_lowercase().replace('_', " "))?;
        match self.time_left {
            Some(left) if self.is_running() => write!(f, ", {} left", format_duration(left)),
            _ if self.name == "PENDING" && self.reason != "None" => write!(f, " ({})", self.reason),
            _ => Ok(()),
        }
    }
}

/// The plugin that srun needs to be told of, where by itself it would start ranks that cannot find each other.
pub(super) fn missing_mpi_plugin() -> Option<&'static str> {
    let has = |program, arguments: &[&str], is_wanted: &dyn Fn(&str) -> bool| {
        let output = command(program).env_remove("SLURM_CLUSTERS").args(arguments).stdin(Stdio::null()).output();
        // Some releases print the list of plugins as an error.
        output.is_ok_and(|output| {
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).lines().any(is_wanted)
        })
    };
    let plugin = slurm_plugin();
    let is_missing = std::env::var_os("SLURM_MPI_TYPE").is_none()
        && has("scontrol", &["show", "config"], &|line| {
            line.starts_with("MpiDefault") && (line.ends_with("none") || line.ends_with("(null)"))
        })
        && has("srun", &["--mpi=list"], &|line| line.ends_with(plugin));
    is_missing.then_some(plugin)
}
