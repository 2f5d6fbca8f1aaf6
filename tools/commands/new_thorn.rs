//! `cereus new-thorn`.

use std::fs;
use std::path::{Path, PathBuf};

use cereus_core::host::Registration;
use cereus_core::{Error, Result};
use cereus_files::Draft;
use clap::Args;
use serde_json::Value;

use crate::terminal::print;

/// Where this program's source was when it was built.
const SOURCE: &str = env!("CARGO_MANIFEST_DIR");

/// Each file's path and text, in which `@name@`, `@Type@` and `@cereus@` are to be replaced.
const FILES: [(&str, &str); 6] = [
    ("Cargo.toml", include_str!("new_thorn/Cargo.toml.in")),
    ("src/main.rs", include_str!("new_thorn/main.rs.in")),
    ("src/lib.rs", include_str!("new_thorn/lib.rs.in")),
    ("@name@.yaml", include_str!("new_thorn/parameters.yaml.in")),
    ("README.md", include_str!("new_thorn/README.md.in")),
    (".gitignore", "/target\n"),
];

/// Words that Rust, Cargo or Cereus have other uses for.
const RESERVED: &str = "abstract alloc as async await become box break build cereus const continue core crate deps do \
                        dyn else enum examples extern false final fn for gen host if impl in incremental let loop \
                        macro match mod move mut null override priv proc_macro pub ref return self static std struct \
                        super test trait true try type typeof unsafe unsized use virtual where while yield";

#[derive(Args)]
pub(crate) struct Options {
    /// The thorn's name, in lower case with underscores
    name: String,
    /// The directory for the crate, which must not exist [default: the name]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Builds on the Cereus in this checkout [default: the source that this program was built from]
    #[arg(long, value_name = "DIR")]
    path: Option<PathBuf>,
    /// Builds on the Cereus in this git repository
    #[arg(long, value_name = "URL", conflicts_with = "path")]
    git: Option<String>,
}

impl Options {
    pub fn execute(self) -> Result<()> {
        let name = &self.name;
        check_name(name)?;
        let (dependency, checkout) = self.dependency()?;
        let directory = self.output.clone().unwrap_or_else(|| name.into());
        if directory.symlink_metadata().is_ok() {
            let error = Error::input(format!("{} exists already", directory.display()));
            return Err(error.with_help("choose another name, or another directory with --output"));
        }
        let capitalised = |word: &str| word[..word.len().min(1)].to_uppercase() + &word[word.len().min(1)..];
        let type_name = name.split('_').map(capitalised).collect::<String>() + "Thorn";
        let fill =
            |text: &str| text.replace("@name@", name).replace("@Type@", &type_name).replace("@cereus@", &dependency);
        let mut files: Vec<(String, String)> = FILES.iter().map(|(path, text)| (fill(path), fill(text))).collect();
        // The crate starts from the versions that Cereus is tested with.
        let lock = checkout.and_then(|checkout| fs::read_to_string(checkout.join("Cargo.lock")).ok());
        files.extend(lock.map(|lock| ("Cargo.lock".to_owned(), lock)));

        fs::create_dir_all(directory.join("src")).map_err(|cause| Error::writing(&directory, cause))?;
        let written = files.iter().try_for_each(|(path, text)| Draft::beside(&directory.join(path))?.write(text));
        // Half a crate would only be in the way of the next try.
        written.inspect_err(|_| drop(fs::remove_dir_all(&directory)))?;
        let place = directory.display();
        let command = format!("cargo run --release -- run {name}.yaml");
        print(&format!("The thorn is in {place}/src/lib.rs. In {place}, try it with\n\n    {command}\n"))
    }

    /// Where Cargo is to find Cereus, as the inside of a TOML table, and the checkout if it is one.
    fn dependency(&self) -> Result<(String, Option<PathBuf>)> {
        // TOML and JSON quote a string alike.
        if let Some(url) = &self.git {
            return Ok((format!("git = {}", Value::from(url.as_str())), None));
        }
        let checkout = self.path.as_deref().unwrap_or(Path::new(SOURCE));
        let found = checkout.canonicalize().ok().filter(|path| path.join("tools/lib.rs").is_file());
        let checkout = found.ok_or_else(|| {
            let error = Error::input(format!("the source of Cereus is not at {}", checkout.display()));
            error.with_help("say where it is, with --path DIR or --git URL")
        })?;
        Ok((format!("path = {}", Value::from(checkout.to_string_lossy())), Some(checkout)))
    }
}

fn check_name(name: &str) -> Result<()> {
    let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
    let cause = if !name.starts_with(|c: char| c.is_ascii_lowercase()) || !name.chars().all(is_plain) {
        "a name starts with a letter, and has only lower-case letters, digits and underscores"
    } else if Registration::find(name).is_some() {
        "there is a thorn of that name already"
    } else if RESERVED.split_whitespace().any(|word| word == name) {
        "Rust, Cargo or Cereus has another use for that word"
    } else {
        return Ok(());
    };
    Err(Error::input(format!("a thorn cannot be named `{name}`: {cause}")))
}
