//! Keeps compiled kernels from one run to the next, each in a file that is named after all that went into it.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use cereus_core::{Result, UPKEEP};
use sha2::{Digest, Sha256};

use super::backend::{Binary, Compiler};

/// Beyond this many bytes, the kernels that have been unused for longest are removed.
const MOST_BYTES: u64 = 500_000_000;
const ENDING: &str = "cereus-kernel";

fn directory() -> Option<PathBuf> {
    let named = |variable: &str| std::env::var_os(variable).filter(|path| !path.is_empty()).map(PathBuf::from);
    let of_user = || named("XDG_CACHE_HOME").or(named("HOME").map(|home| home.join(".cache")));
    named("CEREUS_CACHE").or_else(|| Some(of_user()?.join("cereus")))
}

/// What the compiler makes of a text, from the cache if that has it.
pub(crate) fn compile(compiler: &dyn Compiler, text: &str) -> Result<Binary> {
    let Some(directory) = directory() else { return compiler.compile(text) };
    let name = Sha256::new().chain_update(compiler.identity()).chain_update(text).finalize();
    let path = directory.join(format!("{name:x}.{ENDING}"));
    if let Some(binary) = read(&path) {
        return Ok(binary);
    }
    let binary = compiler.compile(text)?;
    if let Err(cause) = write(&directory, &path, &binary) {
        static ONCE: std::sync::Once = std::sync::Once::new();
        let advice = "so every run compiles them again; CEREUS_CACHE names another directory";
        ONCE.call_once(
            || tracing::warn!(target: UPKEEP, "cannot keep kernels in {}: {cause}, {advice}", directory.display()),
        );
    }
    Ok(binary)
}

/// A file holds a checksum of the rest, the spills or else `u32::MAX`, and the code.
fn read(path: &Path) -> Option<Binary> {
    let bytes = fs::read(path).ok()?;
    let (sum, rest) = bytes.split_first_chunk()?;
    let (spills, code) = rest.split_first_chunk().filter(|_| crc32fast::hash(rest) == u32::from_le_bytes(*sum))?;
    // The file's time of modification says when it was last used. A cache that is read-only still serves.
    let _ = File::open(path).and_then(|file| file.set_modified(SystemTime::now()));
    Some(Binary { code: code.to_vec(), spills: Some(u32::from_le_bytes(*spills)).filter(|&spills| spills < u32::MAX) })
}

/// Many ranks may write the same file at once, so it appears whole or not at all.
fn write(directory: &Path, path: &Path, binary: &Binary) -> io::Result<()> {
    let rest = [&binary.spills.unwrap_or(u32::MAX).to_le_bytes(), &binary.code[..]].concat();
    fs::create_dir_all(directory)?;
    let mut draft = tempfile::NamedTempFile::new_in(directory)?;
    draft.write_all(&crc32fast::hash(&rest).to_le_bytes()).and_then(|()| draft.write_all(&rest))?;
    draft.persist(path)?;
    trim(directory, MOST_BYTES)
}

fn trim(directory: &Path, most_bytes: u64) -> io::Result<()> {
    let about = |entry: fs::DirEntry| {
        let about = entry.metadata().ok().filter(|_| entry.path().extension().is_some_and(|it| it == ENDING))?;
        Some((about.modified().ok()?, about.len(), entry.path()))
    };
    let mut kernels: Vec<_> = fs::read_dir(directory)?.flatten().filter_map(about).collect();
    kernels.sort();
    let mut total = 0;
    for (_, bytes, path) in kernels.into_iter().rev() {
        total += bytes;
        if total > most_bytes {
            // Another process may have been quicker.
            let _ = fs::remove_file(path);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_damaged_kernel_is_not_used_and_only_the_least_used_kernels_are_removed() {
        let directory = tempfile::tempdir().unwrap();
        let paths =
            ["a.cereus-kernel", "b.cereus-kernel", "c.cereus-kernel", "notes.txt"].map(|it| directory.path().join(it));
        for (n, path) in paths.iter().enumerate() {
            write(directory.path(), path, &Binary { code: vec![n as u8; 92], spills: Some(8) }).unwrap();
            File::open(path).unwrap().set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(9 - n as u64)).unwrap();
        }
        assert!(read(&paths[2]).is_some_and(|it| it.code == [2; 92] && it.spills == Some(8)));
        trim(directory.path(), 250).unwrap();
        assert_eq!(paths.each_ref().map(|path| path.exists()), [true, false, true, true]);
        fs::write(&paths[0], &fs::read(&paths[0]).unwrap()[..99]).unwrap();
        assert!(read(&paths[0]).is_none());
    }
}
