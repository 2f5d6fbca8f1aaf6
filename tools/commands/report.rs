//! `cereus report`.

mod archive;
mod calendar;
mod chart;
mod comparison;
mod figures;
mod label;
mod map;
mod means;
mod multipoles;
mod overview;
mod page;
mod projection;
mod records;
mod results;
mod rows;
mod save;
mod scale;
mod series;
mod sky;
mod slices;
mod spectra;
mod svg;
mod tables;
mod topic;

use std::path::PathBuf;

use cereus_core::{Error, Result};
use clap::{Args, value_parser};
use tracing::warn;

use self::archive::Archive;
pub(crate) use self::comparison::report_on_sweep;
use self::figures::Gallery;
pub(crate) use self::results::Results;
pub(crate) use self::rows::Reader;
use self::slices::Cut;
use crate::sweep::Sweep;
use crate::terminal::print;

#[derive(Args)]
pub(crate) struct Options {
    /// The directory of a simulation or a sweep, which may still be running
    #[arg(value_name = "DIR")]
    directory: PathBuf,
    /// The directory for the page and the plots [default: DIR/report]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Cuts 3D output at the grid points that are nearest to a plane, such as z=0.5; may be repeated [default: y=0]
    #[arg(long = "slice", value_name = "AXIS=POSITION")]
    cuts: Vec<Cut>,
    /// At how many times to show slices, lines and spectra [default: 4]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..=24))]
    times: Option<u8>,
}

impl Options {
    pub fn execute(self) -> Result<()> {
        let page = Sweep::read(&self.directory)?.map_or_else(|| self.of_run(), |sweep| self.of_sweep(&sweep))?;
        print(&format!("{}\n", page.display()))
    }

    fn of_run(&self) -> Result<PathBuf> {
        let archive = Archive::open(&self.directory)?;
        let gallery = Gallery::draw(&archive, &self.cuts, self.times.map_or(4, usize::from))?;
        gallery.problems.0.iter().for_each(|problem| warn!("{problem}"));
        page::publish(&page::of_run(&archive, &gallery), &gallery, &self.directory, self.output.as_deref())
    }

    fn of_sweep(&self, sweep: &Sweep) -> Result<PathBuf> {
        if !self.cuts.is_empty() || self.times.is_some() {
            let error = Error::input("--slice and --times are for the report of one run, and this is a sweep");
            return Err(error.with_help(format!("give one of its runs, such as {}", sweep.directory(0).display())));
        }
        let results = Results::gather(sweep);
        results.remarks().iter().for_each(|remark| warn!("{remark}"));
        report_on_sweep(&results, self.output.as_deref())
    }
}
