//! The gauge of a run that does not state it.

use cereus_framework::{GRID, Setup};
use cereus_interfaces::hints::{BLACK_HOLES, GIVEN_LAPSE, GIVEN_SHIFT, GIVEN_SLICING, ISOLATED_BODY};
use cereus_interfaces::spacetime::{LAPSE, SPACETIME};
use cereus_interfaces::{EXACT_SOLUTION, PERTURBED, Perturbed};

/// The factors f and the powers n of the slicings of Bona and Massó that have names.
pub(crate) const HARMONIC: [f64; 2] = [1.0, 2.0];
const ONE_PLUS_LOG: [f64; 2] = [2.0, 1.0];
const CONFORMAL: [f64; 2] = [1.0 / 3.0, 2.0];

/// A way to get the lapse.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Slicing {
    Geodesic,
    Exact,
    Evolved([f64; 2]),
}

/// Whether nothing leaves the box.
fn is_closed(setup: &Setup) -> bool {
    setup.get(GRID).is_some_and(|grid| grid.whole().is_fully_periodic())
}

/// The evolved slicing that the physics calls for, if any.
fn evolved(setup: &Setup) -> Option<([f64; 2], String)> {
    if let Some(((constants, _), reason)) = setup.hinted(GIVEN_SLICING) {
        return Some((constants, reason.into()));
    }
    if setup.get(PERTURBED) == Some(Perturbed::Potential) {
        return Some((CONFORMAL, "conformal time keeps the data in the longitudinal gauge".into()));
    }
    if let Some(((), reason)) = setup.hinted(BLACK_HOLES).or(setup.hinted(ISOLATED_BODY)) {
        return Some((ONE_PLUS_LOG, format!("{reason}, and 1+log slicing avoids singularities")));
    }
    let ((), reason) = setup.hinted(GIVEN_LAPSE)?;
    Some((HARMONIC, format!("{reason}, and harmonic slicing can take up any")))
}

/// The slicing of a run with a spacetime, and the reason.
pub(crate) fn slicing(setup: &Setup) -> Option<(Slicing, String)> {
    setup.get(SPACETIME)?;
    Some(match (setup.get(EXACT_SOLUTION), setup.hinted(GIVEN_LAPSE).or(setup.hinted(GIVEN_SHIFT))) {
        (Some(_), Some(((), reason))) => (Slicing::Exact, reason.into()),
        (Some(_), None) => (Slicing::Geodesic, "the exact solution has a lapse of 1 and no shift".into()),
        (None, _) => match evolved(setup) {
            Some((constants, reason)) => (Slicing::Evolved(constants), reason),
            None => (Slicing::Geodesic, "nothing calls for a lapse or a shift".into()),
        },
    })
}

/// Why the run should have an evolved shift, if it should.
pub(crate) fn shift(setup: &Setup) -> Option<String> {
    let (slicing, _) = slicing(setup)?;
    let is_one_plus_log = slicing == Slicing::Evolved(ONE_PLUS_LOG);
    let holes = setup.hinted(BLACK_HOLES).filter(|_| is_one_plus_log && setup.get(LAPSE).is_some());
    let given = setup.hinted(GIVEN_SHIFT).filter(|_| setup.get(EXACT_SOLUTION).is_none());
    let for_holes = holes.map(|((), reason)| format!("{reason}, and without a shift the slices would stretch"));
    for_holes.or(given.map(|((), reason)| reason.to_owned()))
}

/// The f and n of `bona_masso`, where the file states one of them at most.
pub(crate) fn constants(setup: &Setup, stated: [Option<f64>; 2]) -> ([f64; 2], String) {
    let fits = |own: &[f64; 2]| stated.iter().zip(own).all(|(stated, own)| stated.is_none_or(|it| it == *own));
    let is_exact = setup.get(EXACT_SOLUTION).is_some();
    evolved(setup).filter(|(own, _)| fits(own) && !is_exact).unwrap_or_else(|| match stated {
        [None, Some(1.0)] => (ONE_PLUS_LOG, "with n = 1 that is 1+log slicing".into()),
        _ => (HARMONIC, "nothing calls for another than that of harmonic slicing".into()),
    })
}

/// Whether `bona_masso` with these constants should keep the lapse from following the expansion. It does so only if the
/// file states neither constant, and a bare `bona_masso` is plain harmonic slicing unless there are black holes.
pub(crate) fn subtracts_mean(setup: &Setup, constants: [f64; 2], are_free: bool) -> (bool, String) {
    if let Some(((_, subtracts), reason)) = setup.hinted(GIVEN_SLICING).filter(|((given, _), _)| *given == constants) {
        return (subtracts && are_free, reason.into());
    }
    let would_grow = constants == ONE_PLUS_LOG || constants == HARMONIC && !setup.is_listed();
    (
        would_grow && are_free && is_closed(setup),
        "in a closed box the lapse would otherwise follow the expansion".into(),
    )
}
