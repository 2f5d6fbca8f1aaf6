//! The equations of a ray and of its thin beam, in the 3 + 1 split.
//!
//! The path is that of Vincent, Gourgoulhon and Novak. The beam is Sachs's, as the Jacobi matrix 𝒟, which is regular at
//! the observer and through caustics. Its screen is the normal observer's all along.
//!
//! - Path of a ray: Vincent, Gourgoulhon and Novak, Class. Quantum Grav. 29, 245005 (2012), arXiv:1208.3927.
//! - Thin beam: Sachs, Proc. R. Soc. Lond. A 264, 309 (1961).
//! - Root of a matrix: Denman and Beavers, Appl. Math. Comput. 2, 63 (1976).

use std::array::from_fn;

use crate::medium::{Matrix, Medium, Vector, between, cross, dot, inverse, times};

/// x^i, the future-directed p_i, the screen's s₁^i and s₂^i, 𝒟, and 𝒫 = d𝒟/dλ. The matrices go row by row.
pub(crate) type State = [f64; 20];

pub(crate) fn position(state: &State) -> Vector {
    from_fn(|i| state[i])
}

pub(crate) fn jacobi(state: &State) -> [f64; 4] {
    from_fn(|n| state[12 + n])
}

fn screen(state: &State) -> [Vector; 2] {
    [6, 9].map(|first| from_fn(|i| state[first + i]))
}

/// A ray as the normal observer sees it.
pub(crate) struct Light {
    /// ν.
    pub frequency: f64,
    /// The direction of travel ℓ^i.
    pub heading: Vector,
    /// γ^ij, and the determinant of γ_ij.
    inverse: Matrix,
    pub volume_squared: f64,
}

impl Light {
    pub fn new(state: &State, medium: &Medium) -> Light {
        let momentum = from_fn(|i| state[3 + i]);
        let (inverse, volume_squared) = inverse(&medium.metric);
        let raised = times(&inverse, momentum);
        let frequency = dot(raised, momentum).sqrt();
        Light { frequency, heading: raised.map(|part| part / frequency), inverse, volume_squared }
    }

    /// The frequency in the frame that has that u_i.
    pub fn seen_by(&self, velocity: Vector) -> f64 {
        self.frequency * ((1.0 + between(velocity, &self.inverse, velocity)).sqrt() - dot(velocity, self.heading))
    }

    /// How far the screen and ℓ are from orthonormal. Only errors of the fields, or of the ray's steps, make them
    /// depart.
    pub fn drift(&self, state: &State, medium: &Medium) -> f64 {
        let [a, b] = screen(state);
        let products = [(a, a, 1.0), (b, b, 1.0), (a, b, 0.0), (a, self.heading, 0.0), (b, self.heading, 0.0)];
        products.into_iter().map(|(a, b, due)| (between(a, &medium.metric, b) - due).abs()).fold(0.0, f64::max)
    }

    /// The state's derivative with respect to coordinate time.
    pub fn slope(&self, state: &State, medium: &Medium) -> State {
        let Medium { lapse, lapse_slope, shift_slope, metric_slope, curvature, .. } = medium;
        let nu = self.frequency;
        let l = self.heading;
        let [s1, s2] = screen(state);
        let momentum = from_fn(|i| state[3 + i]);
        let bend = metric_slope.each_ref().map(|slope| times(slope, l));
        let moved: Vector = from_fn(|i| lapse * l[i] - medium.shift[i]);
        let pushed: Vector =
            from_fn(|i| nu * (0.5 * lapse * dot(l, bend[i]) - lapse_slope[i]) + dot(momentum, shift_slope[i]));
        let [turned_1, turned_2] = [s1, s2].map(|s| -> Vector {
            // Γ_ijk s^j ℓ^k.
            let connection = |i: usize| {
                0.5 * ((0..3).map(|j| s[j] * bend[j][i] + l[j] * dot(metric_slope[j][i], s)).sum::<f64>()
                    - dot(s, bend[i]))
            };
            let stretch = times(curvature, s);
            let raised = times(&self.inverse, from_fn(|i| stretch[i] - connection(i)));
            let tilt = dot(s, *lapse_slope) - lapse * dot(stretch, l);
            from_fn(|i| lapse * raised[i] + l[i] * tilt - (0..3).map(|j| s[j] * shift_slope[j][i]).sum::<f64>())
        });

        let ricci = between(l, &medium.focus, l) - dot(medium.flow, l);
        let [electric, magnetic] = [&medium.electric, &medium.magnetic]
            .map(|it| [between(s1, it, s1) - between(s2, it, s2), 2.0 * between(s1, it, s2)]);
        let (plus, cross) = (electric[0] + magnetic[1], electric[1] - magnetic[0]);
        let tide = [[ricci + plus, cross], [cross, ricci - plus]];
        let size = jacobi(state);
        from_fn(|n| match n {
            0..12 => [moved, pushed, turned_1, turned_2][n / 3][n % 3],
            12..16 => lapse / nu * state[n + 4],
            _ => -lapse * nu * (0..2).map(|m| tide[(n - 16) / 2][m] * size[2 * m + n % 2]).sum::<f64>(),
        })
    }
}

/// The vector whose direction on the sky is a unit vector's in flat space: that times the inverse root of the metric.
pub(crate) fn on_the_sky(direction: Vector, metric: &Matrix) -> Vector {
    // The iteration of Denman and Beavers takes a matrix and 1 to its root and its inverse root.
    let (_, determinant) = inverse(metric);
    let scale = determinant.cbrt();
    let mut pair: [Matrix; 2] =
        [metric.map(|row| row.map(|entry| entry / scale)), from_fn(|i| from_fn(|j| f64::from(i == j)))];
    for _ in 0..20 {
        let inverses = pair.each_ref().map(|it| inverse(it).0);
        pair = from_fn(|n| {
            from_fn(|i| from_fn(|j| 0.5 * pair[n][i][j] + 0.25 * (inverses[1 - n][i][j] + inverses[1 - n][j][i])))
        });
    }
    times(&pair[1], direction)
}

/// The ray that an observer who has that u_i sees with a frequency of 1, in the direction of a vector.
pub(crate) fn at_the_observer(place: Vector, toward: Vector, velocity: Vector, metric: &Matrix) -> State {
    let unit = |vector: Vector| vector.map(|part| part / between(vector, metric, vector).sqrt());
    let e = unit(toward);
    let (inverse, volume_squared) = inverse(metric);
    let axis = if toward[0].hypot(toward[1]) > 1e-9 * toward[2].abs() { 2 } else { 0 };
    let lowered = times(metric, e);
    let first = unit(from_fn(|i| f64::from(i == axis) - lowered[axis] * e[i]));
    let second = cross(times(metric, first), lowered).map(|part| part / volume_squared.sqrt());

    // A pure boost takes (−e, f₁, f₂) from the normal observer's frame to this one.
    let raised = times(&inverse, velocity);
    let boost = 1.0 / (1.0 + (1.0 + dot(raised, velocity)).sqrt());
    let momentum: Vector = from_fn(|i| velocity[i] * (1.0 - boost * dot(velocity, e)) - lowered[i]);
    let heading = unit(times(&inverse, momentum));
    let [s1, s2] =
        [first, second].map(|f| -> Vector { from_fn(|i| f[i] + dot(velocity, f) * (boost * raised[i] - heading[i])) });
    from_fn(|n| match n {
        0..12 => [place, momentum, s1, s2][n / 3][n % 3],
        16 | 19 => -1.0,
        _ => 0.0,
    })
}
