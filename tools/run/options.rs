//! What a program says of a run before it starts.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use cereus_compiler::Arena;
use cereus_core::host::{ParameterFile, Reuse};
use cereus_core::{Error, Result};
use cereus_drivers::processes;

use super::host::Host;
use super::{Position, Run};
use crate::journal::{Audience, Journal};
use crate::options::{apply, put_on_gpu, unicode};
use crate::runner::{Order, Prepared, Runner, with_kept_choices};
use crate::stop::Terms;

/// What errors call parameters that are in no file.
const UNNAMED: &str = "parameters";

#[derive(Clone, Debug)]
enum Parameters {
    File(PathBuf),
    Text(String),
}

/// The parameters of a [`Run`], and what the flags of `cereus run` would say.
#[derive(Clone, Debug)]
#[must_use]
pub struct RunOptions {
    parameters: Parameters,
    changes: Vec<String>,
    output: Option<PathBuf>,
    reuse: Reuse,
    threads: Option<usize>,
    is_on_gpu: bool,
    /// Whether the run prints nothing, and keeps its messages for the program.
    pub(crate) keeps_messages: bool,
    /// Whether the expressions go with the run. See [`crate::embedding::free_expressions`].
    pub(crate) frees_expressions: bool,
}

impl RunOptions {
    /// The options for a run of a parameter file.
    pub fn from_file(path: impl Into<PathBuf>) -> RunOptions {
        RunOptions::new(Parameters::File(path.into()))
    }

    /// The options for a run of the text of a parameter file. Paths in it count from the working directory.
    pub fn from_text(text: impl Into<String>) -> RunOptions {
        RunOptions::new(Parameters::Text(text.into()))
    }

    fn new(parameters: Parameters) -> RunOptions {
        RunOptions {
            parameters,
            changes: Vec::new(),
            output: None,
            reuse: Reuse::Refuse,
            threads: None,
            is_on_gpu: false,
            keeps_messages: false,
            frees_expressions: false,
        }
    }

    /// Changes a parameter, as in `grid.cells=64`.
    pub fn set(mut self, change: impl Into<String>) -> RunOptions {
        self.changes.push(change.into());
        self
    }

    /// The directory for the output. Without one, nothing is written.
    pub fn output(self, directory: impl Into<PathBuf>) -> RunOptions {
        RunOptions { output: Some(directory.into()), ..self }
    }

    /// Continues any run in that directory from its newest checkpoint.
    pub fn resume(self) -> RunOptions {
        RunOptions { reuse: Reuse::Resume, ..self }
    }

    /// Replaces any run in that directory.
    pub fn overwrite(self) -> RunOptions {
        RunOptions { reuse: Reuse::Overwrite, ..self }
    }

    /// The number of threads. The default is one for each core that the process may use.
    pub fn threads(self, count: usize) -> RunOptions {
        RunOptions { threads: Some(count), ..self }
    }

    /// Adds the driver `gpu`, in place of any other.
    pub fn gpu(self) -> RunOptions {
        RunOptions { is_on_gpu: true, ..self }
    }

    /// Checks the parameters, locks the directory, and makes the initial data with their output.
    pub fn start(self) -> Result<Run> {
        processes::check_alone()?;
        let threads = self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, NonZeroUsize::get));
        if !(1..=Host::MOST_THREADS).contains(&threads) {
            return Err(Error::input(format!("a run has 1 to {} threads, and not {threads}", Host::MOST_THREADS)));
        }
        // The program may change its working directory while the run goes on.
        let absolute = |path: &PathBuf| {
            let refuse = |cause| Error::input(format!("the output cannot go to `{}`: {cause}", path.display()));
            std::path::absolute(path).map_err(refuse).and_then(unicode)
        };
        let output = self.output.as_ref().map(absolute).transpose()?;
        let journal = Journal::new(if self.keeps_messages { Audience::Program } else { Audience::Warnings });
        let terms = Terms::open_ended();
        let arena = self.frees_expressions.then(Arena::default);
        let interrupt = Arc::clone(&terms.interrupt);
        let (mut file, title) = self.file()?;
        if let Some(path) = &output {
            file = with_kept_choices(file, path, self.reuse);
        }
        let order = Order { title, output, reuse: self.reuse, terms, journal: Arc::clone(&journal) };
        let host = Host::start(threads, &journal, arena, move || {
            let mut runner =
                Runner::open(Prepared::observed(&file, cereus_core::host::offer_variables)?, order, |_| Ok(threads))?;
            runner.recall_end().map(|()| runner)
        })?;
        let position = Arc::new(Mutex::new(host.ask(|runner| Ok(Position::of(runner)))?));
        Ok(Run { host, journal, interrupt, position })
    }

    /// The parameters with their changes, and what to call them.
    fn file(&self) -> Result<(ParameterFile, String)> {
        let (mut file, title) = match &self.parameters {
            Parameters::File(path) => (ParameterFile::read(path)?, path.display().to_string()),
            Parameters::Text(text) => (ParameterFile::from_text(UNNAMED, text)?, format!("a program's {UNNAMED}")),
        };
        if self.is_on_gpu {
            put_on_gpu(&mut file)?;
        }
        apply(&mut file, &self.changes)?;
        Ok((file, title))
    }
}
