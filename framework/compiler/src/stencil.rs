//! Expands derivatives into finite differences.
//!
//! Every stencil is a weighted sum of differences of values, so that it gives exactly zero on a constant.
//!
//! - Weights of finite differences: Fornberg, Math. Comp. 51, 699 (1988).
//! - Dissipation: Kreiss and Oliger, *Methods for the Approximate Solution of Time Dependent Problems* (1973).

use crate::arena::find_or_shift;
use crate::factors::{TransportTerms, uniform_factor, with_second_derivative};
use crate::{Difference, Expr, Op, Place, rewrite, topological};

/// The finite differences of a run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stencils {
    order: usize,
    dissipation: f64,
}

impl Default for Stencils {
    fn default() -> Stencils {
        Stencils::new(4, 0.0)
    }
}

impl Stencils {
    /// Stencils of an even `order`, with Kreiss–Oliger dissipation of the given strength, one order higher.
    pub fn new(order: usize, dissipation: f64) -> Stencils {
        assert!(matches!(order, 2 | 4 | 6 | 8), "the order of the stencils is 2, 4, 6 or 8");
        Stencils { order, dissipation }
    }

    /// The order of accuracy.
    pub fn order(self) -> usize {
        self.order
    }

    /// The strength of the dissipation.
    pub fn dissipation(self) -> f64 {
        self.dissipation
    }

    /// The effective k Δ of the second derivative for the shortest wave on a grid of spacing Δ: 2 at second order, and
    /// nearer to π at higher ones. It sets the Courant limit.
    pub fn greatest_wavenumber(self) -> f64 {
        let (weights, divisor) = WEIGHTS[self.order / 2 - 1].second;
        (4.0 * weights.iter().step_by(2).sum::<f64>() / divisor).sqrt()
    }

    /// The stencils' response to a wave exp(i k x) on a grid of spacing Δ, where `angle` is k Δ. It gives three
    /// numbers:
    ///
    /// 1. the effective k Δ of the first derivative, which would be `angle` if that were exact;
    /// 2. the effective (k Δ)² of the second derivative;
    /// 3. Δ times the rate at which the dissipation damps the wave.
    pub fn on_wave(self, angle: f64) -> [f64; 3] {
        let Weights { first, second, .. } = WEIGHTS[self.order / 2 - 1];
        let weighted = |(weights, divisor): (&[f64], f64), pair: fn(f64) -> f64| {
            weights.iter().zip(1..).map(|(weight, k)| weight * pair(f64::from(k) * angle)).sum::<f64>() / divisor
        };
        [
            weighted(first, |turn| 2.0 * turn.sin()),
            weighted(second, |turn| 4.0 * (0.5 * turn).sin().powi(2)),
            self.dissipation * (0.5 * angle).sin().powi(self.order as i32 + 2),
        ]
    }

    /// Replaces every derivative in the expressions `roots`. A formula of the coordinates is differentiated exactly,
    /// and the result can be [evaluated](Expr::at). Stored values get these stencils.
    pub fn expand(self, roots: &[Expr]) -> Vec<Expr> {
        let mut transports = TransportTerms::default();
        rewrite(roots, |node, args| match node.op() {
            Op::Difference(kind, axis) => {
                let value = self.difference(kind, usize::from(axis), args[0]);
                Some(transports.difference(node, value).unwrap_or(value.rounded()))
            }
            _ => transports.combination(node, args).or_else(|| with_second_derivative(node, args)),
        })
    }

    fn difference(self, kind: Difference, axis: usize, f: Expr) -> Expr {
        if f.is_analytic() {
            match kind {
                Difference::First | Difference::UpwindMean => return f.partial(axis + 1),
                Difference::Second => return f.partial(axis + 1).partial(axis + 1),
                Difference::UpwindGap | Difference::Dissipation | Difference::Roughness => return Expr::from(0.0),
                Difference::Neighbour(_) | Difference::Faces | Difference::Reserve => {}
            }
        }
        // A uniform factor, such as that of an inner derivative, is applied once and not at every neighbour.
        if let Some((factor, rest)) = uniform_factor(f) {
            return factor * self.difference(kind, axis, rest);
        }
        let at = |k: i8| shift(f, axis, k).rounded();
        let odd = |k: i8| at(k) - at(-k);
        let even = |k: i8| (at(k) + at(-k)) - (2.0 * f).rounded();
        // The outermost weight is 1, so the sum starts there and takes one multiply-add for each other weight.
        let weighted = |weights: &[f64], pair: &dyn Fn(i8) -> Expr| -> Expr {
            weights.iter().enumerate().rev().map(|(n, &weight)| weight * pair(n as i8 + 1)).sum()
        };
        let step = Expr::spacing(axis);
        let weights = &WEIGHTS[self.order / 2 - 1];
        match kind {
            Difference::First => weighted(weights.first.0, &odd) / (weights.first.1 * step),
            Difference::Second => weighted(weights.second.0, &even) / (weights.second.1 * step * step),
            Difference::UpwindMean => weighted(weights.upwind.0, &odd) / (weights.upwind.1 * step),
            Difference::UpwindGap => weighted(weights.rough, &even) / (weights.upwind.1 * step),
            Difference::Dissipation => {
                // On the shortest wave the difference of order p + 2 is (−4)^(p/2 + 1): this damps it at σ/Δ.
                let shortest = (-4.0_f64).powi(self.order as i32 / 2 + 1);
                weighted(weights.rough, &even) * (-self.dissipation / (shortest * step))
            }
            Difference::Roughness => {
                let lower = (self.order / 2).checked_sub(2).map_or(&[1.0][..], |lower| WEIGHTS[lower].rough);
                weighted(lower, &even) / (-4.0_f64).powi(self.order as i32 / 2)
            }
            Difference::Neighbour(distance) => at(distance),
            Difference::Reserve => f,
            Difference::Faces => {
                let face = |is_before, value| Expr::build(Op::Face { axis: axis as u8, is_before }, &[value]);
                (face(false, f) - face(true, shift(f, axis, -1))) / step
            }
        }
    }
}

/// The weights at distance 1, 2, … and their common divisor, for one order p.
struct Weights {
    first: (&'static [f64], f64),
    second: (&'static [f64], f64),
    /// The odd part of the lopsided first derivative on the points 1 − p/2 … p/2 + 1.
    upwind: (&'static [f64], f64),
    /// The undivided difference of order p + 2. Over the divisor of `upwind` it is the even part of that stencil.
    rough: &'static [f64],
}

const WEIGHTS: [Weights; 4] = [
    Weights { first: (&[1.0], 2.0), second: (&[1.0], 1.0), upwind: (&[-4.0, 1.0], -4.0), rough: &[-4.0, 1.0] },
    Weights {
        first: (&[-8.0, 1.0], -12.0),
        second: (&[-16.0, 1.0], -12.0),
        upwind: (&[21.0, -6.0, 1.0], 24.0),
        rough: &[15.0, -6.0, 1.0],
    },
    Weights {
        first: (&[45.0, -9.0, 1.0], 60.0),
        second: (&[135.0, -13.5, 1.0], 90.0),
        upwind: (&[-104.0, 32.0, -8.0, 1.0], -120.0),
        rough: &[-56.0, 28.0, -8.0, 1.0],
    },
    Weights {
        first: (&[-224.0, 56.0, -32.0 / 3.0, 1.0], -280.0),
        second: (&[-896.0, 112.0, -128.0 / 9.0, 1.0], -560.0),
        upwind: (&[490.0, -160.0, 145.0 / 3.0, -10.0, 1.0], 560.0),
        rough: &[210.0, -120.0, 45.0, -10.0, 1.0],
    },
];

/// `f` at the point that lies `distance` further along `axis`.
pub(crate) fn shift(f: Expr, axis: usize, distance: i8) -> Expr {
    if distance == 0 {
        return f;
    }
    // A reduction under `f` is the same number everywhere, and stays as it is.
    let moved = |node: Expr, _: &[Expr]| match node.op() {
        _ if node.is_uniform() => Some(node),
        Op::Load(mut place) => {
            place.offset[axis] += distance;
            Some(Expr::node(Op::Load(place), &[]))
        }
        Op::Coordinate(along) if usize::from(along) == axis => Some(node + f64::from(distance) * Expr::spacing(axis)),
        _ => None,
    };
    find_or_shift(f, axis, distance, || rewrite(&[f], moved)[0])
}

/// How many points away, along any axis, expanded expressions read.
pub fn reach(roots: &[Expr]) -> usize {
    let distance = |node: Expr| match node.op() {
        Op::Load(Place { offset, .. }) => offset.map(i8::unsigned_abs).into_iter().max(),
        _ => None,
    };
    topological(roots, |_| true).into_iter().filter_map(distance).max().map_or(0, usize::from)
}
