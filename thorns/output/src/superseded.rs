//! Sets aside the output that a resumed run is about to write anew, so that each iteration and time is there once.
//!
//! A file is either moved whole, or split: its later part is copied and is on the disk before one atomic change takes
//! it out of the file. So a kill at any moment loses nothing, and the next resume goes on from there.

use std::fs::File;
use std::io::{BufRead, BufReader, Seek, SeekFrom, Write};
use std::path::Path;

use cereus_core::host::Earlier;
use cereus_files::Draft;
use cereus_framework::{Error, Result, UPKEEP};

use crate::hdf5::{split_datasets, split_xdmf};
use crate::split::Split;

/// How a text file says that its rows begin with the iteration.
const BY_ITERATION: &[u8] = b"# column format: 1:it ";
/// How a text file says that its rows end in the iteration.
const ITERATION_LAST: &[u8] = b" # it\n";

/// Moves a segment's output after the iteration `kept` out of the readers' way, since the resumed run will write it
/// again. With `None`, all of the segment's output is set aside.
pub fn set_aside(segment: &mut Earlier, kept: Option<u64>) -> Result<()> {
    let mut files = segment.files();
    // The XDMF file comes first, since it must never name a dataset that has gone.
    files.sort_by_key(|(_, name)| !name.ends_with(".xdmf"));
    for (path, name) in files {
        // A killed run has left this draft, which holds nothing that the run will not write again.
        if name.ends_with(Draft::ENDING) {
            drop(std::fs::remove_file(&path));
            continue;
        }
        let split = match (name.rsplit_once('.').unwrap_or_default().1, kept) {
            ("asc" | "gp" | "h5" | "hdf5" | "xdmf", None) => Split::AllLater,
            ("hdf5", Some(kept)) => {
                match name.strip_prefix("particles_").and_then(|it| it.strip_suffix(".hdf5")?.parse::<u64>().ok()) {
                    Some(iteration) if iteration > kept => Split::AllLater,
                    _ => Split::Done,
                }
            }
            // The shape of a horizon at one iteration.
            ("gp", Some(kept)) if name.starts_with("h.t") => match name[3..].split('.').next().map(str::parse::<u64>) {
                Some(Ok(iteration)) if iteration > kept => Split::AllLater,
                _ => Split::Done,
            },
            ("asc" | "gp", Some(kept)) => split_rows(segment, &path, &name, kept)?,
            ("h5", Some(kept)) if !name.starts_with("checkpoint.") && name != "rays.h5" => {
                split_datasets(segment, &path, &name, kept)?
            }
            ("xdmf", Some(kept)) => split_xdmf(segment, &path, &name, kept)?,
            _ => Split::Done,
        };
        match split {
            Split::Done => {}
            Split::AllLater => segment.move_aside(&path, &name)?,
            Split::Unknown(cause) if segment.may_be_superseded => tracing::warn!(
                target: UPKEEP,
                "{} may hold iterations that this run repeats, and they cannot be set aside: {cause}",
                path.display()
            ),
            Split::Unknown(_) => {}
        }
    }
    Ok(())
}

/// The header of a text file, and the offset of the first row after the iteration `kept`, if there is one. Half a row,
/// as a crash may leave, counts as such a row.
fn first_later_row(path: &Path, kept: u64) -> std::io::Result<(Vec<u8>, Option<u64>)> {
    let mut reader = BufReader::new(File::open(path)?);
    let mut header = Vec::new();
    let mut line = Vec::new();
    let mut offset = 0;
    while reader.read_until(b'\n', &mut line)? > 0 {
        let says = |mark: &[u8]| header.windows(mark.len()).any(|words| words == mark);
        let is_first = says(BY_ITERATION);
        let is_last = says(ITERATION_LAST);
        let text = String::from_utf8_lossy(&line);
        if line.starts_with(b"#") && offset == header.len() {
            header.extend(&line);
        } else if !is_first && !is_last {
            return Err(std::io::Error::other("its header does not say `# column format: 1:it …`"));
        } else if let Some(word) =
            if is_first { text.split_whitespace().next() } else { text.split_whitespace().last() }
            && !text.trim_start().starts_with('#')
            && !(line.ends_with(b"\n") && word.parse().is_ok_and(|iteration: u64| iteration <= kept))
        {
            return Ok((header, Some(offset as u64)));
        }
        offset += line.len();
        line.clear();
    }
    // A kill may have come between the making of a file and its first row, and readers fail on such a file.
    let has_no_rows = offset == header.len();
    Ok((header, has_no_rows.then_some(offset as u64)))
}

fn split_rows(segment: &mut Earlier, path: &Path, name: &str, kept: u64) -> Result<Split> {
    let (header, offset) = match first_later_row(path, kept) {
        Ok((_, None)) => return Ok(Split::Done),
        Ok((header, Some(offset))) if offset == header.len() as u64 => return Ok(Split::AllLater),
        Ok((header, Some(offset))) => (header, offset),
        Err(cause) => return Ok(Split::Unknown(cause.to_string())),
    };
    let mut file = File::options().read(true).write(true).open(path).map_err(|cause| Error::writing(path, cause))?;
    let draft = Draft::claimed(name, |name| segment.aside(name))?;
    let copied = File::create(draft.path()).and_then(|mut copy| {
        copy.write_all(&header)?;
        file.seek(SeekFrom::Start(offset))?;
        std::io::copy(&mut file, &mut copy).map(drop)
    });
    draft.finish(copied)?;
    segment.sync(name)?;
    file.set_len(offset).and_then(|()| file.sync_all()).map_err(|cause| Error::writing(path, cause))?;
    Ok(Split::Done)
}
