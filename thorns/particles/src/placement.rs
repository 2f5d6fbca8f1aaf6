//! Moves the sites of a lattice so that particles of one mass have the density of the initial data.
//!
//! The site q goes to the x with q = x + ∇θ(x), where θ solves Monge and Ampère's equation det(1 + ∂∂θ) = D/⟨D⟩. That
//! is the only displacement without a curl, so for a growing mode it is that of Lagrangian perturbation theory. It asks
//! nothing of the data but their density.
//!
//! Frisch, Matarrese, Mohayaee and Sobolevski, Nature 417, 260 (2002), astro-ph/0109483.

use std::array::from_fn;
use std::cell::RefCell;
use std::rc::Rc;

use cereus_fourier::{Coefficients, Complex64, Displacement, PAIRS, cofactors, is_resolved, wave_vector, wavenumber};
use cereus_framework::ndarray::Array3;
use cereus_framework::{Auto, Bin, Context, Down, GRID, Result, Setup, Variable, choice};
use cereus_interfaces::fluid::EquationOfState;
use cereus_interfaces::matter::D;
use cereus_interfaces::{COSMOLOGY, PERTURBED, Perturbed};

use crate::lattice::{Lattice, Places};
use crate::tiles::Tiles;

/// The iteration stops with a change of this share of the contrast's rms, or of that much round-off.
const TOLERANCE: f64 = 1e-5;
const ROUND_OFF: f64 = 1e-15;
const MOST_ITERATIONS: usize = 200;
/// No iteration changes ∇²θ by more at a point, so that the map does not fold on the way.
const LONGEST_STEP: f64 = 0.4;

choice! {
    /// Where particles start.
    pub(crate) Placement { Displaced = "displaced", Lattice = "lattice" }
}

impl Placement {
    /// The placement that a thorn's parameter gives, or else the one that suits the run. An `obstacle` rules a
    /// displacement out.
    pub fn of(setup: &mut Setup, given: Auto<Placement>, obstacle: Option<&'static str>) -> Result<Placement> {
        let is_open = !setup.require(GRID)?.whole().is_fully_periodic();
        let obstacle = obstacle.or(is_open.then_some("a displacement needs faces that are periodic or reflecting"));
        let placement = setup.choose("placement", given, Placement::Lattice, move |setup| {
            // Far outside the horizon the volume may vary so much more than the density that the lattice's noise would
            // hide it.
            let is_perturbed = setup.get(PERTURBED).is_some_and(|it| it != Perturbed::LongWave);
            let is_universe = is_perturbed || setup.get(COSMOLOGY).is_some();
            let (placement, reason) = match obstacle {
                Some(obstacle) => (Placement::Lattice, obstacle),
                None if is_universe && !EquationOfState::of(setup).is_some_and(EquationOfState::has_pressure) => {
                    (Placement::Displaced, "in a cosmological box each stands for the same mass")
                }
                None => (Placement::Lattice, "a lattice holds any density"),
            };
            Ok((placement, reason.into()))
        })?;
        match obstacle.filter(|_| placement == Placement::Displaced) {
            Some(obstacle) => Err(setup.error("placement", obstacle)),
            None => Ok(placement),
        }
    }
}

/// Where the initial data keep ∇θ, and D as the base level has it. Each kind of particle has its own.
#[derive(Clone, Copy)]
pub(crate) struct Fields(pub Variable<(Down,)>, pub Variable<()>);

/// Declares the [`Fields`] of the thorn with that name.
macro_rules! fields {
    ($thorn:literal) => {{
        cereus_framework::variables! {
            /// The way from a point to its site.
            way[i]: named(concat!($thorn, ": way")), stem(concat!($thorn, ": way_"));
            /// The density that the sites are displaced for.
            density: named(concat!($thorn, ": density"));
        }
        $crate::placement::Fields(way, density)
    }};
}
pub(crate) use fields;

/// Schedules the routines that find the places of a lattice's sites.
pub(crate) fn schedule(
    setup: &mut Setup,
    lattice: Lattice,
    Fields(way, density): Fields,
) -> Result<Rc<RefCell<Places>>> {
    let refusal = setup
        .error("placement", "the initial density is too uneven for particles of one mass")
        .with_help("raise `grid.cells`, or set `placement: lattice`, which puts the density in their masses");
    let places = Rc::<RefCell<Places>>::default();
    let arrays = cereus_fourier::working_arrays(&setup.require(GRID)?, 9);

    let found = Rc::clone(&places);
    let error = refusal.clone();
    let solve = setup.routine(Bin::InitialData, "solve_for_the_displacement", move |context| {
        let given = cereus_fourier::slab(context, D.value())?;
        let grid = context.grid().whole();
        let coefficients = Coefficients::of_slab(context, given.clone());
        let mean = coefficients.mean(context);
        found.borrow_mut().mean = mean;
        coefficients.write(context, density.components()[0])?;
        let theta = monge_ampere(context, &(given / mean)).ok_or_else(|| error.clone())?;
        way.components().into_iter().enumerate().try_for_each(|(axis, component)| {
            theta
                .clone()
                .map(|wave, value| value * Complex64::I * wave_vector(&grid, wave)[axis])
                .write(context, component)
        })
    });
    solve.reads([D.value()]).writes(way.components()).writes(density.components()).scratch(arrays);

    let found = Rc::clone(&places);
    let map = Displacement::new(from_fn(|axis| way.at(&[axis])));
    let reads = map.reads();
    let displace = setup.routine(Bin::InitialData, "displace", move |context| {
        let tiles = Tiles::new(context);
        let batches = &mut found.borrow_mut().batches;
        batches.clear();
        for sites in lattice.batches(context, &tiles) {
            let sites: Vec<[f64; 3]> = sites.into_iter().map(|site| site.position).collect();
            let positions = map.origins(context, &sites)?.ok_or_else(|| refusal.clone())?;
            let densities = context.interpolate(&[density.value()], &positions)?;
            batches.push_back((positions, densities.into_iter().collect()));
        }
        Ok(())
    });
    displace.reads(reads).reads([density.value()]);
    Ok(places)
}

/// The θ with det(1 + ∂∂θ) = `ratio`, unless none is found. It is Newton's method with a Laplacian for the linear
/// operator, weighted at each point so that it cannot overshoot by as much as it corrects.
fn monge_ampere(context: &Context, ratio: &Array3<f64>) -> Option<Coefficients> {
    let grid = context.grid().whole();
    let mut theta = Coefficients::zero(context);
    let mut step = ratio - 1.0;
    let mut first = None;
    for _ in 0..MOST_ITERATIONS {
        let change = Coefficients::of_slab(context, step.mapv(|it| it.clamp(-LONGEST_STEP, LONGEST_STEP)));
        let is_held = |wave| wave != [0; 3] && is_resolved(&grid, wave);
        theta.add(&change, |wave| if is_held(wave) { -wavenumber(&grid, wave).powi(-2) } else { 0.0 });
        let squares = change.sum_in_bins(context, 1, |wave, value| is_held(wave).then_some((0, [value.norm_sqr()])));
        let size = squares[0][0].sqrt();
        if size <= TOLERANCE * *first.get_or_insert(size) + ROUND_OFF {
            return Some(theta);
        }
        let second = PAIRS.map(|(i, j)| {
            let derivative =
                |wave, value: Complex64| -value * wave_vector(&grid, wave)[i] * wave_vector(&grid, wave)[j];
            theta.clone().map(derivative).into_slab(context)
        });
        step = Array3::from_shape_fn(ratio.raw_dim(), |point| {
            let (cofactors, det) = cofactors(from_fn(|n| f64::from(PAIRS[n].0 == PAIRS[n].1) + second[n][point]));
            let squares = cofactors.iter().zip(PAIRS).map(|(it, (i, j))| if i == j { it * it } else { 2.0 * it * it });
            (ratio[point] - det) / (squares.sum::<f64>() / 3.0).sqrt()
        });
    }
    None
}
