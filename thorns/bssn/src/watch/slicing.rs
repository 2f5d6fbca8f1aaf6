//! A lapse that has grown until it no longer holds a collapse back. The monitors then name it as the cause.

use cereus_framework::functions::{maximum, minimum};
use cereus_framework::{Blame, Context, Expr, Result, Setup, rounded};
use cereus_interfaces::spacetime::{LAPSE, alpha, psi};

use super::monitor::Diagnosis;

/// A lapse whose waves have less than this share of the squared speed of light hardly slows down in a collapse.
const WEAK: f64 = 0.25;
/// A lapse above this has grown with the expansion.
const GROWN: f64 = 2.0;

#[derive(Clone)]
pub(super) struct Slicing {
    /// The greatest lapse, and the least squared speed of its waves over that of light. The list is empty if the lapse
    /// has no waves.
    pub clues: Vec<Expr>,
}

impl Slicing {
    pub fn new(setup: &Setup) -> Slicing {
        let light = alpha.value() * psi.value();
        let clues = |squared: Expr| vec![maximum(alpha.value()), minimum(squared / (light * light))];
        Slicing { clues: setup.get(LAPSE).and_then(|gauge| gauge.speed_squared).map(clues).unwrap_or_default() }
    }

    pub fn diagnose(&self, context: &mut Context) -> Result<Option<Diagnosis>> {
        Ok(match context.scalars(&self.clues)?[..] {
            [lapse, strength] if lapse > GROWN && strength < WEAK && context.iteration() > 0 => {
                let cause = format!(
                    "the lapse has grown to {} with the expansion, and this slicing then no longer holds a collapse \
                     back",
                    rounded(lapse, 3)
                );
                let remedy = "1+log slicing does that in an expanding box: use `bona_masso` with `n: 2` or \
                              `subtract_mean: true`, or end earlier";
                Some(Diagnosis::new(Blame::Certain, cause, remedy))
            }
            _ => None,
        })
    }
}
