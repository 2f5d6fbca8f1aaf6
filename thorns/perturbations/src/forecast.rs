//! Says before a run how much of their growth its waves will lose to the stencils and the dissipation, or if they
//! oscillate, how far they will drift.

mod choices;
mod growth;
mod reach;
mod theory;

use std::sync::Arc;

use cereus_fourier::{Wave, is_resolved, wave_vector, wavenumber};
use cereus_framework::{
    Bin, CLOCK, Clock, Doubt, GRID, Grid, INTEGRATOR, Result, STENCILS, Setup, Stencils, StepRule, rounded,
};
use cereus_interfaces::cadence::E_FOLDS;
use cereus_interfaces::dispersion::{Drift, Medium, Oscillation, Stretch};
use cereus_interfaces::history::Epoch;
use cereus_interfaces::linear::{LINEAR_THEORY, LinearTheory};
use cereus_interfaces::matter::energy;
use cereus_interfaces::spacetime::{CONSTRAINT_DAMPING, K, LAPSE, SHIFT, alpha, gt_inv, psi};
use cereus_interfaces::{BACKGROUND, Background, PERTURBED, Perturbed};

pub(crate) use self::choices::{goes_below_the_grid, hint_the_crossing, hint_the_waves, resolved_wavenumber};
use self::growth::{Growth, Matter, Symbols, Universe};
use self::reach::Reach;
pub(crate) use self::reach::Spectrum;
use crate::linear;

/// The share of its power that a wave may lose without a warning.
const TOLERANCE: f64 = 0.01;
/// The share of the Courant limit that may be advised.
const NEAR_THE_LIMIT: f64 = 0.95;
/// Each order that may be advised, with the time that a step of it takes beside one of fourth order.
const ORDERS: [(usize, f64); 3] = [(4, 1.0), (6, 1.25), (8, 1.5)];
/// The search for a grid that would do follows no more waves than this, and goes no further than this many cells.
const MOST_WAVES: usize = 16;
const MOST_CELLS: usize = 1 << 20;
/// Two ends that differ by less than this share of their time are one.
const SAME_END: f64 = 1e-6;

type StepLength = Box<dyn Fn(&Epoch) -> f64>;

/// What the source of a perturbation knows of it.
pub(crate) struct Field {
    /// Waves of the field, among which is the one that the grid holds worst.
    pub waves: Vec<Wave>,
    /// |c|² of any wave, in the field Σ c(k) exp(i k·x).
    pub power: Box<dyn Fn(Wave) -> f64 + Send + Sync>,
    /// What else must be set for a finer grid to hold the same field.
    pub proviso: Option<String>,
    /// Its spectrum, if it is random.
    pub spectrum: Option<Spectrum>,
}

/// Call it in [`Setup::later`], from a thorn that provides [`LINEAR_THEORY`].
pub(crate) fn announce(setup: &mut Setup, field: Field) -> Result<()> {
    if setup.is_trial() {
        return Ok(());
    }
    let (background, start) = (setup.require(BACKGROUND)?, setup.require(CLOCK)?.start);
    let (grid, stencils) = (setup.require(GRID)?.whole(), setup.get(STENCILS).unwrap_or_default());
    let (Field { waves, power, proviso, spectrum }, quantity) = (field, setup.require(PERTURBED)?);
    if background.w > 0.0 {
        let vectors = waves.iter().map(|&wave| wave_vector(&grid, wave)).collect();
        return announce_waves(setup, Medium::Fluid(background.w.sqrt()), vectors);
    }
    let Some(universe) = Universe::new(setup, background, quantity, start) else { return Ok(()) };
    let power: Arc<dyn Fn(Wave) -> f64 + Send + Sync> = power.into();
    let theory = |is_random| theory::new(&universe, &grid, stencils, Arc::clone(&power), is_random);
    setup.provide(LINEAR_THEORY, Some(theory(spectrum.is_some())));
    // Each is followed forward in time only.
    let theories = [true; 2].map(theory);
    if setup.get(CONSTRAINT_DAMPING).is_some() && setup.get(LAPSE).is_none() {
        let text = "forecast: with a lapse of 1, damping turns the truncation error of the curvature into an error of the \
                    density, which no constraint then shows and no forecast covers; use the longitudinal gauge, or leave the \
                    damping thorn out";
        Doubt::new("the growth of short waves", text).raise();
        return Ok(());
    }
    // The end and the step are themselves settled in a later turn.
    setup.later(move |setup| {
        let end = end_of_run(setup, &universe, &grid)?;
        let is_stated = spectrum.as_ref().is_some_and(|spectrum| !spectrum.is_chosen);
        let alternative = if is_stated { ", or else `power_spectrum.cutoff: auto`" } else { "" };
        if let Some(spectrum) = spectrum {
            announce_reach(setup, (&universe, &grid), spectrum, theories, end);
            // Particles go on below the grid's scale, so their shortest waves are lost by design.
            if goes_below_the_grid(setup) || end.is_none() {
                return Ok(());
            }
        }
        if let Some(end) = end.filter(|_| is_heard()) {
            let courant = courant(setup, &universe, &grid, end)?;
            Forecast { universe, grid, stencils, end, waves, courant, alternative }.tell(setup, proviso)?;
        } else if end.is_none() && setup.require(CLOCK).is_ok_and(|it| it.goal.is_some() && it.steps.is_none()) {
            let text = "forecast: it is not known when the run will end, so nothing tells how much of their growth its short \
                        waves will lose; also give an end that it will not pass";
            Doubt::new("the growth of short waves", text).raise();
        }
        Ok(())
    });
    Ok(())
}

/// Whether anything that is said is heard. Nothing is while the run is set up on trial, which then spares the work.
fn is_heard() -> bool {
    tracing::enabled!(tracing::Level::WARN)
}

/// Says up to which k a random field's spectrum will be right at the `end`, and again if the run ends at another time.
fn announce_reach(
    setup: &mut Setup,
    (universe, grid): (&Universe, &Grid),
    spectrum: Spectrum,
    theories: [LinearTheory; 2],
    end: Option<f64>,
) {
    let (universe, grid, [before, after]) = (universe.clone(), grid.clone(), theories);
    let tell = move |theory: &LinearTheory, time: f64, when: String| {
        if let Some(now) = universe.history.at(time) {
            let growth = linear::growth(&now.background) / linear::growth(&universe.history.start.background);
            Reach::new(&grid, &spectrum, &(theory.at)(time), growth).tell(&when);
        }
    };
    if let Some(end) = end.filter(|_| is_heard()) {
        tell(&before, end, format!("forecast: at {}", setup.calendar().date(end)));
    }
    let routine = setup.routine(Bin::Watch, "judge_the_spectrum", move |context| {
        if context.is_last() && end.is_none_or(|end| (context.time() - end).abs() > SAME_END * end.abs()) {
            tell(&after, context.time(), format!("at {}", context.date()));
        }
        Ok(())
    });
    routine.every(u64::MAX);
}

/// The background in which the run is meant to end, if that is known. A number of steps counts only if nothing else
/// ends it, since that is how a run is tried out.
pub(crate) fn last_background(setup: &Setup) -> Result<Option<Background>> {
    Ok(planned(setup)?.and_then(|(universe, end)| Some(universe.history.at(end)?.background)))
}

/// The universe of the run, and the time of that end.
fn planned(setup: &Setup) -> Result<Option<(Universe, f64)>> {
    let (background, clock) = (setup.require(BACKGROUND)?, setup.require(CLOCK)?);
    let Some(universe) = Universe::new(setup, background, setup.require(PERTURBED)?, clock.start) else {
        return Ok(None);
    };
    let [by_count, by_goal] = ends(setup, &universe, &setup.require(GRID)?.whole())?;
    Ok(by_goal.or(by_count).map(|end| (universe, end)))
}

/// Says the same of waves that oscillate. Where the run's history is not known beforehand, they are watched instead.
pub(crate) fn announce_waves(setup: &mut Setup, medium: Medium, vectors: Vec<[f64; 3]>) -> Result<()> {
    // The end and the step are themselves settled in a later turn.
    setup.later(move |setup| {
        let Some(wave) = Oscillation::worst(setup, medium, true, &vectors)? else { return Ok(()) };
        let (background, clock, grid) =
            (setup.require(BACKGROUND)?, setup.require(CLOCK)?, setup.require(GRID)?.whole());
        let universe =
            Universe::new(setup, background, setup.get(PERTURBED).unwrap_or(Perturbed::Density), clock.start);
        let Some(universe) = universe.filter(|_| background.hubble > 0.0) else { return wave.watch(setup) };
        let (Some(end), Some(step)) = (end_of_run(setup, &universe, &grid)?, step_rule(setup, &grid)?) else {
            return wave.watch(setup);
        };
        let stretches = universe.stretches().take_while(|pair| pair.0.time < end);
        let drift = stretches.fold(Drift::default(), |drift, (from, to)| {
            let [then, now] = [from, to].map(|epoch| epoch.lapse / epoch.background.scale_factor);
            let (span, step) = (to.time.min(end) - from.time, step(&from).midpoint(step(&to)));
            wave.follow(drift, &Stretch { span, step, light: then.midpoint(now), frequency: 0.0 })
        });
        match wave.judge(drift, &setup.calendar().date(end)) {
            (finding, None) => tracing::info!("forecast: {finding}"),
            (finding, Some(remedy)) => Doubt::new(wave.topic(), format!("forecast: {finding}; {remedy}")).raise(),
        }
        Ok(())
    });
    Ok(())
}

/// The waves up to a wavenumber that lose the most: along each axis the shortest, alone and with all that is left of
/// the wavenumber along the other two.
pub(crate) fn shortest_waves(grid: &Grid, greatest: f64) -> Vec<Wave> {
    let lengthened = |wave: Wave, axis: usize| {
        let with = |count: i64| std::array::from_fn(|n| if n == axis { count } else { wave[n] });
        let fits = |&wave: &Wave| wavenumber(grid, wave) <= greatest && is_resolved(grid, wave);
        (1..).map(with).take_while(fits).last().unwrap_or(wave)
    };
    let along = |axis: usize| {
        let alone = lengthened([0; 3], axis);
        [alone, lengthened(lengthened(alone, (axis + 1) % 3), (axis + 2) % 3)]
    };
    (0..3).flat_map(along).filter(|&wave| wave != [0; 3]).collect()
}

/// The length of the run's step in the background, if that is known.
fn step_rule(setup: &Setup, grid: &Grid) -> Result<Option<StepLength>> {
    Ok(match setup.require(CLOCK)?.rule {
        StepRule::Fixed(step) => Some(Box::new(move |_| step)),
        StepRule::Adaptive(step) => {
            let (metric, scalars) = (gt_inv.components(), [alpha, psi, K, energy].map(|one| one.components()[0]));
            let given = [scalars[0], scalars[1], scalars[2], scalars[3], metric[0], metric[3], metric[5]];
            setup.homogeneous_value(step, given, grid.spacing()).map(|step| -> StepLength {
                Box::new(move |Epoch { background, lapse, .. }| {
                    let (factor, trace) = (background.scale_factor.recip(), -3.0 * background.hubble);
                    step([*lapse, factor, trace, background.density(), 1.0, 1.0, 1.0])
                })
            })
        }
        _ => None,
    })
}

/// The cells that light crosses in a step at the `end`, if it is that which limits an adaptive step then.
fn courant(setup: &Setup, universe: &Universe, grid: &Grid, end: f64) -> Result<Option<f64>> {
    let is_adaptive = matches!(setup.require(CLOCK)?.rule, StepRule::Adaptive(_));
    let Some(step) = step_rule(setup, grid)?.filter(|_| is_adaptive) else { return Ok(None) };
    let spacing = grid.spacing().into_iter().fold(f64::INFINITY, f64::min);
    let crossed = |epoch: Epoch| step(&epoch) * epoch.lapse / (epoch.background.scale_factor * spacing);
    let all: Vec<f64> = universe.history.epochs().take_while(|epoch| epoch.time < end).map(crossed).collect();
    // Any other limit changes as the universe expands.
    Ok(all.last_chunk().filter(|[before, last]| (last / before - 1.0).abs() < 1e-9).map(|[_, last]| *last))
}

/// The time by which the run will end, unless it takes no step, the background never gets there, or only a condition tells.
fn end_of_run(setup: &Setup, universe: &Universe, grid: &Grid) -> Result<Option<f64>> {
    let first = ends(setup, universe, grid)?.into_iter().flatten().min_by(f64::total_cmp);
    Ok(first.filter(|&end| end > universe.history.start.time))
}

/// The times at which its steps are used up, and at which it reaches its goal.
fn ends(setup: &Setup, universe: &Universe, grid: &Grid) -> Result<[Option<f64>; 2]> {
    let Clock { start, end, steps, rule, .. } = setup.require(CLOCK)?;
    // The time at which some amount is used up, given how much of it each stretch of the history takes.
    let time_of = |mut left: f64, taken: &dyn Fn(&Epoch, &Epoch) -> f64| {
        universe.stretches().find_map(|(from, to)| {
            let share = left / taken(&from, &to);
            left -= taken(&from, &to);
            (0.0..=1.0).contains(&share).then_some(from.time + share * (to.time - from.time))
        })
    };
    let by_count = steps.zip(step_rule(setup, grid)?).and_then(|(steps, step)| match rule {
        StepRule::Fixed(step) => Some(start + steps as f64 * step),
        _ => time_of(steps as f64, &|from, to| (to.time - from.time) / step(from).midpoint(step(to))),
    });
    let expansion = |from: &Epoch, to: &Epoch| (to.background.scale_factor / from.background.scale_factor).ln();
    let by_expansion = setup.get(E_FOLDS).flatten().and_then(|efolds| time_of(efolds, &expansion));
    Ok([by_count, [end, by_expansion].into_iter().flatten().min_by(f64::total_cmp)])
}

/// What the stencils make of a wave, on a grid with so many cells in the same box.
fn symbols(grid: &Grid, cells: [usize; 3], (stencils, fluid): (Stencils, Matter), wave: Wave) -> Symbols {
    let add = |sum: Symbols, (axis, k): (usize, f64)| {
        let spacing = grid.size()[axis] / cells[axis] as f64;
        let [first, second, damping] = stencils.on_wave(k * spacing);
        let (of_flux, damping, window) = match fluid.spline {
            // Particles are moved by no stencil, and the dissipation does not reach them.
            Some(points) => (k * spacing, 0.0, sharpened_spline(points, k * spacing)),
            // Of a small wave those fluxes are centred differences of sixth order.
            None if fluid.captures_shocks => (Stencils::new(6, 0.0).on_wave(k * spacing)[0], damping, 1.0),
            None => (first, damping, 1.0),
        };
        Symbols {
            exact: sum.exact + k * k,
            mixed: sum.mixed + k * of_flux / spacing,
            first: sum.first + (first / spacing) * (of_flux / spacing),
            second: sum.second + second / (spacing * spacing),
            damping: sum.damping + damping / spacing,
            window: sum.window * window,
        }
    };
    let sum = wave_vector(grid, wave).into_iter().enumerate().fold(Symbols::exact(0.0), add);
    Symbols { mixed: sum.window * sum.mixed, first: sum.window * sum.window * sum.first, ..sum }
}

/// The share that a kernel of so many points keeps of a wave with that phase in a cell.
fn sharpened_spline(points: usize, phase: f64) -> f64 {
    let sine = (phase / 2.0).sin();
    if phase == 0.0 {
        1.0
    } else {
        (2.0 * sine / phase).powi(points as i32) * (1.0 + points as f64 / 6.0 * sine * sine)
    }
}

/// The error of P, given the share of its true size that a wave reaches.
fn loss(share: f64) -> f64 {
    (1.0 - share * share).abs()
}

fn percent(share: f64) -> String {
    if share < 1e-4 { "less than 0.01%".to_owned() } else { format!("{}%", rounded(100.0 * share, 2)) }
}

struct Forecast {
    universe: Universe,
    grid: Grid,
    stencils: Stencils,
    end: f64,
    waves: Vec<Wave>,
    courant: Option<f64>,
    /// Another remedy than a finer grid, with what joins it to that.
    alternative: &'static str,
}

impl Forecast {
    /// The share of its true size that each wave has at the end.
    fn shares(&self, cells: [usize; 3], stencils: Stencils) -> Vec<f64> {
        let on_grid = self.waves.iter().map(|&wave| symbols(&self.grid, cells, (stencils, self.universe.fluid), wave));
        let pairs = on_grid.flat_map(|symbols| [symbols, Symbols::exact(symbols.exact)]);
        Growth::new(&self.universe, pairs).at(self.end).chunks(2).map(|pair| pair[0] / pair[1]).collect()
    }

    fn tell(mut self, setup: &Setup, proviso: Option<String>) -> Result<()> {
        let mut waves: Vec<(f64, Wave)> =
            self.shares(self.grid.cells, self.stencils).into_iter().zip(self.waves).collect();
        waves.sort_by(|a, b| loss(b.0).total_cmp(&loss(a.0)));
        self.waves = waves.iter().take(MOST_WAVES).map(|pair| pair.1).collect();
        let Some(&(share, wave)) = waves.first().filter(|pair| pair.0.is_finite()) else { return Ok(()) };

        let spans = (0..3).map(|axis| self.grid.cells[axis] as f64 / wave[axis].abs() as f64);
        let (order, dissipation) = (self.stencils.order(), self.stencils.dissipation());
        let damping = symbols(&self.grid, self.grid.cells, (self.stencils, self.universe.fluid), wave).damping;
        let damped =
            (-damping * self.universe.history.at(self.end).map_or(0.0, |end| self.universe.exposure(&end))).exp();
        let mut finding = format!(
            "by {} the shortest wave, of {} cells, reaches {share:.4} of its true growth, so its P is {} {}",
            setup.calendar().date(self.end),
            rounded(spans.fold(f64::INFINITY, f64::min), 3),
            percent(loss(share)),
            if share.abs() > 1.0 + 1e-6 { "high" } else { "low" },
        );
        finding += &match dissipation > 0.0 {
            true => {
                format!(" (stencils of order {order} leave {:.4}, and the dissipation {damped:.4})", share / damped)
            }
            false => format!(" (with stencils of order {order})"),
        };
        if loss(share) <= TOLERANCE {
            tracing::info!("forecast: {finding}{}", self.longer_step(setup, order)?);
            return Ok(());
        }
        let cheapest = self.cheapest();
        let mut remedy = cheapest.map_or("leave out the shortest waves".to_owned(), |(order, cells)| {
            let halved = |axis: usize| setup.get(GRID).is_some_and(|own| own.mirror(axis).is_some());
            let cells = [0, 1, 2].map(|axis| cells[axis].div_ceil(1 + usize::from(halved(axis))));
            let cells = if cells == [cells[0]; 3] { cells[0].to_string() } else { format!("{cells:?}") };
            let proviso = proviso.map(|proviso| format!(" and {proviso}")).unwrap_or_default();
            format!("the cheapest way to keep within 1% is `bssn.order: {order}` with `grid.cells: {cells}`{proviso}")
        });
        remedy += self.alternative;
        if loss(damped) > TOLERANCE / 2.0 {
            remedy += "; a lower `bssn.dissipation` would help too";
        }
        remedy += &self.longer_step(setup, cheapest.map_or(order, |best| best.0))?;
        Doubt::new("the growth of short waves", format!("forecast: {finding}; {remedy}")).raise();
        Ok(())
    }

    /// Advice to take a step near the limit of an `order`, if the run's is far from it. Dust grows so slowly beside light
    /// that such a step costs it nothing.
    fn longer_step(&self, setup: &Setup, order: usize) -> Result<String> {
        let limit = setup.require(INTEGRATOR)?.courant_limit(Stencils::new(order, 0.0));
        let near = (20.0 * NEAR_THE_LIMIT * limit).floor() / 20.0;
        // The gauge's own waves may be what the step allows for.
        let is_plain = setup.get(SHIFT).is_none() && self.stencils.dissipation() == 0.0;
        let far = self.courant.filter(|&present| is_plain && present < 0.7 * near);
        let advice = |_| format!("; `time.courant: {near}` is stable at order {order}, and takes fewer steps");
        Ok(far.map(advice).unwrap_or_default())
    }

    /// The order and the cells that keep all waves within the tolerance in the least time. Only axes along which some
    /// wave varies are changed, and in proportion.
    fn cheapest(&self) -> Option<(usize, [usize; 3])> {
        let varies = |axis: &usize| self.waves.iter().any(|wave| wave[*axis] != 0);
        let present = (0..3).filter(varies).map(|axis| self.grid.cells[axis]).max()?;
        let scaled = |most: usize| -> [usize; 3] {
            let along = |axis: usize| (self.grid.cells[axis] * most).div_ceil(present);
            std::array::from_fn(|axis| if varies(&axis) { along(axis) } else { self.grid.cells[axis] })
        };
        let fewest = |&(order, cost): &(usize, f64)| {
            let stencils = Stencils::new(order, self.stencils.dissipation());
            let does = |most: usize| {
                let (cells, is_close) = (scaled(most), |share: f64| loss(share) <= TOLERANCE);
                let fits = |wave: &Wave| (0..3).all(|axis| 2 * wave[axis].unsigned_abs() < cells[axis] as u64);
                self.waves.iter().all(fits) && self.shares(cells, stencils).into_iter().all(is_close)
            };
            // With a lapse of 1 the stencils lose no growth, but the geometry still needs its cells.
            let mut too_few = if self.universe.evolves_the_lapse() { 1 } else { present - 1 };
            let mut enough =
                (0..).map(|power| present << power).take_while(|&most| most <= MOST_CELLS).find(|&most| does(most))?;
            while enough - too_few > 1 {
                let middle = too_few.midpoint(enough);
                *(if does(middle) { &mut enough } else { &mut too_few }) = middle;
            }
            // The steps go up with the cells.
            let work = scaled(enough).iter().map(|&cells| cells as f64).product::<f64>() * enough as f64 * cost;
            Some((work, order, scaled(enough)))
        };
        ORDERS.iter().filter_map(fewest).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, order, cells)| (order, cells))
    }
}
