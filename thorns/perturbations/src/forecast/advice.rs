//! Tells how much of its growth the shortest wave will lose, and which method would keep it at the least cost.

use cereus_fourier::Wave;
use cereus_framework::{Doubt, GRID, Grid, INTEGRATOR, Result, Setup, Stencils, rounded};
use cereus_interfaces::spacetime::SHIFT;

use super::growth::{Growth, Universe};
use super::symbols::{Symbols, symbols};

/// The share of its power that a wave may lose without a warning.
pub(super) const TOLERANCE: f64 = 0.01;
/// The share of the Courant limit that may be advised.
const NEAR_THE_LIMIT: f64 = 0.95;
/// Each order that may be advised, with the time that a step of it takes beside one of fourth order.
const ORDERS: [(usize, f64); 3] = [(4, 1.0), (6, 1.25), (8, 1.5)];
/// The search for a grid that would do follows no more waves than this, and goes no further than this many cells.
const MOST_WAVES: usize = 16;
const MOST_CELLS: usize = 1 << 20;

/// The error of P, given the share of its true size that a wave reaches.
fn loss(share: f64) -> f64 {
    (1.0 - share * share).abs()
}

fn percent(share: f64) -> String {
    if share < 1e-4 { "less than 0.01%".to_owned() } else { format!("{}%", rounded(100.0 * share, 2)) }
}

/// The waves of a run, and the method that is to follow them.
pub(super) struct Forecast {
    pub universe: Universe,
    pub grid: Grid,
    pub stencils: Stencils,
    /// The time at which the run ends.
    pub end: f64,
    pub waves: Vec<Wave>,
    /// The cells that light crosses in a step, if that limits the step at the end.
    pub courant: Option<f64>,
    /// Another remedy than a finer grid, with the words that join it to that one.
    pub alternative: &'static str,
}

impl Forecast {
    /// The share of its true size that each wave has at the end.
    fn shares(&self, cells: [usize; 3], stencils: Stencils) -> Vec<f64> {
        let on_grid = self.waves.iter().map(|&wave| symbols(&self.grid, cells, (stencils, self.universe.fluid), wave));
        let pairs = on_grid.flat_map(|symbols| [symbols, Symbols::exact(symbols.exact)]);
        Growth::new(&self.universe, pairs).at(self.end).chunks(2).map(|pair| pair[0] / pair[1]).collect()
    }

    /// Logs the loss of the worst wave, and warns if it is too much. `proviso` is what else a finer grid would need.
    pub fn tell(mut self, setup: &Setup, proviso: Option<String>) -> Result<()> {
        let mut waves: Vec<(f64, Wave)> =
            self.shares(self.grid.cells, self.stencils).into_iter().zip(self.waves).collect();
        waves.sort_by(|&(a, _), &(b, _)| loss(b).total_cmp(&loss(a)));
        self.waves = waves.iter().take(MOST_WAVES).map(|&(_, wave)| wave).collect();
        let Some(&(share, wave)) = waves.first().filter(|(share, _)| share.is_finite()) else { return Ok(()) };

        let spans = (0..3).map(|axis| self.grid.cells[axis] as f64 / wave[axis].abs() as f64);
        let order = self.stencils.order();
        let dissipation = self.stencils.dissipation();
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
        remedy += &self.longer_step(setup, cheapest.map_or(order, |(order, _)| order))?;
        Doubt::new("the growth of short waves", format!("forecast: {finding}; {remedy}")).raise();
        Ok(())
    }

    /// Advice to take a step near the limit of an `order`, if the run's is far from it. Dust grows so slowly beside
    /// light that such a step costs it nothing.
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
                let cells = scaled(most);
                let is_close = |share: f64| loss(share) <= TOLERANCE;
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
        ORDERS
            .iter()
            .filter_map(fewest)
            .min_by(|(a, ..), (b, ..)| a.total_cmp(b))
            .map(|(_, order, cells)| (order, cells))
    }
}
