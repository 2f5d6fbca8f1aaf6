//! The derivatives of the perturbation, free of truncation error.
//!
//! A formula is differentiated as such, and a field on the grid in Fourier space. Stencils would weaken the short
//! waves, and the density would then not have the spectrum that was asked for.

use cereus_fourier::{Coefficients, Complex64, is_resolved, wave_vector, wavenumber};
use cereus_framework::{Bin, Boundary, Capability, Down, Expr, GRID, Result, Setup, Tensor};
use cereus_interfaces::{PERTURBATION, perturbation};

/// A sum of derivatives, each given by the axes that it is taken along.
pub(crate) type Operator = &'static [&'static [usize]];

/// The second derivatives xx, xy, xz, yy, yz and zz.
pub(crate) const SECOND: [Operator; 6] = [&[&[0, 0]], &[&[0, 1]], &[&[0, 2]], &[&[1, 1]], &[&[1, 2]], &[&[2, 2]]];
pub(crate) const GRADIENT: [Operator; 3] = [&[&[0]], &[&[1]], &[&[2]]];
pub(crate) const LAPLACIAN: Operator = &[&[0, 0], &[1, 1], &[2, 2]];
pub(crate) const ITSELF: Operator = &[&[]];

/// The symmetric tensor with the components in the order of [`SECOND`].
pub(crate) fn symmetric([xx, xy, xz, yy, yz, zz]: [Expr; 6]) -> Tensor<(Down, Down)> {
    Tensor::build(|[i, j]| [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]][i][j])
}

/// Its provider's perturbation is a sum of these plane waves, each with its wavenumber.
pub(crate) const PLANE_WAVES: Capability<Vec<(f64, Expr)>> = Capability::new("plane_waves", "a perturbation's waves");

fn apply<const N: usize>(operators: [Operator; N], formula: Expr) -> [Expr; N] {
    let derivative = |axes: &&[usize]| axes.iter().fold(formula, |f, axis| f.partial(axis + 1));
    operators.map(|operator| operator.iter().map(derivative).sum())
}

/// The perturbation, and what each of the operators makes of it.
pub(crate) fn differentiate<const N: usize>(setup: &mut Setup, operators: [Operator; N]) -> Result<(Expr, [Expr; N])> {
    match setup.require(PERTURBATION)?.formula {
        Some(formula) => Ok((formula, apply(operators, formula))),
        None => Ok((perturbation.value(), in_fourier_space(setup, "perturbation", |_| 1.0, operators)?)),
    }
}

/// What the operators make of the field `name`, whose waves are the perturbation's times a `factor` of their
/// wavenumber.
pub(crate) fn filter<const N: usize>(
    setup: &mut Setup,
    name: &str,
    factor: impl Fn(f64) -> f64 + Sync + 'static,
    operators: [Operator; N],
) -> Result<[Expr; N]> {
    match setup.get(PLANE_WAVES) {
        Some(waves) => Ok(apply(operators, waves.into_iter().map(|(k, wave)| factor(k) * wave).sum())),
        None => in_fourier_space(setup, name, factor, operators),
    }
}

fn in_fourier_space<const N: usize>(
    setup: &mut Setup,
    stem: &str,
    weight: impl Fn(f64) -> f64 + Sync + 'static,
    operators: [Operator; N],
) -> Result<[Expr; N]> {
    need_periodic_grid(setup)?;
    let grid = setup.require(GRID)?;
    let field = perturbation.value();
    let results = operators.map(|operator| {
        let name = |axes: &&[usize]| axes.iter().map(|&axis| ['x', 'y', 'z'][axis]).collect::<String>();
        let name = format!("{stem}_{}", operator.iter().map(name).collect::<Vec<_>>().join("_"));
        setup.declare(&name, "A derivative of the perturbation, in the initial data").components()[0]
    });
    let routine = setup.routine(
        Bin::InitialData,
        &format!("differentiate{}", stem.trim_start_matches("perturbation")),
        move |context| {
            let coefficients =
                Coefficients::of(context, field)?.map(|wave, value| value * weight(wavenumber(&grid, wave)));
            operators.iter().zip(results).try_for_each(|(operator, result)| {
                let derivative = coefficients.clone().map(|wave, value| {
                    let k = wave_vector(&grid, wave);
                    let factor =
                        |axes: &&[usize]| axes.iter().map(|&axis| Complex64::I * k[axis]).product::<Complex64>();
                    if is_resolved(&grid, wave) {
                        value * operator.iter().map(factor).sum::<Complex64>()
                    } else {
                        0.0.into()
                    }
                });
                derivative.write(context, result)
            })
        },
    );
    routine.reads([field]).writes(results).scratch(1 + cereus_fourier::WORKING_ARRAYS);
    Ok(results.map(|result| result.value()))
}

/// For a field that is made in Fourier space. An exact boundary has a refusal of its own.
pub(crate) fn need_periodic_grid(setup: &Setup) -> Result<()> {
    let grid = setup.require(GRID)?;
    if grid.is_fully_periodic() || grid.has(Boundary::Exact) {
        return Ok(());
    }
    Err(setup.error("", "a field that is made in Fourier space needs a grid with `boundary: periodic`"))
}
