//! Growth that short waves lose little by little, in data for which there is no forecast.
//!
//! No constraint shows that loss. But gravity is too weak by about the density's roughness r, which costs the power
//! 6r/5 for each e-fold of growth, and the dissipation damps at a rate that follows from r too.

use cereus_framework::functions::sqrt;
use cereus_framework::{
    Bin, CLOCK, Context, DISSIPATION_FACTOR, Doubt, Expr, GRID, Result, STENCILS, Setup, Stencils, variables,
};
use cereus_interfaces::PERTURBATION;
use cereus_interfaces::dispersion::advice_to_resolve;
use cereus_interfaces::fluid::BAROTROPE;
use cereus_interfaces::linear::LINEAR_THEORY;
use cereus_interfaces::spacetime::LAPSE;

use super::measures::{Mean, density, has_fluid, structure};
use super::monitor::{Monitor, percent};

variables! {
    /// The rms density contrast of the initial data. The name is one that no thorn would take.
    first_contrast: named("watch: first contrast"), global;
    /// The share of that contrast which is roughness.
    first_roughness: named("watch: first roughness"), global;
}

/// The share of its power that the density may lose without a warning.
const TOLERANCE: f64 = 0.01;
/// A smaller contrast may be round-off.
const FAINT: f64 = 1e-12;

pub(super) struct LostGrowth {
    /// The density contrast, and the share of it that is roughness.
    now: [Expr; 2],
    stencils: Stencils,
    /// What the rate of the dissipation is multiplied by.
    factor: Expr,
    /// With a lapse of 1, the stencils have no part in the growth.
    has_gauge: bool,
    start: f64,
    spacing: f64,
}

impl LostGrowth {
    pub fn new(setup: &mut Setup, mean: Mean) -> Result<Option<LostGrowth>> {
        let grid = setup.require(GRID)?.whole();
        let stencils = setup.get(STENCILS).unwrap_or_default();
        let has_gauge = setup.get(LAPSE).is_some();
        let is_forecast = setup.get(LINEAR_THEORY).flatten().is_some();
        // Sound does not grow, and has a forecast of its own.
        let is_forecast =
            is_forecast || setup.get(BAROTROPE).is_some_and(|w| w > 0.0) && setup.get(PERTURBATION).is_some();
        let can_lose = has_gauge || stencils.dissipation() > 0.0;
        if is_forecast || !can_lose || !has_fluid(setup) || !grid.is_fully_periodic() {
            return Ok(None);
        }
        let [variance, rough] = structure(&[density()], &[density() - mean.of(density())], 0.0.into(), mean);
        let now = [sqrt(variance) / mean.of(density()), sqrt(rough / variance)];
        // Checkpoints keep both variables. An older checkpoint has neither, and the run then goes without this monitor.
        let first = [first_contrast, first_roughness].map(|variable| variable.components()[0]);
        let remember = setup.routine(Bin::Analysis, "remember_the_contrast", move |context| {
            let values = if context.iteration() == 0 { context.scalars(&now)? } else { Vec::new() };
            first.into_iter().zip(values).try_for_each(|(component, value)| context.set(component, value))
        });
        remember.reads(now).writes(first);
        let spacings = grid.spacing().into_iter().zip(grid.cells).filter(|&(_, cells)| cells > 1);
        let spacing = spacings.map(|(spacing, _)| spacing).fold(0.0, f64::max);
        let factor = setup.get(DISSIPATION_FACTOR).flatten().map_or(1.0.into(), |factor| mean.of(factor));
        Ok(Some(LostGrowth { now, stencils, factor, has_gauge, start: setup.require(CLOCK)?.start, spacing }))
    }
}

impl Monitor for LostGrowth {
    fn measures(&self) -> Vec<Expr> {
        [&self.now[..], &[first_contrast.value(), first_roughness.value(), self.factor]].concat()
    }

    fn clues(&self) -> Vec<Expr> {
        Vec::new()
    }

    fn judge(&self, measures: &[f64], context: &mut Context) -> Result<Option<Doubt>> {
        let [contrast, roughness, first, at_first] = [0, 1, 2, 3].map(|n| measures[n]);
        // Roughness that nonlinear growth has added of late has not acted all along.
        let roughness = roughness.min(at_first);
        let order = self.stencils.order();
        let by_stencils = if self.has_gauge { 1.2 * roughness * (contrast / first).ln().max(0.0) } else { 0.0 };
        let damping =
            measures[4] * self.stencils.dissipation() / self.spacing * roughness.powf(1.0 + 2.0 / order as f64);
        let by_dissipation = 2.0 * damping * (context.time() - self.start);
        let loss = 1.0 - (-by_stencils - by_dissipation).exp();
        Ok((first > FAINT && loss > TOLERANCE).then(|| {
            let (culprit, more) = match by_stencils > by_dissipation {
                true => ("stencils", ""),
                false => ("dissipation", ", or lower `bssn.dissipation`"),
            };
            let text = format!(
                "by {} the density's waves have lost about {} of their power P, most of it to the {culprit}, and they \
                 will lose more as they grow; {}{more}",
                context.date(),
                percent(loss),
                advice_to_resolve(order)
            );
            Doubt::new("the growth of short waves", text)
        }))
    }
}
