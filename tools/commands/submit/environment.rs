//! What the user's environment says to sbatch, and what of it a job must not inherit.

use std::process::Command;

use cereus_drivers::processes::slurm_plugin;

/// Options of sbatch whose variables are not simply `SBATCH_` and the option's name. The last that is set counts.
const IRREGULAR: [(&str, &[&str]); 7] = [
    ("clusters", &["SBATCH_CLUSTERS", "SLURM_CLUSTERS"]),
    ("hint", &["SLURM_HINT", "SBATCH_HINT"]),
    ("mem", &["SBATCH_MEM_PER_CPU", "SBATCH_MEM_PER_NODE"]),
    ("mem-per-cpu", &["SBATCH_MEM_PER_NODE", "SBATCH_MEM_PER_CPU"]),
    ("output", &["SBATCH_ERROR", "SBATCH_OUTPUT"]),
    // Whoever forbids this means it, and the chain does without.
    ("requeue", &[]),
    ("time", &["SBATCH_TIMELIMIT"]),
];

/// The beginnings of the variables that describe a job, a step or a rank.
const OF_ALLOCATION: [&str; 12] = [
    "ALPS_APP_",
    "MPI_LOCAL",
    "OMPI_COMM_WORLD_",
    "PALS_",
    "PMI_FD",
    "PMI_JOBID",
    "PMI_PORT",
    "PMI_RANK",
    "PMI_SIZE",
    "PMIX_",
    "SLURM_",
    "SLURMD_",
];
/// The beginnings of the variables that match [`OF_ALLOCATION`], but are the user's or the site's settings.
const SETTINGS: [&str; 7] = [
    "PMIX_INSTALL_PREFIX",
    "PMIX_MCA_",
    "SLURM_CLUSTERS",
    "SLURM_CONF",
    "SLURM_HINT",
    "SLURM_JWT",
    "SLURM_TIME_FORMAT",
];

fn variables() -> impl Iterator<Item = (String, String)> {
    let text = |word: std::ffi::OsString| word.to_string_lossy().into_owned();
    std::env::vars_os().map(move |(name, value)| (text(name), text(value)))
}

/// The variables that sbatch ranks above an option in a script.
pub(super) fn overriding(option: &str) -> Vec<String> {
    match IRREGULAR.iter().find(|irregular| irregular.0 == option) {
        Some((_, names)) => names.iter().map(ToString::to_string).collect(),
        None => vec![format!("SBATCH_{}", option.to_uppercase().replace('-', "_"))],
    }
}

/// The value that the environment gives to an option of sbatch.
pub(super) fn default_of(option: &str) -> Option<String> {
    overriding(option).iter().rev().find_map(|name| std::env::var(name).ok().filter(|value| !value.is_empty()))
}

/// All of the user's defaults for sbatch, in order.
pub(super) fn defaults() -> Vec<(String, String)> {
    let is_name = |name: &str| name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    let is_default =
        |name: &str| name.starts_with("SBATCH_") && is_name(name) || ["SLURM_CLUSTERS", "SLURM_HINT"].contains(&name);
    let mut defaults: Vec<_> = variables().filter(|(name, _)| is_default(name)).collect();
    defaults.sort();
    defaults
}

/// Keeps from a new job all that describes the one that the user is working in. Its srun would take much of that for
/// options: the binding, the memory and the layout of another allocation.
pub(super) fn leave_allocation(sbatch: &mut Command) {
    if !variables().any(|(name, _)| name == "SLURM_JOB_ID" || name == "SLURM_PTY_PORT") {
        return;
    }
    for (name, value) in variables() {
        let is_among = |beginnings: &[&str]| beginnings.iter().any(|beginning| name.starts_with(beginning));
        // The user may have set this, or else the srun of the shell did.
        let is_suitable_plugin = name == "SLURM_MPI_TYPE" && value.starts_with(slurm_plugin());
        if is_among(&OF_ALLOCATION) && !is_among(&SETTINGS) && !is_suitable_plugin {
            sbatch.env_remove(name);
        }
    }
}
