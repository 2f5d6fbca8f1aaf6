//! The hierarchy of levels, and V-cycles of the full approximation scheme on it.
//!
//! Brandt, Math. Comp. 31, 333 (1977).

use cereus_core::driver::Uniforms;
use cereus_core::driver::communicator_of;
use cereus_core::ndarray::{Array3, Array4, Axis};
use cereus_core::{Context, Error, Result};

use crate::block_array::span;
use crate::coarsest::{self, Coarsest};
use crate::convergence::History;
use crate::finer::Finer;
use crate::lattice::Lattice;
use crate::level::Level;
use crate::options::SolveOptions;
use crate::problem::Problem;
use crate::transfer::{self, add_interpolated, restrict, sharpen};

/// The points that are copied to or from the run at a time.
const SLAB: usize = 1 << 14;
/// The finest level is corrected by so many cycles on the next. A second costs an eighth more, and saves a third of the
/// cycles.
const REPEATS: usize = 2;
/// A slow problem gets this many times the cycles.
const SLOWER: usize = 6;

/// Solves the problem and writes its unknowns, or says that it could not. All processes call it together, and end in
/// the same way.
pub(crate) fn solve(
    problem: &Problem,
    tolerance: f64,
    max_cycles: usize,
    options: SolveOptions,
    context: &mut Context,
) -> Result<bool> {
    let unknowns = problem.variables[0];
    context.reduce_for(&problem.known)?;
    let mut uniforms = Uniforms::default();
    uniforms.inputs.extend(problem.constants.iter().map(|constant| (constant.name(), 0.0)));
    let mut base = read_level(problem, context, 0)?;
    base.lattice.share(&mut base.known);
    let mut levels = hierarchy(base, &uniforms);
    let mut coarsest = Coarsest::new(&levels[levels.len() - 1]);
    let mut finer = Vec::<Finer>::new();
    let width = context.interpolation_width();
    for level in 1..context.hierarchy().levels() {
        if 2 * problem.reach() >= width {
            let message = format!("with refinement, the equations for `{unknowns}` may have only centred stencils");
            return Err(Error::input(message).with_help("write second derivatives as d[i, j]"));
        }
        let coarser = finer.last().map_or(&levels[0], |it| &it.level);
        finer.push(Finer::new(read_level(problem, context, level)?, coarser, width));
    }

    let mut history = History::new(&levels_of_the_run(&levels, &finer));
    history.record(&levels_of_the_run(&levels, &finer), &uniforms);
    while !history.has_converged(tolerance) {
        let has_failed = !history.is_finite()
            || history.cycles() == max_cycles.saturating_mul(if options.is_slow { SLOWER } else { 1 });
        if options.success.is_some() && (has_failed || history.has_stalled()) {
            tracing::debug!("multigrid: gave up on {unknowns}; the largest residuals were\n{}", history.table());
            return Ok(false);
        }
        if has_failed {
            let cycles = history.cycles();
            let table = history.table();
            let message =
                format!("the elliptic solver did not converge in {cycles} cycles; the largest residuals were\n{table}");
            return Err(Error::failure(message).with_help(format!(
                "if they were still falling, raise multigrid.max_cycles; if not, there may be no solution near the \
                 starting guess, as for too strong a perturbation{}",
                options.advice
            )));
        }
        let upwards = 0..finer.len();
        on_each_finer(upwards.clone().rev(), &mut levels[0], &mut finer, |it, coarser| it.descend(coarser, &uniforms));
        if !finer.is_empty() {
            let means = levels[0]
                .conditions(&uniforms)
                .into_iter()
                .zip(history.conditions(&levels_of_the_run(&levels, &finer), &uniforms));
            levels[0].targets = means.map(|(on_base, on_all)| on_base - on_all).collect();
        }
        v_cycle(&mut levels, &mut coarsest, &mut uniforms, REPEATS);
        on_each_finer(upwards.clone(), &mut levels[0], &mut finer, |it, coarser| it.ascend(coarser, &uniforms));
        on_each_finer(upwards.clone().rev(), &mut levels[0], &mut finer, |it, coarser| it.impose(coarser));
        on_each_finer(upwards, &mut levels[0], &mut finer, |it, coarser| it.surround(coarser));
        history.record(&levels_of_the_run(&levels, &finer), &uniforms);
    }
    let refined = if finer.is_empty() { String::new() } else { format!(", and {} finer than the base", finer.len()) };
    tracing::info!(
        "multigrid: solved for {unknowns} in {} cycles on {} levels{refined}",
        history.cycles(),
        levels.len()
    );
    tracing::debug!("multigrid: the largest residuals were\n{}", history.table());

    levels_of_the_run(&levels, &finer)
        .into_iter()
        .enumerate()
        .try_for_each(|(number, level)| write(level, number, context))?;
    problem.constants.iter().try_for_each(|&constant| context.set(constant, uniforms.inputs[constant.name()]))?;
    Ok(true)
}

/// Writes 0 for all unknowns.
pub(crate) fn leave_at_zero(problem: &Problem, context: &mut Context) -> Result<()> {
    for level in 0..context.hierarchy().levels() {
        for slab in context.blocks_of(level).into_iter().flat_map(|block| block.slabs(SLAB).collect::<Vec<_>>()) {
            let [nx, ny, nz] = slab.extent();
            let zeros = Array3::zeros((nz, ny, nx));
            problem.fields.iter().try_for_each(|&field| context.write_on(level, field, &slab, zeros.view()))?;
        }
    }
    problem.constants.iter().try_for_each(|&constant| context.set(constant, 0.0))
}

/// The run's own levels, from the base on.
fn levels_of_the_run<'a, 'b>(levels: &'b [Level<'a>], finer: &'b [Finer<'a>]) -> Vec<&'b Level<'a>> {
    levels.iter().take(1).chain(finer.iter().map(|it| &it.level)).collect()
}

/// Does `work` on the finer levels in some `order`, each with the one that it refines.
fn on_each_finer<'a>(
    order: impl Iterator<Item = usize>,
    base: &mut Level<'a>,
    finer: &mut [Finer<'a>],
    work: impl Fn(&mut Finer<'a>, &mut Level<'a>),
) {
    for n in order {
        let (above, rest) = finer.split_at_mut(n);
        work(&mut rest[0], above.last_mut().map_or(&mut *base, |it| &mut it.level));
    }
}

/// One of the run's levels, with the coefficients filled in but for their ghost points.
fn read_level<'a>(problem: &'a Problem, context: &mut Context, number: usize) -> Result<Level<'a>> {
    let grid = context.hierarchy().grid(number);
    let ghost = problem.reach().max(transfer::REACH);
    let lattice = Lattice::new(grid.cells, context.owners(number).to_vec(), ghost, communicator_of(context));
    let mut level = Level::new(problem, lattice, grid.size());
    let mut are_finite = true;
    for block in level.known.iter_mut().filter(|block| block.layout.slots > 0) {
        for slab in block.region.slabs(SLAB) {
            let [nx, ny, nz] = slab.extent();
            let part = (&slab).into();
            let mut values = match problem.known.len() {
                0 => Array4::zeros((0, nz, ny, nx)),
                _ => context.evaluate_on(number, &problem.known, &slab)?,
            };
            if problem.is_refined {
                let hierarchy = context.hierarchy();
                let cells = 8.0_f64.powi(number as i32);
                let weights = hierarchy.weights(number, &part).into_iter().map(|weight| weight * cells).collect();
                for more in [weights, hierarchy.is_finest(number, &part).into_iter().map(f64::from).collect()] {
                    let more =
                        Array3::from_shape_vec((nz, ny, nx), more).and_then(|it| values.push(Axis(0), it.view()));
                    more.expect("there is one value a point");
                }
            }
            for (slot, values) in values.outer_iter().enumerate() {
                let values = values.as_standard_layout();
                let values = values.as_slice().unwrap_or_default();
                are_finite &= values.iter().fold(true, |all, value| all & value.is_finite());
                block.unpack_slot(&span(&slab, 0), slot, values);
            }
        }
    }
    if context.ranks().greatest(f64::from(!are_finite)) > 0.0 {
        let unknowns = problem.variables[0];
        return Err(Error::failure(format!("the equations for `{unknowns}` have a coefficient that is not finite")));
    }
    Ok(level)
}

fn write(level: &Level, number: usize, context: &mut Context) -> Result<()> {
    let fields = &level.problem.fields;
    for block in &level.unknown {
        for slab in block.region.slabs(SLAB) {
            let [nx, ny, nz] = slab.extent();
            let mut values = Vec::new();
            block.pack(&span(&slab, 0), &mut values);
            let values = Array4::from_shape_vec((nz, ny, fields.len(), nx), values).expect("that is a block's order");
            for (&field, values) in fields.iter().zip(values.axis_iter(Axis(2))) {
                context.write_on(number, field, &slab, values)?;
            }
        }
    }
    Ok(())
}

/// Adds ever coarser levels. Smoothing works only along the axes of the strongest coupling, so only they are halved.
fn hierarchy<'a>(finest: Level<'a>, uniforms: &Uniforms) -> Vec<Level<'a>> {
    let couplings = finest.couplings(uniforms);
    let all = finest.lattice.cells;
    let mut levels = vec![finest];
    while let Some(fine) = levels.last().filter(|level| level.lattice.points() > coarsest::POINTS) {
        let cells = fine.lattice.cells;
        let coupling = |axis: usize| couplings[axis] * (cells[axis] as f64 / all[axis] as f64).powi(2);
        let strongest = (0..3).filter(|&axis| cells[axis] > 1).map(coupling).fold(0.0, f64::max);
        let fewer = [0, 1, 2].map(|a| if 2.0 * coupling(a) < strongest { cells[a] } else { cells[a].div_ceil(2) });
        let mut coarse = Level::new(fine.problem, fine.lattice.coarsened(fewer), fine.size);
        restrict((&fine.known, cells), (&mut coarse.known, fewer));
        coarse.lattice.share(&mut coarse.known);
        levels.push(coarse);
    }
    levels
}

/// Improves the unknowns of the first of `levels`, and the constants, which all levels have in common. The next level
/// gets so many `repeats` of its own cycle.
fn v_cycle(levels: &mut [Level], coarsest: &mut Coarsest, uniforms: &mut Uniforms, repeats: usize) {
    let (fine, coarser) = match levels {
        [] => return,
        [last] => return coarsest.improve(last, uniforms),
        [fine, coarser @ ..] => (fine, coarser),
    };
    fine.smooth(uniforms);

    // The coarse right sides are such that the restricted unknowns have the restricted defects.
    let coarse = &mut coarser[0];
    let (cells, fewer) = (fine.lattice.cells, coarse.lattice.cells);
    coarse.targets = fine.defects(uniforms);
    fine.lattice.share(&mut fine.spare);
    for (values, restricted) in [(&fine.spare, &mut coarse.sides), (&fine.unknown, &mut coarse.unknown)] {
        restrict((values, cells), (&mut coarse.spare, fewer));
        coarse.lattice.share(&mut coarse.spare);
        sharpen((&coarse.spare, cells), (restricted, fewer));
    }
    coarse.lattice.share(&mut coarse.unknown);
    coarse.targets = coarse.defects(uniforms);
    std::mem::swap(&mut coarse.sides, &mut coarse.spare);

    let mut change = coarse.unknown.clone();
    (0..repeats).for_each(|_| v_cycle(coarser, coarsest, uniforms, 1));
    change.iter_mut().zip(&coarser[0].unknown).for_each(|(before, after)| before.subtract_from(after));
    add_interpolated((&change, fewer), (&mut fine.unknown, cells));
    fine.lattice.share(&mut fine.unknown);
    fine.smooth(uniforms);
}
