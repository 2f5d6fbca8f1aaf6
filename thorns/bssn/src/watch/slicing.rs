//! A lapse that has grown until it no longer holds a collapse back. Other signs then have it for their cause.

use cereus_framework::functions::{maximum, minimum};
use cereus_framework::{Blame, Context, Expr, Result, Setup, rounded};
use cereus_interfaces::spacetime::{LAPSE, alpha, psi};

use super::sign::Diagnosis;

/// A lapse whose waves have less than this share of the squared speed of light hardly slows down in a collapse.
const WEAK: f64 = 0.25;
const GROWN: f64 = 2.0;

/// The greatest lapse, and the least squared speed of its waves over that of light; or nothing, if it has no waves.
#[derive(Clone)]
pub(super) struct Slicing(pub Vec<Expr>);

impl Slicing {
    pub fn new(setup: &Setup) -> Slicing {
        let light = alpha.value() * psi.value();
        let clues = |squared: Expr| vec![maximum(alpha.value()), minimum(squared / (light * light))];
        Slicing(setup.get(LAPSE).and_then(|gauge| gauge.speed_squared).map(clues).unwrap_or_default())
    }

    pub fn diagnose(&self, context: &mut Context) -> Result<Option<Diagnosis>> {
        Ok(match context.scalars(&self.0)?[..] {
            [lapse, strength] if lapse > GROWN && strength < WEAK && context.iteration() > 0 => {
                let cause = format!(
                    "the lapse has grown to {} with the expansion, and this slicing then no longer holds a collapse back",
                    rounded(lapse, 3)
                );
                let remedy = "1+log slicing does that in an expanding box: use `bona_masso` with `n: 2` or `subtract_mean: true`, or end earlier";
                Some(Diagnosis::new(Blame::Certain, cause, remedy))
            }
            _ => None,
        })
    }
}
