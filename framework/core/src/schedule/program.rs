//! Makes the driver's program, and the list of Rust routines, from the schedule.

use std::collections::BTreeSet;

use cereus_compiler::{Difference, Op, Stencils, reach, rewrite, topological};

use super::link::{Linked, link};
use super::liveness::liveness;
use super::offer::Offer;
use super::order::order;
use super::outline::{Outline, outline};
use super::radiation::Radiation;
use super::reserve::Reserves;
use super::rules::check_declarations;
use super::storage::worth_storing;
use super::task::{Task, check_replays};
use super::{boundary, symmetry};
use crate::driver::{Continuation, Program, STAGE_END, START, STATE, STEP, SUM, Slot, Stage, load_named};
use crate::lowering::{BaseSpacing, Lowering, Mirrors};
use crate::routine::{Body, Routine};
use crate::{Bin, Clock, Component, Declaration, Error, Expr, Grid, Integrator, Result, StepRule};

/// All that follows from the schedule.
pub(crate) struct Compiled {
    pub program: Program,
    pub tasks: Vec<Task>,
    /// The global variables that the initial data write.
    pub lasting: Vec<(&'static str, Expr)>,
    /// What the run loop itself asks for: the adaptive step and then the clock's goal, as far as there are any.
    pub extra: Vec<Expr>,
    pub offer: Offer,
    pub lowering: Lowering,
    pub outline: Outline,
}

/// Orders, links and lowers the routines.
pub(crate) fn compile(
    mut routines: Vec<Routine>,
    stencils: Stencils,
    integrator: &Integrator,
    grid: &Grid,
    is_refined: bool,
    clock: &Clock,
    offered: Vec<&'static Declaration>,
) -> Result<Compiled> {
    let step = if let StepRule::Adaptive(step) = clock.rule { Some(step) } else { None };
    let extra = &step.into_iter().chain(clock.goal.as_ref().map(|goal| goal.value)).collect::<Vec<_>>();
    let base = is_refined.then(|| BaseSpacing(grid.spacing()));
    for routine in &mut routines {
        if let (Some(base), Body::Equations(equations)) = (base, &mut routine.body) {
            base.in_globals(equations);
        }
    }
    let (routines, follows) = order(routines)?;
    let mut linked = link(&routines, grid)?;
    check_declarations(&routines, &linked.evolved, is_refined)?;
    let reserves = Reserves::new(&mut linked, grid);
    let stored = worth_storing(&linked);
    let captures = |node: &Expr| matches!(node.op(), Op::Difference(Difference::Faces, _));
    let is_sharp = |slot: &usize| topological(&[linked.rates[*slot]], |_| true).iter().any(captures);
    let sharp: Vec<usize> = (0..linked.evolved.len()).filter(is_sharp).collect();
    let continuations = continuations(&linked, &stored, &sharp);
    let mirrors = Mirrors { grid: grid.clone(), continuations: continuations.clone() };
    let mut lowering = Lowering::new(stencils, base, mirrors, &stored, linked.evolved.len());

    let own_rates: Vec<Expr> = lowering.lower(&linked.rates).into_iter().map(Expr::rounded).collect();
    let radiation = Radiation::new(grid, reach(&own_rates));
    let rate = |(slot, &component): (usize, &Component)| {
        let speeds = routines.iter().flat_map(|routine| &routine.wave_speeds);
        let speed = speeds.filter(|&&(named, _)| named == component).fold(1.0, |_, &(_, speed)| speed);
        let radiation = radiation.as_ref().filter(|_| !continuations[0][slot].is_repeated);
        radiation.map_or(own_rates[slot], |it| it.rate(slot, component, speed, own_rates[slot]))
    };
    let rates: Vec<Expr> = linked.evolved.iter().enumerate().map(rate).collect();

    let slot = |component: Component| Slot {
        name: component.name(),
        bound: component.variable.bound,
        failure: component.variable.failure,
    };
    let scratch = |is_later: bool| {
        let those = routines.iter().filter(|routine| (routine.bin > Bin::InitialData) == is_later);
        those.map(|routine| routine.scratch).max().unwrap_or(0)
    };
    let mut program = Program {
        slots: linked.evolved.iter().copied().chain(stored.iter().map(|&(component, _)| component)).map(slot).collect(),
        initial: lowering.lower_without_slots(&linked.initial),
        derived: lowering.lower_without_slots(&stored.iter().map(|&(_, value)| value).collect::<Vec<_>>()),
        stages: stages(&linked, &rates, &reserves, &mut lowering, integrator),
        projection: lowering.lower_without_slots(&linked.projected[0]),
        // Two derivatives of what is interpolated are then as accurate as the stencils.
        interpolation: (stencils.order() + 2).max(6),
        fields: linked.fields.len(),
        scratch: [false, true].map(scratch),
        continuations,
        sharp,
        ..Program::default()
    };

    let unwritten = |name| Error::input(format!("the clock depends on `{name}`, which no active thorn writes"));
    let extra_values = lowering.lower(&linked.between_steps.resolve(extra).map_err(unwritten)?);
    // With finer levels the state changes after its last stage.
    program.foreseen = step.filter(|_| !is_refined).and_then(|_| lowering.pointwise_maximum(extra_values[0]));
    let lasting: Vec<(&str, Expr)> =
        linked.lasting.iter().map(|&(name, value)| (name, lowering.lower_without_slots(&[value])[0])).collect();
    let reads = |n: usize| if matches!(routines[n].body, Body::Rust(_)) { &linked.values[n][..] } else { &[] };
    // While the initial data are made, the derived slots hold nothing yet.
    let lower = |n: usize| match routines[n].bin {
        Bin::Startup | Bin::InitialData => lowering.lower_without_slots(reads(n)),
        _ => lowering.lower(reads(n)),
    };
    let reads: Vec<Vec<Expr>> = (0..routines.len()).map(lower).collect();

    let mut all: Vec<Expr> = program.stages.iter().flat_map(|stage| [&stage.state[..], &stage.sum].concat()).collect();
    program.exchanged_in_step = with_ghosts(&all);
    all.extend(reads.iter().flatten().chain(&extra_values).chain(&program.initial));
    all.extend(lasting.iter().map(|&(_, value)| value));
    all.extend(lowering.reductions.values().map(|reduced| reduced.value));
    program.exchanged_after_step = with_ghosts(&all);
    program.ghost = reach(&all);
    boundary::check(&linked, &program, grid, clock.start)?;
    symmetry::check(&linked, &program, &own_rates, &lowering.mirrors, clock.start)?;

    let needed = liveness(&routines, extra, &linked);
    let outline = outline(&routines, &follows, &needed, &linked, &program, &mut lowering);
    let later = (0..routines.len()).filter(|&n| needed[n] && routines[n].bin > Bin::InitialData);
    let asked: Vec<Expr> = later.flat_map(|n| &reads[n]).chain(&extra_values).copied().collect();
    program.analysis = lowering.with_reductions(&asked);
    let offer = Offer::new(offered, &linked, &mut lowering, program.ghost);
    let mut live = needed.clone();
    if let symbols @ [_, ..] = &offer.symbols()[..] {
        live = liveness(&routines, &[extra, symbols].concat(), &linked);
        program.exchanged_after_step = with_ghosts(&[all, offer.computed(&lowering)].concat());
    }
    let mut tasks = Vec::new();
    for (n, (routine, values)) in routines.into_iter().zip(reads).enumerate().filter(|(n, _)| live[*n]) {
        let field = |component: Component| linked.fields.iter().position(|&field| field == (n, component));
        tasks.extend(Task::new(routine, values, field, !needed[n]));
    }
    check_replays(&tasks, &extra_values, &lowering)?;
    Ok(Compiled { program, tasks, lasting, extra: extra_values, offer, lowering, outline })
}

/// How each slot of the state, and then each of the fields, goes on beyond a face.
fn continuations(linked: &Linked, stored: &[(Component, Expr)], sharp: &[usize]) -> [Vec<Continuation>; 2] {
    let of = |component: Component, is_repeated: bool| Continuation { is_odd: component.is_odd(), is_repeated };
    let evolved =
        linked.evolved.iter().enumerate().map(|(n, &it)| of(it, it.variable.is_carried || sharp.contains(&n)));
    [
        evolved.chain(stored.iter().map(|&(component, _)| of(component, true))).collect(),
        linked.fields.iter().map(|&(_, component)| of(component, false)).collect(),
    ]
}

/// The slots of the state that `values` read at other points.
fn with_ghosts(values: &[Expr]) -> Vec<usize> {
    let slot = |node: Expr| match node.op() {
        Op::Load(place) if place.array == STATE && place.offset != [0; 3] => Some(usize::from(place.slot)),
        _ => None,
    };
    topological(values, |_| true).into_iter().filter_map(slot).collect::<BTreeSet<_>>().into_iter().collect()
}

/// Each stage as one kernel: the right-hand sides, the Runge–Kutta update, and the projections of the result.
fn stages(
    linked: &Linked,
    rates: &[Expr],
    reserves: &Reserves,
    lowering: &mut Lowering,
    integrator: &Integrator,
) -> Vec<Stage> {
    let input = |name| Expr::build(Op::Input(name), &[]);
    let stage = |(n, (&fraction, &weight)): (usize, (&f64, &f64))| {
        let rates = reserves.rates(rates, weight);
        let advanced = |array: u8, share: f64| -> Vec<Expr> {
            // What only a Rust routine changes is the same in all arrays, so one is enough to read.
            let is_held =
                |slot: usize| linked.evolved[slot].variable.is_carried && rates[slot].as_number() == Some(0.0);
            let before =
                |slot: usize| load_named(if is_held(slot) { STATE } else { array }, slot, linked.evolved[slot].name());
            rates.iter().enumerate().map(|(slot, &rate)| before(slot) + (share * input(STEP)) * rate).collect()
        };
        let (start, sum) = if n == 0 { (STATE, STATE) } else { (START, SUM) };
        let (mut state, sum, projection) = match integrator.fractions.get(n + 1) {
            Some(&next) if weight == 0.0 && n > 0 => (advanced(start, next), Vec::new(), &linked.projected[0]),
            Some(&next) => (advanced(start, next), advanced(sum, weight), &linked.projected[0]),
            None => (advanced(sum, weight), Vec::new(), &linked.projected[1]),
        };
        reserves.amend(linked, &mut state, &sum, n + 1 == integrator.fractions.len());
        let state = rewrite(&lowering.lower_without_slots(projection), |node, _| match node.op() {
            Op::Load(place) => Some(state[usize::from(place.slot)]),
            Op::Time => Some(input(STAGE_END)),
            _ => None,
        });
        Stage { fraction, weight, state, sum }
    };
    integrator.fractions.iter().zip(&integrator.weights).enumerate().map(stage).collect()
}
