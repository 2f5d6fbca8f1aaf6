//! `cereus report`.

mod archive;
mod calendar;
mod chart;
mod figures;
mod label;
mod map;
mod multipoles;
mod overview;
mod page;
mod projection;
mod records;
mod save;
mod scale;
mod series;
mod sky;
mod slices;
mod spectra;
mod svg;
mod tables;

use std::path::PathBuf;

use cereus_framework::Result;
use clap::{Args, value_parser};
use tracing::warn;

use self::archive::Archive;
use self::figures::Gallery;
use self::slices::Cut;
use crate::messages::print;

const PAGE: &str = "index.html";

#[derive(Args)]
pub(crate) struct Options {
    /// The directory of a simulation, which may still be running
    #[arg(value_name = "DIR")]
    directory: PathBuf,
    /// The directory for the page and the plots [default: DIR/report]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Cuts 3D output at the grid points that are nearest to a plane, such as z=0.5; may be repeated [default: y=0]
    #[arg(long = "slice", value_name = "AXIS=POSITION")]
    cuts: Vec<Cut>,
    /// At how many times to show slices, lines and spectra
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = value_parser!(u8).range(1..=24))]
    times: u8,
}

impl Options {
    pub fn execute(self) -> Result<()> {
        let archive = Archive::open(&self.directory)?;
        let gallery = Gallery::draw(&archive, &self.cuts, self.times.into())?;
        gallery.problems.0.iter().for_each(|problem| warn!("{problem}"));
        let page = page::html(&archive, &gallery);
        let plots = gallery.figures.iter().map(|figure| (figure.file.as_str(), figure.svg.as_str()));
        // kuibit passes over a directory of this name.
        let output = self.output.unwrap_or_else(|| self.directory.join("report"));
        save::save(&output, &plots.chain([(PAGE, page.as_str())]).collect::<Vec<_>>())?;
        print(&format!("{}\n", output.join(PAGE).display()))
    }
}
