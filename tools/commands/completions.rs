//! `cereus completions`.

use cereus_core::Result;
use cereus_core::host::Registration;
use clap::Args;
use clap::builder::PossibleValuesParser;
use clap_complete::Shell;

use super::example::EXAMPLES;
use crate::terminal::print;

#[derive(Args)]
pub(crate) struct Options {
    /// The shell; for bash, put `source <(cereus completions bash)` in ~/.bashrc
    shell: Shell,
}

impl Options {
    /// Prints the completions for the whole command line, which `program` describes.
    pub fn execute(self, program: clap::Command) -> Result<()> {
        // The commands check these names themselves, with better messages, so clap learns them only here.
        let offer = |names: Vec<&'static str>| {
            |command: clap::Command| command.mut_arg("name", |name| name.value_parser(PossibleValuesParser::new(names)))
        };
        let mut command = program
            .mut_subcommand("thorns", offer(Registration::all().iter().map(|thorn| thorn.name).collect()))
            .mut_subcommand("example", offer(EXAMPLES.iter().map(|example| example.0).collect()));
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "cereus", &mut script);
        print(&String::from_utf8_lossy(&script))
    }
}
