//! A step of Adams's method of fourth order, with one look at the fields.
//!
//! Particles wait where three earlier rates have predicted them to be. Once the grid has caught up, the rates there
//! correct that place and predict the next, in one sum.

use cereus_framework::{Context, Doubt, Result, rounded};
use cereus_interfaces::adams;

use crate::losses::Losses;
use crate::motion::Motion;
use crate::particle::{EARLIER, MASS, Particle, RATES, Rates, U, W, X, packed, unpacked};
use crate::swarm::Swarm;

/// The times whose rates a particle remembers.
const MEMORY: usize = 3;
/// A time is forgotten if it is less than this share of the coming step before the next later one. What differs between
/// the two would be mostly noise.
const LEAST_GAP: f64 = 0.2;
/// The share of the forces that their past may fail to predict, where the particles skip steps.
const MOST_UNPREDICTED: f64 = 0.3;
/// The share of the momenta that the unpredicted force may come to in a step. Less averages out, as the free waves of
/// the gauge do.
const MOST_KICK: f64 = 0.1;
/// Particles that cross fewer cells in a step are moved by round-off.
const AT_REST: f64 = 1e-9;

/// One step's weights. Each multiplies the excess of a remembered rate over the present one.
struct Step {
    length: f64,
    of_motion: [f64; MEMORY],
    of_lorentz_factor: [f64; MEMORY],
    /// The weights that give what the present rate was expected to be.
    of_expectation: [f64; MEMORY],
    /// Which of the earlier rates stay remembered.
    kept: [usize; MEMORY - 1],
    /// The times that are then remembered, the latest first.
    times: Vec<f64>,
}

impl Step {
    fn new(past: &[f64], now: f64, end: f64) -> Step {
        let mut times = vec![now];
        let mut kept = Vec::new();
        for (n, &time) in past.iter().enumerate() {
            if times[kept.len()] - time >= LEAST_GAP * (end - now) {
                times.push(time);
                kept.push(n);
            }
        }
        let mut of_motion = [0.0; MEMORY];
        let mut of_lorentz_factor = [0.0; MEMORY];
        if let Some(&before) = past.first() {
            let [corrected, predicted] =
                [&[&[now], past].concat(), past].map(|nodes| adams::integral(nodes, before, now));
            (0..past.len()).for_each(|n| of_motion[n] = corrected[n + 1] - predicted[n]);
        }
        let extrapolated = adams::at(&times, end);
        times.truncate(MEMORY);
        let predicted = adams::integral(&times, now, end);
        for (node, &n) in (1..).zip(&kept) {
            of_motion[n] += predicted[node];
            of_lorentz_factor[n] = extrapolated[node];
        }
        kept.resize(MEMORY, 0);
        let of_expectation = std::array::from_fn(|n| adams::at(past, now)[n]);
        Step { length: end - now, of_expectation, of_motion, of_lorentz_factor, kept: [kept[0], kept[1]], times }
    }

    /// Moves a particle, and gives the squares of the force, of its unexpected part, of the velocity, and of the
    /// momentum.
    fn take(&self, particle: &mut Particle, rates: &Rates) -> [f64; 4] {
        let momentum = particle[U..W].iter().map(|part| part * part).sum();
        let mut force = 0.0;
        let mut unpredicted = 0.0;
        let mut speed = 0.0;
        for (n, &rate) in rates.iter().enumerate() {
            let last = particle[RATES][n] - rate;
            let [second, third] = unpacked(particle[EARLIER][n]);
            let excess = [last, last + second, last + third];
            let sum =
                |weights: &[f64; MEMORY]| weights[0] * excess[0] + weights[1] * excess[1] + weights[2] * excess[2];
            match X + n {
                W => particle[W] = rate + sum(&self.of_lorentz_factor),
                place => particle[place] += self.length * rate + sum(&self.of_motion),
            }
            particle[RATES][n] = rate;
            particle[EARLIER][n] = packed(self.kept.map(|kept| excess[kept]));
            match X + n {
                X..U => speed += rate * rate,
                U..W => {
                    force += rate * rate;
                    unpredicted += sum(&self.of_expectation).powi(2);
                }
                _ => {}
            }
        }
        [force, unpredicted, speed, momentum]
    }
}

/// Moves the particles to the time of the next call, or on the initial data only finds their rates. It gives the times
/// that they remember.
pub(crate) fn push(context: &mut Context, motion: &Motion, swarm: &mut Swarm, losses: &mut Losses) -> Result<Vec<f64>> {
    let now = context.time();
    let end = context.next_call();
    let kept = context.load(motion.times)?.unwrap_or_default();
    // The rates of the initial data are found twice, and count once.
    let past: Vec<f64> = kept.iter().skip(1).copied().filter(|&time| time < now).collect();
    let step = Step::new(&past, now, end.unwrap_or(now));
    let mut sums = vec![[0.0; 5]; swarm.lists.len()];
    motion.visit(context, swarm, &mut sums, |particle, rates, sums| {
        let [force, unpredicted, speed, momentum] = step.take(particle, rates);
        sums.iter_mut()
            .zip([1.0, force, unpredicted, speed, momentum])
            .for_each(|(sum, term)| *sum += particle[MASS] * term);
    })?;
    losses.note(swarm.migrate(), motion.rows.name(), context)?;
    if motion.judges_steps && past.len() == MEMORY && context.iteration() > 0 {
        judge(context, &sums, step.length);
    }
    context.store(motion.times, &[&[end.unwrap_or(now)], &step.times[..]].concat())?;
    Ok(end.map_or(Vec::new(), |_| step.times))
}

/// Warns of forces that change between two looks in a way that those do not show, as in a wave.
fn judge(context: &Context, sums: &[[f64; 5]], length: f64) {
    let own = [0, 1, 2, 3, 4].map(|n| sums.iter().map(|sums| sums[n]).sum());
    let [mass, force, unpredicted, speed, momentum] = context.ranks().totals(own);
    let share = (unpredicted / force).sqrt();
    let cells = length * (speed / mass).sqrt() / context.grid().spacing()[0];
    if share > MOST_UNPREDICTED && length * (unpredicted / momentum).sqrt() > MOST_KICK && cells > AT_REST {
        let text = format!(
            "particles: at {} the forces on them change too fast for their steps, which miss {}% of them; lower \
             `particles.every`",
            context.date(),
            rounded(100.0 * share, 2)
        );
        Doubt::new("the particles' steps", text).raise();
    }
}

/// Takes particles from where they wait back to the present.
pub(crate) struct Present {
    wait: f64,
    of_motion: adams::Weights,
    of_rate: adams::Weights,
}

impl Present {
    pub fn new(context: &Context, motion: &Motion) -> Result<Present> {
        let now = context.time();
        let kept = context.load(motion.times)?.unwrap_or_else(|| vec![now]);
        Ok(Present {
            wait: kept[0] - now,
            of_motion: adams::integral(&kept[1..], now, kept[0]),
            of_rate: adams::at(&kept[1..], now),
        })
    }

    /// The particle as it is now, with its present rates.
    pub fn of(&self, mut particle: Particle) -> Particle {
        for n in 0..W - X {
            let rate = particle[RATES][n];
            let [second, third] = unpacked(particle[EARLIER][n]);
            particle[X + n] -= self.wait * rate + self.of_motion[1] * second + self.of_motion[2] * third;
            particle[RATES][n] += self.of_rate[1] * second + self.of_rate[2] * third;
        }
        particle
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::particle::new;

    /// The error of an oscillator at t = 4, on uneven steps among which are slivers.
    fn error(steps: usize) -> f64 {
        let mut times = vec![0.0, 1e-4, 2e-4];
        while times[times.len() - 1] < 4.0 {
            let now = times[times.len() - 1];
            let n = times.len();
            let length = if n % 17 == 0 { 1e-9 } else { (1.0 + 0.3 * (n as f64).sin()) / steps as f64 };
            times.push((now + length.min(now)).min(4.0));
        }
        let mut particle = new(0.0, 1.0, [1.0, 0.0, 0.0], [0.0; 3]);
        let mut past = Vec::new();
        for pair in times.windows(2) {
            let step = Step::new(&past, pair[0], pair[1]);
            let rates = [particle[U], 0.0, 0.0, -particle[X], 0.0, 0.0, 1.0];
            step.take(&mut particle, &rates);
            past = step.times;
        }
        (particle[X] - 4.0_f64.cos()).hypot(particle[U] + 4.0_f64.sin())
    }

    #[test]
    fn uneven_steps_are_of_fourth_order() {
        let order = (error(20) / error(80)).log2() / 2.0;
        assert!((3.6..4.4).contains(&order), "{order}");
    }
}
