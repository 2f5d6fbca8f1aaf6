//! The machine file, which says once what all jobs on a cluster have in common.

use std::path::Path;
use std::time::Duration;

use cereus_core::host::read_document;
use cereus_core::{Located, Result, parameters};

use super::environment;
use crate::durations::parse_duration;

/// Options of sbatch that a machine file must leave alone, since they would undo the request or break the chain.
const RESERVED: [&str; 15] = [
    "account",
    "array",
    "chdir",
    "cpus-per-task",
    "dependency",
    "error",
    "nodes",
    "ntasks",
    "ntasks-per-node",
    "open-mode",
    "output",
    "partition",
    "time",
    "wait",
    "wrap",
];

parameters! {
    /// A machine file as it is written.
    Document {
        /// The partition.
        partition: Option<Located<String>>;
        /// The account to charge.
        account: Option<Located<String>>;
        /// The cores of a node.
        cores_per_node: Option<Located<usize>>, at_least(1.0), at_most(65535.0);
        /// The memory that a job may have of a node.
        memory_per_node: Option<Located<String>>;
        /// The GPUs of a node.
        gpus_per_node: Option<Located<usize>>, at_least(1.0), at_most(65535.0);
        /// The memory of each GPU.
        memory_per_gpu: Option<Located<String>>;
        /// The longest job.
        max_walltime: Option<Located<String>>;
        /// Environment modules to load.
        modules: Vec<Located<String>> = "[]";
        /// Shell commands that run after the modules are loaded.
        setup: Vec<String> = "[]";
        /// The shell command that starts the ranks.
        launcher: Option<Located<String>>;
        /// More options for sbatch.
        options: Vec<Located<String>> = "[]";
    }
}

/// A cluster, as far as the user has described it.
#[derive(Default)]
pub(super) struct Machine {
    pub partition: Option<String>,
    pub account: Option<String>,
    pub cores: Option<Located<usize>>,
    /// The memory of a node, in bytes.
    pub memory: Option<Limit<u64>>,
    pub gpus: Option<Located<usize>>,
    /// The memory of a GPU, in bytes.
    pub gpu_memory: Option<Limit<u64>>,
    pub walltime: Option<Limit<Duration>>,
    pub modules: Vec<String>,
    pub setup: Vec<String>,
    pub launcher: Option<String>,
    /// The further options of sbatch, each as its name without dashes, and its value.
    pub options: Vec<(String, Option<String>)>,
}

/// A limit of the cluster, with its place in the machine file.
pub(super) struct Limit<T> {
    pub value: T,
    pub place: Located<String>,
}

impl<T> Limit<T> {
    fn read(place: Located<String>, parse: fn(&str) -> std::result::Result<T, String>) -> Result<Limit<T>> {
        Ok(Limit { value: parse(&place).map_err(|fault| place.error(fault))?, place })
    }
}

impl Machine {
    pub fn read(path: &Path) -> Result<Machine> {
        let document: Document = read_document(path)?;
        let line = |text: Located<String>| one_line(text.trim()).map_err(|fault| text.error(fault));
        Ok(Machine {
            partition: document.partition.map(line).transpose()?,
            account: document.account.map(line).transpose()?,
            cores: document.cores_per_node,
            memory: document.memory_per_node.map(|text| Limit::read(text, parse_size)).transpose()?,
            gpus: document.gpus_per_node,
            gpu_memory: document.memory_per_gpu.map(|text| Limit::read(text, parse_size)).transpose()?,
            walltime: document.max_walltime.map(|text| Limit::read(text, parse_duration)).transpose()?,
            modules: document.modules.into_iter().map(line).collect::<Result<_>>()?,
            setup: document.setup,
            launcher: document.launcher.map(line).transpose()?,
            options: document.options.iter().map(read_option).collect::<Result<_>>()?,
        })
    }

    /// The value that sbatch will have for an option, from this file or else from the environment.
    pub fn option(&self, wanted: &str) -> Option<String> {
        let given = self.options.iter().rfind(|(name, _)| name == wanted);
        given.map(|(_, value)| value.clone().unwrap_or_default()).or_else(|| environment::default_of(wanted))
    }
}

/// Accepts text that can stand in one line of a script.
pub(super) fn one_line(text: &str) -> std::result::Result<String, String> {
    match text.trim().is_empty() || text.contains(char::is_control) {
        true => Err(format!("expected one line of text, but found {text:?}")),
        false => Ok(text.to_owned()),
    }
}

fn read_option(text: &Located<String>) -> Result<(String, Option<String>)> {
    let line = one_line(text).map_err(|fault| text.error(fault))?;
    let (flag, value) = line.split_once('=').map_or((line.as_str(), None), |(flag, value)| (flag, Some(value)));
    let is_name = |name: &&str| !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
    match flag.strip_prefix("--").filter(is_name) {
        None => Err(text.error(format!("expected an option of sbatch as --name or --name=value, but found `{line}`"))),
        Some(name) if RESERVED.contains(&name) => Err(text
            .error(format!("{flag} cannot be among the options, since `cereus submit` decides it"))
            .with_help("`cereus submit --help` lists what can be asked for")),
        // sbatch takes either spelling.
        Some("cluster") => Ok(("clusters".to_owned(), value.map(str::to_owned))),
        Some(name) => Ok((name.to_owned(), value.map(str::to_owned))),
    }
}

/// Reads a size in bytes. A lone letter is a power of 1024, as it is to Slurm.
fn parse_size(text: &str) -> std::result::Result<u64, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.trim().to_uppercase();
    let factor =
        ["K", "M", "G", "T"].into_iter().zip(1..).find_map(|(letter, power)| match unit.strip_prefix(letter)? {
            "" | "IB" => Some(1024_f64.powi(power)),
            "B" => Some(1000_f64.powi(power)),
            _ => None,
        });
    let bytes = number.trim().parse::<f64>().ok().zip(factor).map(|(number, factor)| (number * factor) as u64);
    bytes
        .filter(|&bytes| bytes > 0)
        .ok_or_else(|| format!("expected a size such as 256 GB or 240G, but found `{text}`"))
}
