//! The format of text output, which can be read while a run is adding to it.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use cereus_core::{Error, Result};

use super::join::join;

/// Calls `each` with the place and the words of every row. A blank line, which ends a block, is a row without words.
pub(crate) fn scan(source: impl Read, mut each: impl FnMut(Range<u64>, &str)) -> io::Result<()> {
    let mut reader = BufReader::new(source);
    let mut line = Vec::new();
    let mut start = 0;
    // A last line without its newline may lack digits or its exponent, and would read as a wrong number.
    while reader.read_until(b'\n', &mut line)? > 0 && line.ends_with(b"\n") {
        let end = start + line.len() as u64;
        if !line.trim_ascii().starts_with(b"#") {
            // A row of multipoles has its iteration in a comment at its end.
            let row = line.split(|&byte| byte == b'#').next().unwrap_or_default().trim_ascii();
            each(start..end, std::str::from_utf8(row).unwrap_or("\u{fffd}"));
        }
        start = end;
        line.clear();
    }
    Ok(())
}

/// The names of a file's columns, each with its position from 0. A header gives them as `# column format: 1:it 2:time`,
/// or like AHFinderDirect as `# column 3 = centroid_x`.
pub(crate) fn column_names(path: &Path) -> io::Result<Vec<(String, usize)>> {
    let named = |(number, name): (&str, &str)| {
        Some((name.trim().replace(' ', "_"), number.trim().parse::<usize>().ok()?.checked_sub(1)?))
    };
    let mut names = Vec::new();
    for line in BufReader::new(File::open(path)?).lines().map_while(io::Result::ok) {
        if let Some(list) = line.strip_prefix("# column format:") {
            names.extend(list.split_whitespace().filter_map(|entry| named(entry.split_once(':')?)));
        } else if let Some(entry) = line.strip_prefix("# column ") {
            // Cactus's names for the iteration and the time repeat `it` and `time`.
            names.extend(entry.split_once('=').and_then(named).filter(|(name, _)| !name.starts_with("cctk_")));
        } else if !line.starts_with('#') {
            break;
        }
    }
    Ok(names)
}

/// All the numbers of some text output.
#[derive(Default)]
pub struct Table {
    /// The names of the columns that have one, each with its position from 0.
    pub names: Vec<(String, usize)>,
    /// The number of columns, which is 0 if there are no rows.
    pub width: usize,
    /// The rows, one after another.
    pub values: Vec<f64>,
}

impl Table {
    /// Joins the files of one name from all segments, oldest first. A damaged row is an error.
    pub fn read(files: &[PathBuf]) -> Result<Table> {
        let unreadable = |path: &Path, cause: &str| Error::failure(format!("cannot read {}: {cause}", path.display()));
        let mut parts = Vec::new();
        for path in files {
            let part = Table::of_file(path).map_err(|cause| unreadable(path, &cause.to_string()))?;
            parts.extend((part.width > 0).then_some((path, part)));
        }
        let Some((path, Table { names, width, .. })) = parts.last() else { return Ok(Table::default()) };
        let time = names.iter().find(|(name, _)| name == "time");
        let lacking = || unreadable(path, "it has no header like `# column format: 1:it 2:time …` that names the time");
        let &(_, time) = time.ok_or_else(lacking)?;
        if let Some((path, _)) = parts.iter().find(|(_, part)| part.width != *width) {
            return Err(unreadable(path, "it has other columns than the file of the last segment"));
        }
        let rows = join(parts.iter().map(|(_, part)| part.values.chunks(*width).collect()), |row: &&[f64]| row[time]);
        Ok(Table { names: names.clone(), width: *width, values: rows.concat() })
    }

    fn of_file(path: &Path) -> io::Result<Table> {
        let mut table = Table::default();
        let mut damaged = None;
        scan(File::open(path)?, |_, row| {
            let before = table.values.len();
            let push = |word: &str| word.parse().map(|number| table.values.push(number));
            let is_numeric = row.split_ascii_whitespace().try_for_each(push).is_ok();
            let width = table.values.len() - before;
            if before == 0 {
                table.width = width;
            }
            if !is_numeric || width != table.width && width > 0 {
                damaged.get_or_insert_with(|| row.chars().take(60).collect::<String>());
            }
        })?;
        if let Some(row) = damaged {
            return Err(io::Error::other(format!("the row {row:?} is damaged")));
        }
        table.names = column_names(path)?.into_iter().filter(|&(_, column)| column < table.width).collect();
        Ok(table)
    }
}
