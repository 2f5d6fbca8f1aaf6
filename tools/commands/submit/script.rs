//! The batch script, which every job of a chain runs.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::environment;
use super::request::Request;
use super::submission::{LOG, Submission};
use crate::durations::walltime_argument;

/// The head of a script for ranks of `bytes` each, whose job is named after a `directory`.
fn header(request: &Request, bytes: u64, directory: &Path, log: &str) -> Vec<String> {
    let Request { machine, threads, .. } = request;
    let seconds = request.walltime.as_secs_f64().ceil() as u64;
    let name = directory.file_name().unwrap_or(OsStr::new("cereus")).to_string_lossy();
    let settings = [
        ("job-name", Some(name.into_owned())),
        ("partition", machine.partition.clone()),
        ("account", machine.account.clone()),
        ("nodes", Some(request.nodes.to_string())),
        ("ntasks", Some(request.ranks().to_string())),
        ("ntasks-per-node", Some(request.ranks_per_node.to_string())),
        ("cpus-per-task", Some(threads.to_string())),
        ("threads-per-core", request.wants_whole_cores.then(|| "1".into())),
        ("gpus-per-node", request.gpu_option()),
        ("mem", request.memory_option(bytes)),
        ("time", Some(format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60))),
        ("output", Some(log.into())),
        ("open-mode", Some("append".into())),
    ];
    let mut lines = vec!["#!/bin/bash".to_owned()];
    lines.extend(settings.iter().filter_map(|(name, value)| Some(directive(name, Some(value.as_ref()?)))));
    lines.push(directive("requeue", None));
    lines.extend(machine.options.iter().map(|(name, value)| directive(name, value.as_deref())));
    lines
}

/// Whether Slurm might not find a path: it reads % and \ anywhere in that of a log as a pattern, and its releases
/// differ on how to escape them.
fn is_pattern(path: &Path) -> bool {
    path.to_string_lossy().contains(['%', '\\'])
}

/// Where Slurm writes what it has to say of an array's task, from the sweep's directory. One pattern must give this
/// path for all tasks, so it is a link to the log of the task's run, and lies in the first of the array's
/// `submissions`.
pub(super) fn log_of_task(sweep: &Path, submissions: &[Submission], task: &str) -> PathBuf {
    let first = submissions[0].path();
    first.strip_prefix(sweep).unwrap_or(first).join(format!("task-{task}.log"))
}

/// The script of an array, each of whose tasks is the first job of one of some `submissions`. At most `jobs` run at
/// once.
pub(super) fn array(
    request: &Request,
    bytes: u64,
    sweep: &Path,
    submissions: &[Submission],
    jobs: Option<u16>,
) -> String {
    let log = if is_pattern(sweep) { "/dev/null".into() } else { log_of_task(sweep, submissions, "%a") };
    let mut lines = header(request, bytes, sweep, &log.to_string_lossy());
    let limit = jobs.map(|jobs| format!("%{jobs}")).unwrap_or_default();
    lines.push(format!("#SBATCH --array=0-{}{limit}\n\ncase $SLURM_ARRAY_TASK_ID in", submissions.len() - 1));
    for (task, submission) in submissions.iter().enumerate() {
        lines.push(format!(
            "{task}) exec /bin/bash {} >>{} 2>&1 ;;",
            word(submission.script()),
            word(submission.log())
        ));
    }
    lines.join("\n") + "\nesac\nexit 1\n"
}

/// The script for ranks of `bytes` each, which run `program`.
pub(super) fn script(request: &Request, bytes: u64, submission: &Submission, program: &[OsString]) -> String {
    let Request { machine, threads, .. } = request;
    let walltime = walltime_argument(request.walltime);
    let opens_own_log = is_pattern(submission.path());
    let mut lines = header(request, bytes, submission.directory(), if opens_own_log { "/dev/null" } else { LOG });
    lines.push(format!("\ncd {} || exit", word(submission.path())));
    lines.extend(opens_own_log.then(|| format!("exec >>{LOG} 2>&1")));
    // srun would otherwise take over the job's --export, and keep from the ranks all that is set below.
    lines.extend(["export SLURM_EXPORT_ENV=ALL".into(), "unset SRUN_EXPORT_ENV".into()]);
    if machine.option("export").is_some_and(|kept| !kept.to_uppercase().starts_with("ALL")) {
        // This job has not been given them, and must queue the next as it was queued itself.
        lines.extend(environment::defaults().iter().map(|(name, value)| format!("export {name}={}", word(value))));
    }
    if !machine.modules.is_empty() {
        // `module` is a shell function, which a script has only if it was exported.
        lines.push("type module >/dev/null 2>&1 || source /etc/profile".into());
        lines.extend(machine.modules.iter().map(|module| format!("module load {} || exit", word(module))));
    }
    lines.extend(machine.setup.iter().map(|command| command.trim_end().to_owned()));
    lines.push(match machine.launcher.as_deref().is_some_and(starts_daemons) {
        // The ranks of a node would otherwise share the cores of one.
        true => "export SLURM_CPU_BIND=none".into(),
        // Some releases of srun do not take this from the job.
        false => format!("export SRUN_CPUS_PER_TASK={threads}"),
    });

    let launcher = machine.launcher.as_deref().or((request.ranks() > 1).then_some("srun"));
    let launcher = launcher.map(|launcher| format!("{launcher} ")).unwrap_or_default();
    let program = program.iter().map(word).collect::<Vec<_>>().join(" ");
    let [folder, parameters, directory] =
        [submission.path(), &submission.parameters(), submission.directory()].map(word);
    lines.extend([
        "\n# This starts the run with a --walltime that ends before the job does, and then queues the next job".into(),
        "# (sbatch --dependency=afterany) unless the run has finished, failed, stood still or been cancelled.".into(),
        format!("exec {program} submit {folder} --walltime {walltime} --as-job \\"),
        format!("    {launcher}{program} run {parameters} --output {directory} --threads {threads} --resume\n"),
    ]);
    lines.join("\n")
}

/// Whether a launcher has srun start one daemon on each node, whose children are the ranks.
fn starts_daemons(launcher: &str) -> bool {
    let mut names = launcher.split_whitespace().filter_map(|word| word.rsplit('/').next());
    names.any(|name| name.starts_with("mpirun") || name.starts_with("mpiexec"))
}

/// An #SBATCH line. sbatch splits these by rules of its own: within quotes, a backslash takes the next character as
/// it is, but nothing can stand for a line break.
fn directive(name: &str, value: Option<&str>) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-+./:,@".contains(c);
    match value {
        None => format!("#SBATCH --{name}"),
        Some(value) if !value.is_empty() && value.chars().all(is_plain) => format!("#SBATCH --{name}={value}"),
        Some(value) => {
            let escaped = value.replace(char::is_control, "_").replace('\\', r"\\").replace('"', r#"\""#);
            format!(r#"#SBATCH --{name}="{escaped}""#)
        }
    }
}

/// Text as one word for bash, on one line: sbatch refuses some line breaks, and looks for options after others.
fn word(text: impl AsRef<OsStr>) -> String {
    let text = text.as_ref();
    let quoted = text.to_str().filter(|text| !text.contains(char::is_control)).map(shlex::try_quote);
    match quoted {
        Some(Ok(word)) => word.into_owned(),
        _ => format!("$'{}'", text.as_bytes().escape_ascii()),
    }
}
