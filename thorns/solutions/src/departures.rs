//! Why a run that starts from an exact solution may not follow it: another gauge, or a periodic box that cuts it.

use cereus_framework::functions::abs;
use cereus_framework::{Boundary, Evaluator, Expr, Result, Setup};
use cereus_interfaces::hints::{ERRORS_MEASURED, GIVEN_LAPSE, GIVEN_SHIFT};
use cereus_interfaces::spacetime::{LAPSE, SHIFT};
use cereus_interfaces::{EXACT_SOLUTION, ExactSolution};
use tracing::warn;

use crate::probe::{Event, Mismatch, Probe, place};

/// Whether the run has an exact solution, and its gauge and boundary let it follow that.
pub fn follows_exact_solution(setup: &Setup) -> Result<bool> {
    let Some(solution) = setup.get(EXACT_SOLUTION) else { return Ok(false) };
    let probe = Probe::new(setup)?;
    Ok(unevolved_gauge(setup, &solution, &probe).is_none()
        && other_gauge(setup, &solution, &probe).is_none()
        && !has_unknown_gauge(setup)
        && seam(&solution, &probe).is_none())
}

/// Refuses a gauge thorn that was forgotten, and warns of departures that a user may want.
pub(crate) fn check(setup: &Setup, solution: &ExactSolution, probe: &Probe) -> Result<()> {
    let consequence = match (probe.grid.has(Boundary::Exact), setup.hinted(ERRORS_MEASURED)) {
        (true, _) => Some("the exact boundary does not fit the run"),
        (_, Some(_)) => Some("`errors` compares different events"),
        _ => None,
    };
    match (unevolved_gauge(setup, solution, probe), consequence) {
        (Some(cause), Some(consequence)) => {
            return Err(setup
                .error("", format!("{cause}, so {consequence}"))
                .with_help("list the thorn `exact_gauge`"));
        }
        (Some(cause), None) => warn!("{cause}, so the run takes only its initial data from the solution"),
        (None, _) => {}
    }
    if let Some((consequence, cause)) = consequence.zip(other_gauge(setup, solution, probe)) {
        warn!("{cause}, so {consequence}, and the errors will not converge");
    }
    if let Some(consequence) = consequence.filter(|_| has_unknown_gauge(setup)) {
        warn!("Cereus cannot tell whether the exact solution is in this run's gauge; if it is not, {consequence}");
    }
    if let Some((axis, Mismatch { share, event, .. })) = seam(solution, probe) {
        warn!(
            "the grid is periodic, but the exact solution is not: along {axis} it jumps by {share:.1e} of its size {}, \
             so the run is wrong wherever that is felt; set grid.boundary to `exact`",
            place(event)
        );
    }
    Ok(())
}

/// Where the solution's lapse is furthest from 1, and its shift from 0, if they differ.
fn own_gauge(solution: &ExactSolution, probe: &Probe) -> [Option<Mismatch>; 2] {
    let slice = solution.slice();
    let shift = (0..3).map(|i| abs(slice.shift.component(&[i]))).sum();
    [[slice.lapse, Expr::from(-1.0)], [shift, Expr::from(0.0)]].map(|terms| probe.imbalance(&terms, Expr::from(1.0)))
}

/// Tells the gauge thorns if the solution is not in the geodesic gauge.
pub(crate) fn hint_at_gauge(setup: &mut Setup, solution: &ExactSolution, probe: &Probe) {
    for ((hint, name), own) in
        [(GIVEN_LAPSE, "lapse"), (GIVEN_SHIFT, "shift")].into_iter().zip(own_gauge(solution, probe))
    {
        if own.is_some() {
            setup.hint(hint, (), format!("the exact solution has a {name} of its own"));
        }
    }
}

/// A lapse other than 1 or a shift other than 0, in a run without a thorn to set it.
fn unevolved_gauge(setup: &Setup, solution: &ExactSolution, probe: &Probe) -> Option<String> {
    let mut parts = [(LAPSE, "lapse", 1), (SHIFT, "shift", 0)].into_iter().zip(own_gauge(solution, probe));
    let (name, fixed, Mismatch { residual, event, .. }) =
        parts.find_map(|((role, name, fixed), own)| Some((name, fixed, own.filter(|_| setup.get(role).is_none())?)))?;
    Some(format!(
        "no thorn sets the {name}, which is therefore {fixed}, but the exact solution's is {residual:.1e} away from \
         that {}",
        place(event)
    ))
}

fn has_unknown_gauge(setup: &Setup) -> bool {
    [LAPSE, SHIFT].into_iter().filter_map(|choice| setup.get(choice)).any(|gauge| gauge.condition.is_none())
}

/// A gauge condition that the solution does not obey.
fn other_gauge(setup: &Setup, solution: &ExactSolution, probe: &Probe) -> Option<String> {
    let slice = solution.slice();
    [LAPSE, SHIFT].into_iter().filter_map(|choice| setup.get(choice)?.condition).find_map(|condition| {
        let imbalance = |terms: &Vec<Expr>| probe.imbalance(terms, slice.lapse / probe.length());
        let Mismatch { share, event, .. } = Mismatch::worst((condition.terms)(&slice).iter().filter_map(imbalance))?;
        Some(format!(
            "the exact solution is not in the gauge of `{}` (the condition fails by {share:.1e} of its terms {})",
            condition.thorn,
            place(event)
        ))
    })
}

/// The axis along which the solution least fits a periodic grid.
fn seam(solution: &ExactSolution, probe: &Probe) -> Option<(&'static str, Mismatch)> {
    let grid = Some(&probe.grid).filter(|grid| grid.has(Boundary::Periodic))?;
    let g = |mu: usize, nu: usize| solution.metric[mu][nu];
    // Each value with its natural scale.
    let metric = crate::pairs().map(|(mu, nu)| [g(mu, nu), abs(g(mu, mu)) + abs(g(nu, nu))]);
    let velocity = solution.velocity.map(|component| [component, Expr::from(1.0)]);
    let values = metric.chain(velocity).chain([solution.rho, solution.eps].map(|value| [value; 2]));
    let evaluator = Evaluator::new(&values.flatten().collect::<Vec<_>>());

    let jump = |axis: usize, mut event: Event, inside: f64| {
        event[axis + 1] = grid.upper[axis] + inside;
        let far = evaluator.at(event);
        event[axis + 1] = grid.lower[axis] + inside;
        let near = evaluator.at(event);
        let pairs = near.chunks(2).zip(far.chunks(2));
        Mismatch::worst(pairs.map(|(a, b)| Mismatch::new(a[0] - b[0], a[1].max(b[1]), 0.0, event)))
    };
    let along = |axis: usize| {
        // A second look, a little way in, finds a kink where the values on the faces agree.
        let jumps = probe.scattered().flat_map(|event| [0.0, grid.spacing()[axis] / 3.0].map(|d| jump(axis, event, d)));
        Some((crate::COORDINATES[axis + 1], Mismatch::worst(jumps.flatten())?))
    };
    (0..3).filter(|&axis| grid.is_periodic(axis)).filter_map(along).max_by(|(_, a), (_, b)| a.share.total_cmp(&b.share))
}
