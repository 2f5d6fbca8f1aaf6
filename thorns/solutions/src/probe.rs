//! The events at which an exact solution is examined before the run starts.

use cereus_framework::{CLOCK, Evaluator, Expr, GRID, Grid, Result, Setup, StepRule, rounded};

/// The most points along an axis that are examined.
const POINTS_ALONG: usize = 9;
/// Where the later slices lie, as shares of the run. They avoid simple fractions, where a sine may well vanish.
const LATER: [f64; 3] = [0.137, 0.618, 1.0];
/// A mismatch counts once it exceeds this share of the terms that it is made of.
pub(crate) const TOLERANCE: f64 = 1e-9;

/// (t, x, y, z).
pub(crate) type Event = [f64; 4];

/// A sample of the grid's points and of the run's times.
pub(crate) struct Probe {
    pub grid: Grid,
    /// The times that are examined, from the start on.
    pub times: Vec<f64>,
    points: Vec<[f64; 3]>,
}

impl Probe {
    pub fn new(setup: &Setup) -> Result<Probe> {
        let grid = setup.require(GRID)?;
        let clock = setup.require(CLOCK)?;
        let [xs, ys, zs] = grid.region().extent().map(|count| {
            let taken = count.min(POINTS_ALONG);
            (0..taken).map(|n| (n * (count - 1)).div_ceil((taken - 1).max(1))).collect::<Vec<_>>()
        });
        let mut points = Vec::new();
        for &k in &zs {
            for &j in &ys {
                points.extend(xs.iter().map(|&i| grid.position([i, j, k])));
            }
        }
        let counted = match (clock.rule, clock.steps) {
            (StepRule::Fixed(step), Some(steps)) => Some(step * steps as f64),
            _ => None,
        };
        let span = clock.end.map(|end| end - clock.start).into_iter().chain(counted).reduce(f64::min).unwrap_or(0.0);
        let mut times = vec![clock.start];
        times.extend(LATER.map(|share| clock.start + share * span));
        times.dedup();
        Ok(Probe { grid, times, points })
    }

    /// All the sample's points at one time.
    pub fn slice(&self, t: f64) -> impl Iterator<Item = Event> {
        self.points.iter().map(move |&[x, y, z]| [t, x, y, z])
    }

    /// Fewer points, at all the times.
    pub fn scattered(&self) -> impl Iterator<Item = Event> {
        // The stride shares no factor with the number of points along an axis, so it favours no plane.
        let stride = if self.points.len() > 100 { 11 } else { 1 };
        self.times.iter().flat_map(move |&t| self.slice(t).step_by(stride))
    }

    /// The longest side of the box, which is the only length that a tolerance may depend on.
    pub fn length(&self) -> f64 {
        self.grid.size().into_iter().fold(0.0, f64::max)
    }

    /// The worst failure of `terms` to add up to zero, as a share of their sizes and of the `scale` that they have.
    pub fn imbalance(&self, terms: &[Expr], scale: Expr) -> Option<Mismatch> {
        let evaluator = Evaluator::new(&[&[scale], terms].concat());
        Mismatch::worst(self.scattered().map(|event| {
            let values = evaluator.at(event);
            let sum = values[1..].iter().sum::<f64>();
            let size = values[1..].iter().map(|v| v.abs()).sum::<f64>();
            Mismatch::new(sum, size, values[0], event)
        }))
    }
}

/// How far an equation is from holding at an event.
#[derive(Clone, Copy)]
pub(crate) struct Mismatch {
    pub residual: f64,
    /// The residual over the size of the equation's terms.
    pub share: f64,
    pub event: Event,
}

impl Mismatch {
    /// Terms that should vanish one by one may be round-off themselves, so a little of their natural `scale` counts.
    pub fn new(residual: f64, size: f64, scale: f64, event: Event) -> Mismatch {
        Mismatch { residual: residual.abs(), share: residual.abs() / (size + 1e-4 * scale.abs()), event }
    }

    /// The greatest mismatch that is beyond round-off. Events at which the solution is singular are passed over.
    pub fn worst(all: impl IntoIterator<Item = Mismatch>) -> Option<Mismatch> {
        all.into_iter().filter(|one| one.share > TOLERANCE).max_by(|a, b| a.share.total_cmp(&b.share))
    }
}

/// An event, for a message.
pub(crate) fn place(event: Event) -> String {
    let [t, x, y, z] = event.map(|value| rounded(value, 6));
    format!("at t = {t}, (x, y, z) = ({x}, {y}, {z})")
}
