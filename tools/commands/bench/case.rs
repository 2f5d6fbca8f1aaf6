//! What is measured: the real run loop on one problem, with no output.

use std::fmt;
use std::process::{Command, Output, Stdio};
use std::time::Instant;

use cereus_compiler::InstructionSet;
use cereus_core::driver::STAGES_TIMER;
use cereus_core::host::{Entry, ParameterFile, Simulation, Stepper, quietly};
use cereus_core::{Bin, Error, Result};
use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::median::median;
use crate::journal::{Audience, Journal};
use crate::options::put_on_gpu;
use crate::program;
use crate::runner::{Runner, Until};
use crate::summary::peak_memory;

/// Einstein–de Sitter on a warped slice: every variable differs from point to point, and the dust moves.
const PERTURBED: &str = "
  flrw: {hubble: 2/3}
  coordinates:
    t: t + 0.05*sin(pi*x)*cos(pi*y) + 0.025*sin(pi*z)
    x: x + 0.05*sin(pi*y)
    y: y + 0.05*sin(pi*z)*cos(pi*x)
    z: z + 0.05*cos(pi*y)";
/// A curved slice that expands.
const CURVED: &str = "
  formula_data:
    metric: {xx: 1 + 0.1*sin(pi*y), yy: 1 + 0.1*sin(pi*z), zz: 1 + 0.1*sin(pi*x), xy: 0.05*cos(pi*z)}
    curv: {xx: -2/3, yy: -2/3, zz: -2/3}";
/// A fluid for the curved slice, whose heat is a tenth of its rest mass, and which moves at up to a fifth of the speed
/// of light.
const WARM: &str = "
    rho: (1 + 0.1*sin(pi*x)*cos(pi*y))/(6*pi)
    eps: 0.1 + 0.02*sin(pi*z)
    vel: [0.1*sin(pi*y), 0.1*cos(pi*z), 0.1*sin(pi*x)]";
/// The gauge of the example `scalar_field_cosmo`.
const SCALAR_FIELD: &str = "bssn: {dissipation: 0.3}\n  bona_masso: {f: 2, n: 1}\n  gamma_driver:";
/// A ball of matter. It is off the centre, so that no even cut of the box would share it out.
const BALL: &str = "bssn:\n  formula_data:
    metric: {xx: 1, yy: 1, zz: 1}
    rho: 1e-6*max(0, 0.3 - (x - 0.3)^2 - (y - 0.3)^2 - (z - 0.3)^2)";
/// The fewest steps that are timed.
const LEAST_STEPS: usize = 3;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Physics {
    /// Periodic BSSN and dust, with α = 1 and β = 0
    Synchronous,
    /// As synchronous, with an evolved lapse and shift, lopsided advection and dissipation
    Gauge,
    /// The LTB collapse, with its exact boundary
    Ltb,
    /// As gauge, with two finer levels of as many cells
    Refined,
    /// As gauge, with shock-capturing fluxes
    Weno,
    /// As synchronous, with an evolved lapse
    Lapse,
    /// As lapse, with shock-capturing fluxes
    LapseWeno,
    /// A scalar field with an evolved lapse and shift and dissipation, as in GRChombo's ScalarFieldCosmo
    ScalarField,
    /// As synchronous, with 8 particles a cell in place of the dust
    Particles,
    /// As synchronous, with 27 particles a cell in place of the dust
    MoreParticles,
    /// A ball of particles that fills a tenth of the box, with 64 in a cell
    Clustered,
    /// As gauge, without dissipation
    Shift,
    /// As gauge, with a warm ideal fluid in place of the dust
    Fluid,
    /// As lapse, with a warm ideal fluid in place of the dust
    LapseFluid,
    /// As shift, without matter
    Vacuum,
}

impl Physics {
    pub fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
    }
}

#[derive(Clone, PartialEq)]
pub(super) struct Case {
    pub physics: Physics,
    pub cells: [u32; 3],
    pub order: u8,
    pub threads: usize,
    pub ranks: usize,
    /// How many runs go on at once, with no messages between them. They show what the machine allows as many ranks.
    pub copies: usize,
    pub is_on_gpu: bool,
    pub instructions: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Measurement {
    /// Point updates, which are whole steps, in a second: from the median step.
    #[serde(rename = "updates_per_second")]
    pub rate: f64,
    /// The peak memory of the processes, or else of their GPUs, over the points.
    #[serde(rename = "bytes_per_point")]
    pub bytes_a_point: f64,
    /// The operations of an update.
    #[serde(rename = "flops_per_update")]
    pub flops: f64,
    /// The bytes that an update moves, if each stage reads and writes each of its values once.
    #[serde(rename = "bytes_moved_per_update")]
    pub traffic: f64,
    pub instructions: String,
    /// The median share of a step that its busiest rank spends outside the kernels, on ghost points and on waiting.
    /// Unlike a ratio of two rates, it hardly depends on how fast the cores are at the time.
    pub overhead: f64,
    /// The time that the watch takes, as a share of that of the steps.
    pub watch: f64,
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.physics.name(), self.cells) {
            (name, [x, y, z]) if x == y && y == z => write!(f, "{name} {x}³")?,
            (name, [x, y, z]) => write!(f, "{name} {x} × {y} × {z}")?,
        }
        if self.order != 4 {
            write!(f, ", order {}", self.order)?;
        }
        let counts = [(self.threads, "threads"), (self.ranks, "ranks"), (self.copies, "runs at once")];
        for (count, what) in counts.into_iter().filter(|&(count, _)| count > 1) {
            write!(f, ", {count} {what}")?;
        }
        if self.instructions == "auto" { Ok(()) } else { write!(f, ", {}", self.instructions) }
    }
}

impl Case {
    /// One core, with α = 1 and β = 0.
    pub fn plain(cells: [u32; 3]) -> Case {
        Case {
            physics: Physics::Synchronous,
            cells,
            order: 4,
            threads: 1,
            ranks: 1,
            copies: 1,
            is_on_gpu: false,
            instructions: "auto".into(),
        }
    }

    pub fn cores(&self) -> usize {
        self.threads * self.ranks * self.copies
    }

    pub fn suite(full: bool) -> Vec<Case> {
        let cube = |n: u32| Case::plain([n; 3]);
        let has_two_cores = std::thread::available_parallelism().is_ok_and(|cores| cores.get() > 1);
        let mut cases = vec![cube(64), Case { physics: Physics::Gauge, ..cube(64) }, cube(128)];
        cases.extend(has_two_cores.then(|| Case { threads: 2, ..cube(128) }));
        if !full {
            return cases;
        }
        let refined = Case { physics: Physics::Refined, ..cube(64) };
        cases.push(refined.clone());
        let shifted = [Physics::Shift, Physics::Vacuum, Physics::Fluid, Physics::Weno, Physics::ScalarField];
        let others = [Physics::Particles, Physics::Lapse, Physics::LapseFluid, Physics::LapseWeno];
        cases.extend(shifted.into_iter().chain(others).map(|physics| Case { physics, ..cube(64) }));
        cases.extend([6, 8].map(|order| Case { physics: Physics::Lapse, order, ..cube(64) }));
        if cfg!(feature = "mpi") && has_two_cores {
            cases.extend([cube(128), Case::plain([128, 128, 256])].map(|case| Case { ranks: 2, ..case }));
            cases.extend([Case { copies: 2, ..cube(128) }, Case { ranks: 2, ..refined.clone() }]);
        }
        cases.extend([
            Case { physics: Physics::Gauge, ..cube(128) },
            cube(81),
            Case { physics: Physics::Ltb, ..cube(80) },
        ]);
        cases.extend([Case::plain([100, 60, 36]), cube(160), cube(256)]);
        let slower = InstructionSet::available().into_iter().skip(1);
        cases.extend(slower.map(|set| Case { instructions: set.name().into(), ..cube(64) }));
        cases
    }

    /// The cases for a GPU, on the largest of a few cubes that the device has room for.
    pub fn suite_on_gpu(full: bool) -> Result<Vec<Case>> {
        let case = |physics, order, side: u32| Case { physics, order, is_on_gpu: true, ..Case::plain([side; 3]) };
        let fits = |side| quietly(|| case(Physics::Weno, 8, side).simulation()?.check_memory()).map(|_| side);
        let side = fits(256).or_else(|_| fits(128)).or_else(|_| fits(64))?;
        let mut cases = vec![case(Physics::Synchronous, 4, side), case(Physics::Gauge, 4, side)];
        if full {
            let others =
                [Physics::Shift, Physics::Vacuum, Physics::Fluid, Physics::Weno, Physics::ScalarField, Physics::Ltb];
            cases.extend(others.map(|physics| case(physics, 4, side)));
            cases.extend(
                [6, 8]
                    .into_iter()
                    .flat_map(|order| [Physics::Synchronous, Physics::Gauge].map(|it| case(it, order, side))),
            );
            cases.extend(
                [128, 64].into_iter().filter(|&less| less < side).map(|less| case(Physics::Synchronous, 4, less)),
            );
        }
        Ok(cases)
    }

    fn simulation(&self) -> Result<Simulation> {
        let gauge = format!("bssn: {{dissipation: 0.1}}\n  bona_masso:\n  gamma_driver:{PERTURBED}");
        let (boundary, thorns) = match self.physics {
            Physics::Clustered => ("radiative", BALL.to_owned()),
            Physics::Synchronous | Physics::Particles | Physics::MoreParticles => {
                ("periodic", format!("bssn:{PERTURBED}"))
            }
            Physics::Shift => ("periodic", format!("bssn:\n  bona_masso:\n  gamma_driver:{PERTURBED}")),
            Physics::Vacuum => ("periodic", format!("bssn:\n  bona_masso:\n  gamma_driver:{CURVED}")),
            Physics::Fluid => ("periodic", gauge.replace(PERTURBED, CURVED) + WARM),
            Physics::LapseFluid => ("periodic", format!("bssn:\n  bona_masso:{CURVED}{WARM}")),
            Physics::Gauge | Physics::Weno => ("periodic", gauge),
            Physics::Lapse | Physics::LapseWeno => ("periodic", format!("bssn:\n  bona_masso:{PERTURBED}")),
            Physics::Refined => ("periodic", gauge + "\n  refinement: {regions: [{centre: 0, radii: [0.5, 0.25]}]}"),
            Physics::Ltb => ("exact", "bssn:\n  ltb:".to_owned()),
            Physics::ScalarField => ("periodic", SCALAR_FIELD.to_owned()),
        };
        let matter = match self.physics {
            Physics::Weno | Physics::LapseWeno => "dust: {fluxes: weno}",
            Physics::ScalarField => "klein_gordon: {potential: (pi*phi)^2/2, phi: 0.00777635*sin(pi*x)}",
            Physics::Fluid | Physics::LapseFluid => "ideal_fluid: {gamma: 4/3}",
            Physics::Particles => "particles:",
            Physics::MoreParticles => "particles: {per_cell: 3}",
            Physics::Clustered => "particles: {per_cell: 4}",
            Physics::Vacuum => "",
            _ => "dust:",
        };
        // The step is so short that a small grid cannot reach a singularity in the time that it is given.
        let text = format!(
            "thorns:
  grid: {{lower: -1, upper: 1, cells: {:?}, boundary: {boundary}}}
  time: {{start: 1, end: 2, step: 1e-9}}
  rk4:
  {matter}
  {thorns}",
            self.cells
        );
        let mut file = ParameterFile::from_text("the benchmark", &text)?;
        file.set(&format!("{}.instructions={}", if self.ranks > 1 { "mpi" } else { "threads" }, self.instructions))?;
        if self.is_on_gpu {
            put_on_gpu(&mut file)?;
        }
        file.set(&format!("bssn.order={}", self.order))?;
        // A case has just the equations that it lists, in their plainest form.
        file.keep_choices(file.to_json());
        // The warped slice is only initial data here, which would draw a warning.
        quietly(|| Simulation::new(&file))
    }

    /// Measures in this process, on the threads that it has started. All ranks call it.
    pub fn measure(&self, seconds: f64) -> Result<Measurement> {
        // A small grid does not resolve the problem, which matters to no one here.
        quietly(|| self.time_steps(seconds))
    }

    fn time_steps(&self, seconds: f64) -> Result<Measurement> {
        let simulation = self.simulation()?;
        let communicator = simulation.communicator();
        let updates = simulation.hierarchy().updates();
        let flops = simulation.outline().stages.iter().map(|(_, cost)| cost.flops as f64).sum();
        let traffic = simulation.outline().traffic as f64;
        let footprint = simulation.check_memory()?;
        let instructions = footprint.gpu.map_or(footprint.instructions.into(), |gpu| gpu.name);
        let mut watchers = simulation.outline().routines.clone();
        watchers.retain(|routine| routine.bin == Bin::Watch && routine.live);
        let mut run = Runner::bare(simulation, &Journal::new(Audience::Nobody))?;
        // The first step is the first to touch some of the memory.
        run.evolve(Until::Steps(1), &mut |_| {})?;
        let mut times = Vec::new();
        let mut overheads = Vec::new();
        let mut watches = Vec::new();
        let mut total = 0.0;
        while times.len() < LEAST_STEPS || total < seconds {
            let began = Instant::now();
            let before = run.stepper.timers().total(STAGES_TIMER);
            run.evolve(Until::Steps(1), &mut |_| {})?;
            let own = [began.elapsed(), run.stepper.timers().total(STAGES_TIMER) - before];
            let [step, kernels] = own.map(|time| communicator.greatest(time.as_secs_f64()));
            if times.len() < LEAST_STEPS {
                watches.push(communicator.greatest(time_the_watch(&mut run.stepper, &watchers)?) / step);
            }
            times.push(step);
            overheads.push(1.0 - kernels / step);
            total += step;
        }
        let bytes: f64 =
            communicator.all_gather(&[footprint.gpu_bytes.unwrap_or_else(peak_memory) as f64]).iter().sum();
        Ok(Measurement {
            rate: median(times.iter().map(|time| updates / time), |&rate| rate),
            overhead: median(overheads.into_iter(), |&share| share),
            watch: median(watches.into_iter(), |&share| share),
            bytes_a_point: bytes / run.stepper.points(),
            flops,
            traffic,
            instructions,
        })
    }

    /// Measures in new processes.
    pub fn measure_apart(&self, seconds: f64) -> Result<Measurement> {
        // Bad input gets its own message and status here, before there is a process to fail.
        Case { ranks: 1, ..self.clone() }.simulation()?.check_memory()?;
        let failed = |cause: &dyn fmt::Display| Error::failure(format!("cannot measure {self}: {cause}"));
        let mut command = program::command()?;
        if self.ranks > 1 {
            command = Command::new("mpirun");
            command.args(["-n", &self.ranks.to_string()]).args(program::words()?);
        }
        command.args(["bench", "--here", "--order", &self.order.to_string(), "--case", &self.physics.name()]);
        command.args(["--cells", &self.cells.map(|n| n.to_string()).join(","), "--seconds", &seconds.to_string()]);
        match self.is_on_gpu {
            true => command.arg("--gpu"),
            false => command.args(["--instructions", &self.instructions, "--threads", &self.threads.to_string()]),
        };
        command.stdin(Stdio::null()).stdout(Stdio::piped());
        let children: Vec<_> = (0..self.copies).map(|_| command.spawn()).collect();
        let outputs: Vec<_> = children.into_iter().map(|child| child?.wait_with_output()).collect();
        let read = |output: std::io::Result<Output>| {
            let output = output.map_err(|cause| failed(&cause))?;
            serde_json::from_slice::<Measurement>(&output.stdout).map_err(|_| failed(&output.status))
        };
        // Ranks would all go at the pace of the slowest.
        let all = outputs.into_iter().map(read).collect::<Result<Vec<_>>>()?;
        let slowest = all.into_iter().min_by(|a, b| a.rate.total_cmp(&b.rate)).expect("there is at least one copy");
        Ok(Measurement { rate: slowest.rate * self.copies as f64, ..slowest })
    }
}

/// Has each of the `watchers` look once out of its turn, and gives the seconds that they take on average in a step.
fn time_the_watch(stepper: &mut Stepper, watchers: &[Entry]) -> Result<f64> {
    let of_one = |watcher: &Entry| {
        let began = Instant::now();
        stepper.call(watcher.bin, &watcher.name)?;
        Ok(began.elapsed().as_secs_f64() / watcher.every.unwrap_or(1) as f64)
    };
    watchers.iter().map(of_one).sum()
}
