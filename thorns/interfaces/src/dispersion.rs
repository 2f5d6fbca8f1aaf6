//! How far a grid and a time step take oscillating waves from their true phase and amplitude. The constraints do not
//! show these errors.

use cereus_framework::functions::sum;
use cereus_framework::{
    Bin, Doubt, Expr, GRID, Grid, INTEGRATOR, Integrator, Kept, Result, STENCILS, Setup, Stencils, rounded,
};
use serde::{Deserialize, Serialize};

use crate::matter::{FLUID, frequency};
use crate::sample::Sample;
use crate::spacetime::{alpha, psi};

/// The radians that a wave may slip, and the share of its power that it may lose, without a warning.
const TOLERANCE: f64 = 0.01;
/// The iterations between two checks of a wave.
const INTERVAL: u64 = 16;

/// What a warning advises for resolving a smooth feature better, in a run with stencils of that `order`.
pub fn advice_to_resolve(order: usize) -> &'static str {
    if order < 8 { "raise `grid.cells` or `bssn.order`" } else { "raise `grid.cells`" }
}

/// What carries a wave.
#[derive(Clone, Copy, PartialEq)]
pub enum Medium {
    /// A fluid, with its speed of sound.
    Fluid(f64),
    /// The metric.
    Metric,
    /// A scalar field.
    Field,
}

/// A stretch of a run, over which little changes.
pub struct Stretch {
    /// The length of the stretch, in coordinate time.
    pub span: f64,
    /// The length of a time step within the stretch.
    pub step: f64,
    /// The coordinate speed of light.
    pub light: f64,
    /// The frequency of a scalar field at rest. Waves in other media ignore it.
    pub frequency: f64,
}

/// The errors of phase and amplitude that a wave has gathered so far. The default is a wave that has none.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Drift {
    /// The wave's true phase.
    phase: f64,
    /// The radians that it has slipped through the errors of the stencils.
    slip_by_stencils: f64,
    /// The radians that it has slipped through the errors of the integrator.
    slip_by_step: f64,
    /// The e-folds of its amplitude that it has lost to the dissipation.
    loss_to_dissipation: f64,
    /// The e-folds of its amplitude that it has lost to the integrator.
    loss_to_step: f64,
}

/// The state of a wave when it was last checked.
#[derive(Serialize, Deserialize)]
struct Look {
    time: f64,
    steps: f64,
    /// The mean coordinate speed of light.
    light: f64,
    /// The field's mean frequency at rest.
    frequency: f64,
    drift: Drift,
}

/// A [`Look`] as a checkpoint holds it. Up to format 3, a checkpoint has a flat list of its numbers.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum SavedLook {
    Typed(Look),
    Flat([f64; 9]),
}

impl From<SavedLook> for Look {
    fn from(saved: SavedLook) -> Look {
        match saved {
            SavedLook::Typed(look) => look,
            SavedLook::Flat([time, steps, light, rate, drift @ ..]) => {
                let [phase, slip_by_stencils, slip_by_step, loss_to_dissipation, loss_to_step] = drift;
                let drift = Drift { phase, slip_by_stencils, slip_by_step, loss_to_dissipation, loss_to_step };
                Look { time, steps, light, frequency: rate, drift }
            }
        }
    }
}

/// The wave of a run that its grid holds worst.
pub struct Oscillation {
    medium: Medium,
    /// Whether the wave's phase matters. The phase of a random fluctuation does not.
    has_phase: bool,
    /// The true wavenumber, and the wavenumber that the stencils see.
    wavenumbers: [f64; 2],
    /// The rate at which the dissipation damps the wave. With shock-capturing fluxes the rate is proportional to the
    /// wave's speed, and this is its value at a speed of 1.
    damping: f64,
    is_upwind: bool,
    cells: f64,
    stencils: Stencils,
    integrator: Integrator,
}

impl Oscillation {
    /// Among the waves with these wave `vectors`, the one whose wavenumber the stencils get most wrong, if there is
    /// any. `has_phase` is false where the phases are random. Call this in [`Setup::later`].
    pub fn worst(setup: &Setup, medium: Medium, has_phase: bool, vectors: &[[f64; 3]]) -> Result<Option<Oscillation>> {
        let grid = setup.require(GRID)?;
        let integrator = setup.require(INTEGRATOR)?;
        let stencils = setup.get(STENCILS).unwrap_or_default();
        let is_upwind = matches!(medium, Medium::Fluid(_)) && setup.get(FLUID).is_some_and(|it| it.captures_shocks);
        let of = |vector: &[f64; 3]| {
            let [seen, damping] = symbols(&grid, (stencils, is_upwind), medium, *vector);
            let steepest = (0..3).map(|axis| vector[axis].abs() * grid.spacing()[axis]).fold(0.0, f64::max);
            let wavenumbers = [vector.iter().map(|k| k * k).sum::<f64>().sqrt(), seen];
            let cells = std::f64::consts::TAU / steepest;
            let integrator = integrator.clone();
            Oscillation { medium, has_phase, wavenumbers, damping, is_upwind, cells, stencils, integrator }
        };
        let error = |it: &Oscillation| it.wavenumbers[0] - it.wavenumbers[1];
        Ok(vectors.iter().map(of).filter(|it| it.wavenumbers[0] > 0.0).max_by(|a, b| error(a).total_cmp(&error(b))))
    }

    /// The wave's drift after one more `stretch` of the run, given its drift `so_far`.
    pub fn follow(&self, so_far: Drift, stretch: &Stretch) -> Drift {
        let (speed, at_rest) = match self.medium {
            Medium::Fluid(sound) => (sound * stretch.light, 0.0),
            Medium::Metric => (stretch.light, 0.0),
            Medium::Field => (stretch.light, stretch.frequency),
        };
        let [rate, seen] = self.wavenumbers.map(|k| (speed * k).hypot(at_rest));
        let [re, im] = self.integrator.on_wave(seen * stretch.step);
        let damping = if self.is_upwind { speed * self.damping } else { self.damping };
        let Stretch { span, step, .. } = *stretch;
        Drift {
            phase: so_far.phase + span * rate,
            slip_by_stencils: so_far.slip_by_stencils + span * (rate - seen),
            slip_by_step: so_far.slip_by_step + span * (seen - im.atan2(re) / step),
            loss_to_dissipation: so_far.loss_to_dissipation + span * damping,
            loss_to_step: so_far.loss_to_step + span * (-re.hypot(im).ln() / step),
        }
    }

    /// A sentence on the wave's `drift` by a `date`, and a remedy if that drift is too large.
    pub fn judge(&self, drift: Drift, date: &str) -> (String, Option<String>) {
        let Drift { phase, slip_by_stencils, slip_by_step, loss_to_dissipation, loss_to_step } = drift;
        let slip = (slip_by_stencils + slip_by_step).abs();
        let loss = 1.0 - (-2.0 * (loss_to_dissipation + loss_to_step)).exp();
        let name = match self.medium {
            Medium::Fluid(_) => "sound wave",
            Medium::Metric => "gravitational wave",
            Medium::Field => "wave of the field",
        };
        let finding = format!(
            "by {date} the shortest {name}, of {} cells, slips by {slip:.1e} of its {} radians and {} {:.1e} of its \
             power",
            rounded(self.cells, 3),
            rounded(phase, 3),
            if loss < 0.0 { "gains" } else { "loses" },
            loss.abs()
        );
        // Where the phase is random, only the frequency need be right.
        let weight = if self.has_phase { 1.0 } else { 1.0 / phase.max(1.0) };
        let finer = advice_to_resolve(self.stencils.order());
        let causes = [
            (weight * slip_by_stencils.abs(), format!("most of that is the stencils': {finer}")),
            (
                weight * slip_by_step.abs() + 2.0 * loss_to_step.abs(),
                "most of that is the step's: lower `time.courant`".into(),
            ),
            (
                2.0 * loss_to_dissipation,
                format!("most of that is numerical dissipation: {finer}, or lower any `bssn.dissipation`"),
            ),
        ];
        let worst = causes.into_iter().max_by(|(a, _), (b, _)| a.total_cmp(b)).map(|(_, remedy)| remedy);
        (finding, worst.filter(|_| (weight * slip).max(loss.abs()) > TOLERANCE))
    }

    /// The topic under which a [`Doubt`] about this wave is raised.
    pub fn topic(&self) -> &'static str {
        match self.medium {
            Medium::Fluid(_) => "the sound waves",
            Medium::Metric => "the gravitational waves",
            Medium::Field => "the waves of the field",
        }
    }

    /// Schedules a routine that follows the wave's drift as the run goes, and warns once if it is too large. This is
    /// for a run whose history is not known beforehand.
    pub fn watch(self, setup: &mut Setup) -> Result<()> {
        let points = setup.require(GRID)?.whole().region().points() as f64;
        let means: [Expr; 2] = [alpha.value() * psi.value(), frequency.value()].map(|value| sum(value) / points);
        let mut has_warned = false;
        let last_look = Kept::<SavedLook>::new(&format!("{}::watch_the_waves", setup.thorn_name()));
        let routine = setup.routine(Bin::Watch, "watch_the_waves", move |context| {
            let time = context.time();
            let steps = context.iteration() as f64;
            let now = context.scalars(&means)?;
            let drift = match context.load(last_look)?.map(Look::from) {
                Some(then) if then.steps == steps => then.drift,
                Some(then) => {
                    let span = time - then.time;
                    let stretch = Stretch {
                        span,
                        step: span / (steps - then.steps),
                        light: now[0].midpoint(then.light),
                        frequency: now[1].midpoint(then.frequency),
                    };
                    self.follow(then.drift, &stretch)
                }
                None => Drift::default(),
            };
            let look = Look { time, steps, light: now[0], frequency: now[1], drift };
            context.store(last_look, &SavedLook::Typed(look))?;
            if !has_warned && let (finding, Some(remedy)) = self.judge(drift, &context.date()) {
                Doubt::new(self.topic(), format!("{finding}; {remedy}")).raise();
                has_warned = true;
            }
            Ok(())
        });
        routine.reads(means).keeps(last_look).every(INTERVAL);
        Ok(())
    }
}

/// A typical wave vector. Each component is the rms wavenumber, along that axis, of the formula that `shape` gives for
/// the axis's coordinate: 1, 2 or 3 for x, y or z.
pub fn typical_vector(grid: &Grid, time: f64, shape: impl Fn(usize) -> Expr) -> [f64; 3] {
    [1, 2, 3].map(|mu| {
        let [below, above] = Sample::new(grid, time, [shape(mu), shape(mu).partial(mu)].map(|it| it * it)).means();
        if below > 0.0 { (above / below).sqrt() } else { 0.0 }
    })
}

/// The wavenumber that the stencils see, and the rate at which the wave is damped. On a small wave, shock-capturing
/// fluxes act as centred differences of sixth order with a dissipation of 16/15 of the speed.
fn symbols(grid: &Grid, (stencils, is_upwind): (Stencils, bool), medium: Medium, vector: [f64; 3]) -> [f64; 2] {
    let mut squared = 0.0;
    let mut damping = 0.0;
    for (k, spacing) in vector.into_iter().zip(grid.spacing()) {
        let [first, second, loss] = stencils.on_wave(k * spacing);
        let first = if is_upwind { Stencils::new(6, 0.0).on_wave(k * spacing)[0] } else { first };
        squared += if matches!(medium, Medium::Fluid(_)) { first * first } else { second } / (spacing * spacing);
        damping += if is_upwind { 16.0 / 15.0 * (0.5 * k * spacing).sin().powi(6) } else { loss } / spacing;
    }
    [squared.sqrt(), damping]
}
