//! Sums and maxima of some of the grid's points, which merge to the same bits in any order.

use cereus_compiler::Reduction;

use super::exact_sum::ExactSum;

/// A reduction of some of the points.
#[derive(Clone)]
pub struct Partial {
    /// The sum over those points, if the reduction is a sum.
    pub sum: ExactSum,
    /// The greatest value on those points, if the reduction is a maximum.
    pub maximum: f64,
}

/// The greater, or NaN if either is.
pub(crate) fn greater(a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { a.max(b) }
}

/// The greatest of the values, or NaN if any is.
pub fn greatest(values: &[f64]) -> f64 {
    // Four independent chains let the processor overlap the comparisons.
    let (groups, rest) = values.as_chunks::<4>();
    let mut most = [f64::NEG_INFINITY; 4];
    let mut has_nan = [false; 4];
    for group in groups {
        most = std::array::from_fn(|n| if group[n] > most[n] { group[n] } else { most[n] });
        has_nan = std::array::from_fn(|n| has_nan[n] | group[n].is_nan());
    }
    let start = if has_nan.contains(&true) { f64::NAN } else { f64::NEG_INFINITY };
    most.iter().chain(rest).copied().fold(start, greater)
}

impl Partial {
    /// The reduction of no points.
    pub fn empty() -> Partial {
        Partial { sum: ExactSum::default(), maximum: f64::NEG_INFINITY }
    }

    pub(super) fn of(kind: Reduction, values: &[f64]) -> Partial {
        match kind {
            Reduction::Sum => Partial { sum: ExactSum::of(values), ..Partial::empty() },
            Reduction::Maximum => Partial { maximum: greatest(values), ..Partial::empty() },
        }
    }

    /// The reduction of the points of both partial results.
    #[must_use]
    pub fn merged(self, other: Partial) -> Partial {
        Partial { sum: self.sum.merged(other.sum), maximum: greater(self.maximum, other.maximum) }
    }
}
