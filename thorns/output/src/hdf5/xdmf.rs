//! The XDMF file that describes the 3D output to VTK and ParaView.
//!
//! It must be well-formed XML at every moment, without being written anew for every iteration. So while the run goes
//! on, it has spare room before its closing tags, inside a processing instruction, whose content parsers pass over. An
//! iteration is written into that room, followed by a new start of the instruction, and appears when the old start is
//! blanked out. When the room is used up, the file is replaced by one with half as much again.

use std::fmt::Write;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use cereus_core::host::Earlier;
use cereus_files::Draft;
use cereus_framework::{Error, Result, Segment};

use super::view::View;
use crate::split::Split;
use crate::text::{draft_of, number};

const NAME: &str = "fields.xdmf";
const HEAD: &str = r#"<?xml version="1.0"?>
<Xdmf Version="2.0">
<Domain>
<Grid Name="fields" GridType="Collection" CollectionType="Temporal">
"#;
const TAIL: &str = "</Grid>\n</Domain>\n</Xdmf>\n";
/// What each iteration begins with, before its number.
const GRID: &str = "<Grid Name=\"iteration ";
/// The start of the processing instruction. It always stands at a multiple of its length, so that it lies within one
/// sector and changes all at once.
const ROOM: &str = "<?spare ";

pub(super) struct XdmfFile {
    path: PathBuf,
    draft: PathBuf,
    /// The iterations that the file shows.
    grids: Vec<String>,
    /// The place of [`ROOM`] in the file, and the end of the room.
    room: std::ops::Range<usize>,
    /// Whether the run has refinement. Each iteration is then a collection of blocks, even while it has only one, since
    /// readers want one kind throughout.
    is_refined: bool,
}

impl XdmfFile {
    /// Prepares the file, and writes nothing yet.
    pub fn new(segment: &Segment, is_refined: bool) -> Result<XdmfFile> {
        Ok(XdmfFile {
            path: segment.file(NAME)?,
            draft: segment.file(&draft_of(NAME))?,
            grids: Vec::new(),
            room: 0..0,
            is_refined,
        })
    }

    /// Adds an iteration. Each variable comes with the name of its file.
    pub fn add(&mut self, views: &[View], iteration: u64, time: f64, variables: &[(&str, String)]) -> Result<()> {
        let time = format!("  <Time Value=\"{}\"/>\n", number(time));
        let block = |view| block(view, iteration, variables);
        let grid = if self.is_refined {
            let named = |n: usize, view: &View| {
                let level = view.level();
                let n = n - views.partition_point(|other| other.level() < level);
                format!("<Grid Name=\"level {level} box {n}\" GridType=\"Uniform\">\n")
            };
            let blocks: String = views.iter().enumerate().map(|(n, view)| named(n, view) + &block(view)).collect();
            format!("{GRID}{iteration}\" GridType=\"Collection\" CollectionType=\"Spatial\">\n{time}{blocks}</Grid>\n")
        } else {
            format!("{GRID}{iteration}\" GridType=\"Uniform\">\n{time}{}", block(&views[0]))
        };
        let start = self.room.start + ROOM.len();
        let more = with_room(&grid);
        if start + more.len() <= self.room.end {
            self.fill_room(&more).map_err(|cause| Error::writing(&self.path, cause))?;
            self.room.start += more.len();
        } else {
            let text = with_room(&format!("{HEAD}{}{grid}", self.grids.concat()));
            let spare = " ".repeat(text.len() / 2);
            self.replace(&format!("{text}{spare}?>\n{TAIL}"))?;
            self.room = text.len() - ROOM.len()..text.len() + spare.len();
        }
        self.grids.push(grid);
        Ok(())
    }

    fn replace(&self, text: &str) -> Result<()> {
        Draft::new(self.draft.clone(), self.path.clone()).write(text)
    }

    fn fill_room(&self, text: &str) -> std::io::Result<()> {
        let file = File::options().write(true).open(&self.path)?;
        file.write_all_at(text.as_bytes(), (self.room.start + ROOM.len()) as u64)?;
        file.sync_data()?;
        file.write_all_at(&[b' '; ROOM.len()], self.room.start as u64)
    }
}

impl Drop for XdmfFile {
    fn drop(&mut self) {
        // This only takes the spare room out, so nothing is lost if it fails.
        if !self.grids.is_empty() {
            let _ = self.replace(&format!("{HEAD}{}{TAIL}", self.grids.concat()));
        }
    }
}

/// Moves the iterations after `kept` to a file that is set aside.
pub(crate) fn split(segment: &mut Earlier, path: &Path, name: &str, kept: u64) -> Result<Split> {
    let text = std::fs::read_to_string(path).unwrap_or_default();
    let shown = text.split_once(ROOM).map(|(shown, _)| shown).or(text.strip_suffix(TAIL));
    let Some(grids) = shown.and_then(|shown| shown.strip_prefix(HEAD)) else {
        return Ok(Split::Unknown("it is not as Cereus wrote it".into()));
    };
    let iteration = |at: usize| grids[at + GRID.len()..].split('"').next()?.parse::<u64>().ok();
    let Some((at, _)) = grids.match_indices(GRID).find(|&(at, _)| iteration(at) > Some(kept)) else {
        return Ok(Split::Done);
    };
    if at == 0 {
        return Ok(Split::AllLater);
    }
    let [early, late] = [&grids[..at], &grids[at..]].map(|part| format!("{HEAD}{}\n{TAIL}", part.trim_end()));
    let draft = segment.aside(&draft_of(name))?;
    Draft::new(draft.clone(), segment.aside(name)?).write(late)?;
    segment.sync(name)?;
    Draft::new(draft, path.to_owned()).write(early).map(|()| Split::Done)
}

fn with_room(text: &str) -> String {
    format!("{text}{}{ROOM}", " ".repeat(text.len().next_multiple_of(ROOM.len()) - text.len()))
}

/// XDMF lists everything in the order z, y, x.
fn reversed<T: ToString>(values: [T; 3]) -> String {
    values.iter().rev().map(T::to_string).collect::<Vec<_>>().join(" ")
}

/// The content of a uniform grid, and its closing tag.
fn block(view: &View, iteration: u64, variables: &[(&str, String)]) -> String {
    let grid = view.grid();
    let extent = view.region().extent();
    let ghost = view.ghost();
    let points = reversed(extent);
    let stored = reversed(extent.map(|points| points + 2 * ghost));
    let [origin, spacing] =
        [grid.position(view.region().start()), grid.spacing()].map(|values| reversed(values.map(number)));
    let real = r#"NumberType="Float" Precision="8""#;
    let mut text = format!(
        r#"  <Topology TopologyType="3DCoRectMesh" Dimensions="{points}"/>
  <Geometry GeometryType="ORIGIN_DXDYDZ">
    <DataItem Format="XML" {real} Dimensions="3">{origin}</DataItem>
    <DataItem Format="XML" {real} Dimensions="3">{spacing}</DataItem>
  </Geometry>
"#
    );
    for (name, file) in variables {
        let dataset = format!("{file}:{}", view.key(name, iteration).link_path());
        // The start, stride and count of the hyperslab leave out the ghost layer.
        let _ = write!(
            text,
            r#"  <Attribute Name="{name}" AttributeType="Scalar" Center="Node">
    <DataItem ItemType="HyperSlab" {real} Dimensions="{points}">
      <DataItem Format="XML" NumberType="Int" Dimensions="3 3">{ghost} {ghost} {ghost} 1 1 1 {points}</DataItem>
      <DataItem Format="HDF" {real} Dimensions="{stored}">{dataset}</DataItem>
    </DataItem>
  </Attribute>
"#
        );
    }
    text + "</Grid>\n"
}
