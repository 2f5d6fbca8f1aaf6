//! One ray on its way back, and what it has passed.

use std::array::from_fn;

use cereus_interfaces::adams::{self, MEMORY, Weights};

use crate::geodesic::{Light, State, jacobi, position};
use crate::medium::{Medium, Vector};
use crate::plan::Plan;

/// In a universe ν/ψ stays as it is. Backward in time it grows without bound only at a horizon, and a ray that passes a
/// black hole as closely as it can triples it.
const TRAPPED: f64 = 30.0;

/// How a ray has ended. The numbers are those of the file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fate {
    Free = 0,
    Horizon = 1,
    Boundary = 2,
}

/// A source on a ray: z, t, x^i and 𝒟.
pub(crate) type Sighting = [f64; 9];

/// What a ray had at one time.
#[derive(Clone, Copy, Default)]
struct Node {
    time: f64,
    /// ln(1 + z).
    shift: f64,
    slope: State,
}

#[derive(Clone)]
pub(crate) struct Ray {
    state: State,
    /// The nodes of the ray's last few steps, the most recent first.
    past: Vec<Node>,
    /// ν/ψ at the observer.
    first_momentum: f64,
    pub fate: Fate,
    /// The most that its screen has been off.
    pub drift: f64,
    /// ℓ^i at its latest time.
    pub heading: Vector,
    /// For each redshift, the nearest source that has it.
    pub sightings: Vec<Sighting>,
}

/// The weights of one step, which all rays with the same past share.
#[derive(Default)]
pub(crate) struct StepWeights {
    /// The time that the step ends at, and then the times of the ray's past.
    nodes: Vec<f64>,
    predictor: Weights,
    corrector: Weights,
}

impl StepWeights {
    fn update(&mut self, ray: &Ray, time: f64) {
        let nodes = || [time].into_iter().chain(ray.past.iter().map(|node| node.time));
        if !nodes().eq(self.nodes.iter().copied()) {
            self.nodes = nodes().collect();
            [self.predictor, self.corrector] =
                [1, 0].map(|first| adams::integral(&self.nodes[first..], self.nodes[1], time));
        }
    }
}

fn advanced<'a>(mut state: State, weights: &Weights, nodes: impl IntoIterator<Item = &'a Node>) -> State {
    for (weight, node) in weights.iter().zip(nodes) {
        state.iter_mut().zip(node.slope).for_each(|(value, slope)| *value += weight * slope);
    }
    state
}

fn sighting(redshift: f64, time: f64, state: &State) -> Sighting {
    let [x, y, z] = position(state);
    let [a, b, c, d] = jacobi(state);
    [redshift, time, x, y, z, a, b, c, d]
}

/// Some nodes, with room for all that a ray has within a step and no more.
fn past(nodes: impl IntoIterator<Item = Node>) -> Vec<Node> {
    let mut past = Vec::with_capacity(MEMORY + 1);
    past.extend(nodes);
    past
}

/// ν/ψ.
fn comoving_momentum(light: &Light) -> f64 {
    light.frequency * light.volume_squared.cbrt().sqrt()
}

impl Ray {
    pub fn new(state: State, time: f64, medium: &Medium, plan: &Plan) -> Ray {
        let light = Light::new(&state, medium);
        let node =
            Node { time, shift: light.seen_by(plan.sources.of(medium)).ln(), slope: light.slope(&state, medium) };
        // No step would find a redshift of 0 but by the luck of rounding: it is that of the observer's own event.
        let first_sighting =
            |&redshift: &f64| if redshift == 0.0 { sighting(0.0, time, &state) } else { [f64::NAN; 9] };
        let first_momentum = comoving_momentum(&light);
        let sightings = plan.redshifts.iter().map(first_sighting).collect();
        Ray {
            state,
            past: past([node]),
            first_momentum,
            fate: Fate::Free,
            drift: 0.0,
            heading: light.heading,
            sightings,
        }
    }

    /// x^i and dx^i/dt.
    pub fn motion(&self) -> [Vector; 2] {
        [position(&self.state), position(&self.past[0].slope)]
    }

    /// Whether the ray has yet to gather the past that its full order needs.
    pub fn is_starting(&self) -> bool {
        self.past.len() < MEMORY
    }

    /// The source at its latest time.
    pub fn end(&self) -> Sighting {
        sighting(self.past[0].shift.exp_m1(), self.past[0].time, &self.state)
    }

    /// Where the predictor puts the ray at an earlier time.
    pub fn predicted_position(&self, time: f64, weights: &mut StepWeights) -> Vector {
        weights.update(self, time);
        position(&advanced(self.state, &weights.predictor, &self.past))
    }

    /// Takes the ray back to `time`, given the medium at its predicted position.
    pub fn step(&mut self, time: f64, medium: &Medium, weights: &mut StepWeights, plan: &Plan) {
        if medium.metric[0][0].is_nan() {
            self.fate = Fate::Boundary;
            return;
        }
        weights.update(self, time);
        let guess = advanced(self.state, &weights.predictor, &self.past);
        let mut node = Node { time, shift: 0.0, slope: Light::new(&guess, medium).slope(&guess, medium) };
        let state = advanced(self.state, &weights.corrector, [&node].into_iter().chain(&self.past));
        let light = Light::new(&state, medium);
        node.shift = light.seen_by(plan.sources.of(medium)).ln();
        node.slope = light.slope(&state, medium);

        let is_trapped = plan.may_have_holes && comoving_momentum(&light) > TRAPPED * self.first_momentum;
        if is_trapped || medium.horizons.iter().any(|&near| near > 0.0) || !node.slope.iter().sum::<f64>().is_finite() {
            self.fate = Fate::Horizon;
            return;
        }
        self.past.insert(0, node);
        for (n, &redshift) in plan.redshifts.iter().enumerate() {
            let [now, before] = [0, 1].map(|n| self.past[n].shift - redshift.ln_1p());
            if self.sightings[n][0].is_nan() && now * before <= 0.0 {
                self.sightings[n] = self.source_at(redshift, &weights.nodes);
            }
        }
        self.past.truncate(MEMORY);
        self.drift = self.drift.max(light.drift(&state, medium));
        self.heading = light.heading;
        self.state = state;
    }

    /// The source of a redshift that lies within the step, whose end is in the past but whose state is not yet taken.
    fn source_at(&self, redshift: f64, nodes: &[f64]) -> Sighting {
        let excess = |time: f64| {
            adams::at(nodes, time).iter().zip(&self.past).map(|(weight, node)| weight * node.shift).sum::<f64>()
                - redshift.ln_1p()
        };
        let [mut earlier, mut later] = from_fn(|n| nodes[n]);
        let sign = excess(nodes[1]);
        for _ in 0..48 {
            let middle = earlier.midpoint(later);
            *(if excess(middle) * sign > 0.0 { &mut later } else { &mut earlier }) = middle;
        }
        sighting(redshift, later, &advanced(self.state, &adams::integral(nodes, nodes[1], later), &self.past))
    }

    /// The memory of a ray that looks for so many redshifts.
    pub fn bytes(redshifts: usize) -> usize {
        // The allocator's and the bundle's own records of it.
        const OVERHEAD: usize = 64;
        size_of::<Ray>() + (MEMORY + 1) * size_of::<Node>() + redshifts * size_of::<Sighting>() + OVERHEAD
    }

    /// How many numbers stand for a ray that looks for so many redshifts.
    pub fn numbers(redshifts: usize) -> usize {
        27 + 22 * MEMORY + 9 * redshifts
    }

    /// The ray as [`Ray::numbers`] numbers, for messages and bookmarks.
    pub fn pack(&self) -> Vec<f64> {
        let mut numbers = vec![self.past.len() as f64, self.first_momentum, f64::from(self.fate as u8), self.drift];
        numbers.extend(self.heading.iter().chain(&self.state));
        for node in (0..MEMORY).map(|n| self.past.get(n).copied().unwrap_or_default()) {
            numbers.extend([node.time, node.shift].iter().chain(&node.slope));
        }
        [numbers, self.sightings.concat()].concat()
    }

    pub fn unpack(numbers: &[f64]) -> Ray {
        let node = |it: &[f64]| Node { time: it[0], shift: it[1], slope: from_fn(|n| it[2 + n]) };
        Ray {
            past: past(numbers[27..].chunks(22).take(numbers[0] as usize).map(node)),
            first_momentum: numbers[1],
            fate: [Fate::Free, Fate::Horizon, Fate::Boundary][numbers[2] as usize],
            drift: numbers[3],
            heading: from_fn(|n| numbers[4 + n]),
            state: from_fn(|n| numbers[7 + n]),
            sightings: numbers[27 + 22 * MEMORY..].as_chunks().0.to_vec(),
        }
    }
}
