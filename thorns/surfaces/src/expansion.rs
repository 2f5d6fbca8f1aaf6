//! The expansion of the light that leaves a surface, from the conformal variables, which are smooth beside a puncture.
//!
//! For the surface F = r − h(direction) = 0, with N² = γ̄^ij ∂_i F ∂_j F and s^i = γ̄^ij ∂_j F/N,
//!
//! ```text
//! ±θ± = ψ (γ̄^ij − s^i s^j) D̄_i D̄_j F/N − 2 s^i ∂_i ψ ∓ (2K/3 − Ā_ij s^i s^j)
//! ```

use std::array::from_fn;

use cereus_framework::expressions::derivative;
use cereus_framework::functions::max;
use cereus_framework::{Expr, choice};
use cereus_interfaces::spacetime::{At, K, gt, gt_inv, psi};

use crate::harmonics::Jet;
use crate::sphere::{Vector, dot, moved};

choice! {
    /// The light whose expansion vanishes on a horizon.
    pub(crate) Light { Outgoing = "outgoing", Ingoing = "ingoing" }
}

/// The different sets of three indices.
const TRIPLES: [[usize; 3]; 10] =
    [[0, 0, 0], [0, 0, 1], [0, 0, 2], [0, 1, 1], [0, 1, 2], [0, 2, 2], [1, 1, 1], [1, 1, 2], [1, 2, 2], [2, 2, 2]];
/// The index of each component among the six of a symmetric tensor.
pub(crate) const PAIRS: [[usize; 3]; 3] = [[0, 1, 2], [1, 3, 4], [2, 4, 5]];

/// The values of [`fields`] at one place.
#[derive(Clone, Copy)]
pub(crate) struct Fields(pub [f64; 28]);

/// All that the expansion needs: the spacing, ψ, K, γ̄^ij, Ā_ij, and the factors of s^i and of s^i s^j s^k in it.
pub(crate) fn fields() -> Vec<Expr> {
    let factor = psi.value();
    let slope = |[k, i, j]: [usize; 3]| derivative(&[k], gt.at(&[i, j]));
    let linear = (0..3).map(|l| {
        let contracted: Expr = (0..9).map(|n| gt_inv.at(&[n / 3, n % 3]) * slope([n / 3, n % 3, l])).sum();
        -factor * contracted - 2.0 * derivative(&[l], factor)
    });
    let cubic = TRIPLES.map(|wanted| {
        let is_wanted = |&(mut indices): &[usize; 3]| {
            indices.sort_unstable();
            indices == wanted
        };
        0.5 * factor * (0..27).map(|n| [n / 9, n / 3 % 3, n % 3]).filter(is_wanted).map(slope).sum::<Expr>()
    });
    let tensors = [gt_inv.components(), At.components()].concat().into_iter().map(|part| part.value());
    let spacing = max(Expr::spacing(0), max(Expr::spacing(1), Expr::spacing(2)));
    [spacing, factor, K.value()].into_iter().chain(tensors).chain(linear).chain(cubic).collect()
}

/// A surface at one of its points.
pub(crate) struct Element {
    /// The expansion, times what makes it 2h − Δh in flat space for a surface that is nearly a sphere.
    pub residual: f64,
    /// The proper area in a unit of solid angle.
    pub area: f64,
    /// K_ij s^j, for the unit normal of the physical metric.
    pub momentum: Vector,
}

impl Fields {
    /// The largest spacing of the level that the values come from.
    pub fn spacing(&self) -> f64 {
        self.0[0]
    }

    /// The values that lie a `share` of the way from these to the `other` ones.
    pub fn toward(&self, other: &Fields, share: f64) -> Fields {
        Fields(from_fn(|n| self.0[n] + share * (other.0[n] - self.0[n])))
    }

    /// The surface's element at the distance `h` from its centre, in the direction whose frame is `[n, e, f]`.
    pub fn element(&self, [n, e, f]: [Vector; 3], h: Jet, light: Light) -> Element {
        let factor = self.0[1];
        let trace = self.0[2];
        let r = h[0];
        let [inverse, shear] = [3, 9].map(|first| PAIRS.map(|row| row.map(|place| self.0[first + place])));
        let along = moved(e.map(|part| h[1] * part), h[2], f);
        let gradient = moved(n, -1.0 / r, along);
        let hessian = |i: usize, j: usize| {
            let bend = h[3] * e[i] * e[j] + h[4] * (e[i] * f[j] + f[i] * e[j]) + h[5] * f[i] * f[j];
            (f64::from(i == j) - n[i] * n[j]) / r - (bend - n[i] * along[j] - along[i] * n[j]) / (r * r)
        };
        let raised = inverse.map(|row| dot(row, gradient));
        let norm = dot(raised, gradient).sqrt();
        let s = raised.map(|part| part / norm);
        let flat: f64 = (0..9).map(|n| (inverse[n / 3][n % 3] - s[n / 3] * s[n % 3]) * hessian(n / 3, n % 3)).sum();
        let cubic: f64 = TRIPLES.iter().zip(&self.0[18..]).map(|(&[i, j, k], part)| part * s[i] * s[j] * s[k]).sum();
        let divergence = factor * flat / norm + dot(from_fn(|i| self.0[15 + i]), s) + cubic;
        let sheared = shear.map(|row| dot(row, s));
        let in_time = (2.0 / 3.0 * trace - dot(sheared, s)) * if light == Light::Outgoing { -1.0 } else { 1.0 };
        Element {
            residual: (divergence + in_time) * r * r * norm / factor,
            area: norm * r * r / (factor * factor),
            momentum: moved(sheared, trace / (3.0 * norm), gradient).map(|part| part / factor),
        }
    }
}
