//! Crates that `cereus new-thorn` makes, which Cargo builds outside the checkout.
//!
//! Cargo shares no path dependency between two workspaces, so each such crate would compile all of Cereus again. Its
//! `--path` therefore names a stand-in, which only re-exports the library that the workspace has built already.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use serde_json::Value as Json;

use crate::support::{Outcome, Sandbox, in_clone};

const STAND_IN_MANIFEST: &str = r#"[package]
name = "cereus"
edition = "2024"

[lib]
path = "tools/lib.rs"

[features]
mpi = []
"#;

/// The first block of code in that language after a heading of a page, such as `docs/writing-a-thorn.md`.
pub fn block_of_page(page: &str, heading: &str, language: &str) -> String {
    let text = fs::read_to_string(in_clone(page)).unwrap();
    let (_, section) = text.split_once(heading).expect("the page has the heading");
    let (_, rest) = section.split_once(&format!("```{language}\n")).expect("a block follows the heading");
    rest.split("```").next().unwrap().to_owned()
}

/// A command of Cargo's that needs no network, with the features of this build.
pub fn cargo(command: &str, directory: &Path) -> Command {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args([command, "--offline", "--quiet"]).args(cfg!(feature = "mpi").then_some("--features=mpi"));
    cargo.current_dir(directory);
    cargo
}

/// The flags that give rustc the workspace's library under the name `built`, and all that it links.
static LIBRARY_FLAGS: LazyLock<Vec<String>> = LazyLock::new(|| {
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let build_directory = scratch.parent().unwrap();
    let mut build = cargo("build", &in_clone(""));
    // `--examples` brings in the dev-dependencies, so all crates have the features of `make test` and none is rebuilt.
    build.args(["--workspace", "--lib", "--examples", "--locked", "--message-format=json"]);
    // The results go to a directory of their own, since other tests are running those in the usual one.
    build.env("CARGO_BUILD_BUILD_DIR", build_directory).env("CARGO_TARGET_DIR", scratch.join("library"));
    // This may have been set only to have the tests timed, and a change of it would rebuild all macros.
    build.env_remove("RUSTC_BOOTSTRAP").envs(option_env!("RUSTC_BOOTSTRAP").map(|value| ("RUSTC_BOOTSTRAP", value)));
    let messages = Outcome::from(build.output().unwrap()).succeeded().out;

    let mut flags = Vec::new();
    for message in messages.lines().map(|line| line.parse::<Json>().unwrap()) {
        let paths = |key: &str| message[key].as_array().into_iter().flatten().filter_map(Json::as_str);
        flags.extend(paths("linked_paths").map(|path| format!("-L{path}")));
        for file in paths("filenames").map(Path::new) {
            if file.ends_with("libcereus.rlib") {
                flags.push(format!("--extern=built={}", file.display()));
            } else if let Some(directory) = file.parent().filter(|directory| directory.ends_with("deps")) {
                flags.push(format!("-Ldependency={}", directory.display()));
            }
        }
    }
    flags.sort();
    flags.dedup();
    flags
});

/// A user's crate in a temporary directory, which also holds its program.
pub struct OutsideCrate {
    sandbox: Sandbox,
}

impl OutsideCrate {
    /// The crate as `cereus new-thorn` makes it.
    pub fn new(name: &str) -> OutsideCrate {
        let sandbox = Sandbox::new("");
        fs::create_dir_all(sandbox.path("cereus/tools")).unwrap();
        sandbox.write("cereus/Cargo.toml", STAND_IN_MANIFEST);
        sandbox.write("cereus/tools/lib.rs", "pub use built::*;\n");
        sandbox.cereus(&["new-thorn", name, "--path", "cereus", "--output", "crate"]).succeeded();
        OutsideCrate { sandbox }
    }

    /// A path in the crate.
    pub fn path(&self, name: &str) -> PathBuf {
        self.sandbox.path("crate").join(name)
    }

    /// Puts `code` in place of `src/lib.rs`, and builds the crate.
    pub fn build_with(&self, code: &str) -> Outcome {
        fs::write(self.path("src/lib.rs"), code).unwrap();
        self.build()
    }

    /// Builds the crate as it stands.
    pub fn build(&self) -> Outcome {
        let mut build = cargo("build", &self.path(""));
        build.env("CARGO_ENCODED_RUSTFLAGS", LIBRARY_FLAGS.join("\x1f")).env("CARGO_PROFILE_DEV_DEBUG", "false");
        build.env("CARGO_TARGET_DIR", self.path("target")).env_remove("CARGO_BUILD_BUILD_DIR");
        build.output().unwrap().into()
    }

    /// The program of the last build that succeeded.
    pub fn program(&self) -> PathBuf {
        self.path("target/debug/cereus")
    }
}
