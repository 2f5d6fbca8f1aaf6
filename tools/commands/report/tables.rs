//! Reads text output, also while a run is adding to it.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::chart::Points;
use super::records::{Problems, spread};
use crate::segments::join::join;
use crate::segments::text;

/// The columns, counted from 0, of the time, the abscissa and the value.
pub(super) type Columns = [usize; 3];

/// Calls `each` with the bytes and the chosen numbers of every row, or with no numbers for a blank line. Returns how
/// many rows could not be read.
fn scan(source: impl Read, columns: Columns, mut each: impl FnMut(Range<u64>, Option<[f64; 3]>)) -> io::Result<usize> {
    let mut damaged = 0;
    text::scan(source, |bytes, words| match row(words, columns) {
        None if !words.is_empty() => damaged += 1,
        numbers => each(bytes, numbers),
    })?;
    Ok(damaged)
}

fn row(words: &str, columns: Columns) -> Option<[f64; 3]> {
    let mut numbers = [None; 3];
    for (column, word) in words.split_ascii_whitespace().enumerate() {
        for (number, _) in numbers.iter_mut().zip(columns).filter(|&(_, wanted)| wanted == column) {
            *number = word.parse::<f64>().ok();
        }
    }
    let [time, abscissa, value] = numbers;
    Some([time.filter(|time| time.is_finite())?, abscissa.filter(|abscissa| abscissa.is_finite())?, value?])
}

fn scan_file(path: &Path, columns: Columns, problems: &mut Problems, each: impl FnMut(Range<u64>, Option<[f64; 3]>)) {
    if let Some(damaged @ 1..) = problems.check(path, File::open(path).and_then(|file| scan(file, columns, each))) {
        problems.add(path, format!("rows that could not be read, and are left out: {damaged}"));
    }
}

/// Whether the files of a spectrum also give it in h/Mpc and (Mpc/h)³, in their columns 5 and 6 from 0.
pub(super) fn has_physical_units(files: &[PathBuf]) -> bool {
    files.iter().flat_map(|path| text::column_names(path)).flatten().any(|(name, _)| name == "k_h_per_Mpc")
}

/// The times and values of a series.
pub(super) fn series(files: &[PathBuf], problems: &mut Problems) -> Points {
    against_time(files, [1, 2], problems)
}

/// The times and values in two given columns, counted from 0.
pub(super) fn against_time(files: &[PathBuf], [time, value]: [usize; 2], problems: &mut Problems) -> Points {
    let read = |path: &PathBuf| {
        let mut points = Vec::new();
        scan_file(path, [time, time, value], problems, |_, row| {
            points.extend(row.map(|[time, _, value]| [time, value]))
        });
        points
    };
    join(files.iter().map(read), |point| point[0])
}

/// The rows of one time, which a blank line ends.
struct Block<'a> {
    path: &'a Path,
    time: f64,
    bytes: Range<u64>,
}

impl Block<'_> {
    fn read(&self, columns: Columns) -> io::Result<Points> {
        let mut file = File::open(self.path)?;
        let mut points = Vec::new();
        file.seek(SeekFrom::Start(self.bytes.start))?;
        let rows = file.take(self.bytes.end - self.bytes.start);
        scan(rows, columns, |_, row| points.extend(row.map(|[_, abscissa, value]| [abscissa, value])))?;
        Ok(points)
    }
}

/// A line or a spectrum at no more than `count` times. Only those are held in memory.
pub(super) fn profiles(
    files: &[PathBuf],
    columns: Columns,
    count: usize,
    problems: &mut Problems,
) -> Vec<(f64, Points)> {
    let blocks = join(files.iter().map(|path| blocks(path, columns, problems)), |block| block.time);
    let read = |block: &Block| Some((block.time, problems.check(block.path, block.read(columns))?));
    spread(&blocks, count).filter_map(read).collect()
}

/// A line or a spectrum at given times, with no points for one that the files do not have.
pub(super) fn profiles_at(files: &[PathBuf], columns: Columns, times: &[f64], problems: &mut Problems) -> Vec<Points> {
    let blocks = join(files.iter().map(|path| blocks(path, columns, problems)), |block| block.time);
    let mut read = |time: f64| {
        let block = blocks.iter().find(|block| block.time == time)?;
        problems.check(block.path, block.read(columns))
    };
    times.iter().map(|&time| read(time).unwrap_or_default()).collect()
}

fn blocks<'a>(path: &'a Path, columns: Columns, problems: &mut Problems) -> Vec<Block<'a>> {
    let mut whole = Vec::new();
    let mut open = None;
    scan_file(path, columns, problems, |bytes, row| match row {
        Some([time, ..]) => open.get_or_insert(Block { path, time, bytes: bytes.clone() }).bytes.end = bytes.end,
        None => whole.extend(open.take()),
    });
    whole
}
