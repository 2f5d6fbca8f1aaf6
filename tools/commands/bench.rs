//! `cereus bench`.

mod answer;
mod case;
mod figures;
mod limits;
mod median;
mod particles;
mod rays;
mod results;
mod scratch;
mod whole;

use std::num::NonZeroU16;

use cereus_core::{Error, Result};
use cereus_drivers::processes;
use clap::Args;
use serde_json::json;
use tracing::info;

use crate::options::{Format, Threads};
use crate::terminal::print;
use case::{Case, Measurement, Physics};
use figures::Figures;
use limits::Limits;
use results::{Results, Rounds};

/// The options that mean nothing for a whole run.
const OF_CASES: [&str; 8] = ["full", "rays", "particles", "case", "order", "instructions", "seconds", "here"];

#[derive(Args)]
pub(crate) struct Options {
    /// Measures one case with this many cells, N or NX,NY,NZ, in place of the usual few
    #[arg(long, value_delimiter = ',', value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    cells: Vec<u32>,
    /// The equations of that case
    #[arg(long, value_enum, default_value = "synchronous", requires = "cells")]
    case: Physics,
    /// The order of its stencils
    #[arg(long, default_value = "4", value_name = "N", requires = "cells")]
    order: u8,
    /// Its threads
    #[arg(long, default_value = "1", value_name = "N", requires = "cells")]
    threads: NonZeroU16,
    /// Its vector instructions: auto, avx512, avx2, generic or portable
    #[arg(long, default_value = "auto", value_name = "NAME", requires = "cells")]
    instructions: String,
    /// Measures on a GPU, beside its own bandwidth and peak; all cores make the initial data
    #[arg(long, conflicts_with_all = ["threads", "instructions", "rays", "particles", "solver", "answer"])]
    gpu: bool,
    /// Also measures other sizes, instructions, boundaries and ranks, which takes minutes and 5 GB of memory
    #[arg(long, conflicts_with = "cells")]
    full: bool,
    /// Times a whole run of 64 cells a side, or of --cells, alone and with skies of rays, which takes minutes
    #[arg(long, conflicts_with_all = ["full", "case", "order", "instructions", "seconds", "here"])]
    rays: bool,
    /// Measures what a particle costs beside a grid point, on 64 cells a side or on --cells
    #[arg(long, conflicts_with_all = ["full", "rays", "case", "order", "threads", "instructions", "here"])]
    particles: bool,
    /// Times a whole example with its analysis and output, against its bare steps
    #[arg(long, value_name = "NAME", conflicts_with_all = OF_CASES)]
    example: Option<String>,
    /// Times `solve_constraints` against a step, on 64 cells a side or on --cells
    #[arg(long, conflicts_with_all = OF_CASES, conflicts_with = "example")]
    solver: bool,
    /// Times the ΛCDM spectrum at z = 0 to 1%, with the default order and step and with the best, which takes minutes
    #[arg(long, conflicts_with_all = OF_CASES, conflicts_with_all = ["example", "solver", "cells"])]
    answer: bool,
    /// The least time that a case steps for
    #[arg(long, default_value = "2", value_name = "S", value_parser = seconds)]
    seconds: f64,
    /// Goes through the cases this many times, and gives the median of each with its range
    #[arg(long, default_value = "1", value_name = "N")]
    rounds: NonZeroU16,
    /// How to print the result
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Measures the case in this very process, and prints that alone
    #[arg(long, hide = true, requires = "cells")]
    here: bool,
}

fn seconds(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse().ok().filter(|seconds| (0.0..=3600.0).contains(seconds)).ok_or("expected a number from 0 to 3600")
}

impl Options {
    pub fn execute(self) -> Result<()> {
        let communicator = processes::join()?;
        if self.rays {
            return self.time_rays(communicator.size());
        }
        if self.example.is_some() || self.solver || self.answer {
            return self.show(&self.time_whole_runs(communicator.size())?);
        }
        let cases = self.cases(communicator.size())?;
        // Each case runs in a process of its own, so that its peak memory is its own; but ranks cannot start more.
        let in_process = self.here || communicator.size() > 1;
        if in_process {
            Threads { threads: Some(self.threads).filter(|_| !self.gpu) }.start(communicator.ranks_on_node())?;
        }
        if self.here {
            let measurement = cases[0].measure(self.seconds)?;
            return if processes::is_first() { print(&json!(measurement).to_string()) } else { Ok(()) };
        }
        let mut rounds: Vec<Vec<Measurement>> = vec![Vec::new(); cases.len()];
        for _ in 0..self.rounds.get() {
            for (case, rounds) in cases.iter().zip(&mut rounds) {
                info!("measuring {case}");
                rounds.push(if in_process { case.measure(self.seconds)? } else { case.measure_apart(self.seconds)? });
            }
        }
        if !processes::is_first() {
            return Ok(());
        }
        if self.particles {
            return self.show(&particles::costs(&rounds));
        }
        let cases = cases.into_iter().zip(rounds.into_iter().map(Rounds)).collect();
        let results = Results { limits: if self.gpu { Limits::of_gpu()? } else { Limits::measure() }, cases };
        print(&if self.format == Format::Json { format!("{:#}\n", results.to_json()) } else { results.to_text() })
    }

    /// The cells along a side, for a flag that compares cases of its own.
    fn side(&self, flag: &str, ranks: usize) -> Result<u32> {
        match self.cells[..] {
            [] if ranks == 1 => Ok(64),
            [cells] if ranks == 1 => Ok(cells),
            _ => Err(Error::input(format!("{flag} measures one process, and a cube: give --cells one number"))),
        }
    }

    fn show(&self, figures: &Figures) -> Result<()> {
        print(&if self.format == Format::Json { format!("{:#}\n", figures.to_json()) } else { figures.to_text() })
    }

    fn time_whole_runs(&self, ranks: usize) -> Result<Figures> {
        let side = self.side("a whole run's benchmark", ranks)?;
        let threads = self.threads;
        let rounds = self.rounds.get();
        match &self.example {
            Some(name) => whole::example(name, self.cells.first().copied(), threads, self.gpu, rounds),
            None if self.solver => whole::solver(side, threads, rounds),
            None => answer::measure(threads, rounds),
        }
    }

    fn time_rays(&self, ranks: usize) -> Result<()> {
        let skies = rays::measure(self.side("--rays", ranks)?, self.threads, self.rounds.get())?;
        print(&if self.format == Format::Json { format!("{:#}\n", skies.to_json()) } else { skies.to_text() })
    }

    fn cases(&self, ranks: usize) -> Result<Vec<Case>> {
        let cells = match self.cells[..] {
            _ if self.particles => return Ok(particles::cases(self.side("--particles", ranks)?)),
            [] if ranks == 1 && self.gpu => return Case::suite_on_gpu(self.full),
            [] if ranks == 1 => return Ok(Case::suite(self.full)),
            [] => return Err(Error::input("on several ranks, `bench` measures one case: give --cells")),
            [n] => [n; 3],
            [x, y, z] => [x, y, z],
            _ => return Err(Error::input("--cells takes one number, or three")),
        };
        let physics = self.case;
        let instructions = self.instructions.clone();
        Ok(vec![Case {
            physics,
            cells,
            order: self.order,
            threads: self.threads.get().into(),
            ranks,
            copies: 1,
            is_on_gpu: self.gpu,
            instructions,
        }])
    }
}
