//! What the stencils, the fluxes and the kernel of particles make of a plane wave.

use cereus_fourier::{Wave, is_resolved, wave_vector, wavenumber};
use cereus_framework::{Grid, Setup, Stencils};
use cereus_interfaces::matter::{FLUID, PARTICLES};

/// How the run moves its matter.
#[derive(Clone, Copy)]
pub(super) struct Matter {
    pub captures_shocks: bool,
    /// The points of the particles' spline, if it is made of particles.
    pub spline: Option<usize>,
}

impl Matter {
    pub fn of(setup: &Setup) -> Matter {
        Matter {
            captures_shocks: setup.get(FLUID).is_some_and(|fluid| fluid.captures_shocks),
            spline: setup.get(PARTICLES).map(|particles| particles.spline_points),
        }
    }
}

/// What becomes of a wave vector k on the grid.
#[derive(Clone, Copy, Default)]
pub(super) struct Symbols {
    /// k².
    pub exact: f64,
    /// k·k₁.
    pub mixed: f64,
    /// k₁².
    pub first: f64,
    /// k₂².
    pub second: f64,
    /// The rate at which the dissipation damps it.
    pub damping: f64,
    /// The share of it that the kernel of particles keeps, once on the way to the grid and once on the way back.
    pub window: f64,
}

impl Symbols {
    /// The symbols of a wave whose derivatives are exact.
    pub fn exact(squared: f64) -> Symbols {
        Symbols { exact: squared, mixed: squared, first: squared, second: squared, damping: 0.0, window: 1.0 }
    }
}

/// What the stencils make of a wave, on a grid with so many cells in the same box.
pub(super) fn symbols(grid: &Grid, cells: [usize; 3], (stencils, fluid): (Stencils, Matter), wave: Wave) -> Symbols {
    let add = |sum: Symbols, (axis, k): (usize, f64)| {
        let spacing = grid.size()[axis] / cells[axis] as f64;
        let [first, second, damping] = stencils.on_wave(k * spacing);
        let (of_flux, damping, window) = match fluid.spline {
            // Particles are moved by no stencil, and the dissipation does not reach them.
            Some(points) => (k * spacing, 0.0, sharpened_spline(points, k * spacing)),
            // Of a small wave shock-capturing fluxes are centred differences of sixth order.
            None if fluid.captures_shocks => (Stencils::new(6, 0.0).on_wave(k * spacing)[0], damping, 1.0),
            None => (first, damping, 1.0),
        };
        Symbols {
            exact: sum.exact + k * k,
            mixed: sum.mixed + k * of_flux / spacing,
            first: sum.first + (first / spacing) * (of_flux / spacing),
            second: sum.second + second / (spacing * spacing),
            damping: sum.damping + damping / spacing,
            window: sum.window * window,
        }
    };
    let sum = wave_vector(grid, wave).into_iter().enumerate().fold(Symbols::exact(0.0), add);
    Symbols { mixed: sum.window * sum.mixed, first: sum.window * sum.window * sum.first, ..sum }
}

/// The share that a kernel of so many points keeps of a wave with that phase in a cell.
fn sharpened_spline(points: usize, phase: f64) -> f64 {
    let sine = (phase / 2.0).sin();
    if phase == 0.0 {
        1.0
    } else {
        (2.0 * sine / phase).powi(points as i32) * (1.0 + points as f64 / 6.0 * sine * sine)
    }
}

/// The waves up to a wavenumber that lose the most: along each axis the shortest, alone and with all that is left of
/// the wavenumber along the other two.
pub(crate) fn shortest_waves(grid: &Grid, greatest: f64) -> Vec<Wave> {
    let lengthened = |wave: Wave, axis: usize| {
        let with = |count: i64| std::array::from_fn(|n| if n == axis { count } else { wave[n] });
        let fits = |&wave: &Wave| wavenumber(grid, wave) <= greatest && is_resolved(grid, wave);
        (1..).map(with).take_while(fits).last().unwrap_or(wave)
    };
    let along = |axis: usize| {
        let alone = lengthened([0; 3], axis);
        [alone, lengthened(lengthened(alone, (axis + 1) % 3), (axis + 2) % 3)]
    };
    (0..3).flat_map(along).filter(|&wave| wave != [0; 3]).collect()
}
