//! The box and its points.

use cereus_framework::{Boundary, GRID, Grid, PerAxis, PerFace, Result, Setup, StoredRun, Thorn, choice, thorn};
use cereus_interfaces::{BACKGROUND, COSMOLOGICAL_CONSTANT, EXACT_SOLUTION};

choice! {
    /// What lies beyond the faces.
    Face { Periodic = "periodic", Exact = "exact", Radiative = "radiative", Reflecting = "reflecting" }
}

/// The cells that the widest stencils need along an axis with a mirror, and with a radiative face.
const LEAST_CELLS: [(Face, usize); 2] = [(Face::Reflecting, 6), (Face::Radiative, 10)];

thorn! {
    /// A uniform Cartesian grid, with points at lower + i Δ.
    grid: Cartesian {
        /// The lowest corner of the box.
        lower: PerAxis<f64>;
        /// The highest corner of the box.
        upper: PerAxis<f64>;
        /// The number of cells. A periodic axis has as many points, and any other has one more.
        cells: PerAxis<usize>, at_least(1.0), at_most(1e6);
        /// What lies beyond the faces: the opposite one, the exact solution, flat space into which waves leave, or the
        /// box's mirror image. An eighth of an open space has {lower: reflecting, upper: radiative}.
        boundary: PerFace<Face> = "periodic";
    }
    provides: [GRID];
}

impl Cartesian {
    fn grid(&self) -> Grid {
        let kinds = [Boundary::Periodic, Boundary::Exact, Boundary::Radiative, Boundary::Reflecting];
        let faces = self.boundary.0.map(|pair| pair.map(|face| kinds[face as usize]));
        Grid::with_faces(self.lower.0, self.upper.0, self.cells.0, faces)
    }
}

impl Thorn for Cartesian {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let grid = self.grid();
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
            let (lower, upper) = (grid.lower[axis], grid.upper[axis]);
            let spacing = grid.spacing()[axis];
            if upper <= lower {
                return Err(
                    setup.error("upper", format!("along {name}, upper ({upper}) must be above lower ({lower})"))
                );
            }
            let faces = self.boundary.0[axis];
            if faces.contains(&Face::Periodic) && faces != [Face::Periodic; 2] {
                return Err(setup.error("boundary", format!("along {name}, both faces must be periodic, or neither")));
            }
            let is_unmet = |(face, least): &&(Face, usize)| faces.contains(face) && grid.cells[axis] < *least;
            if let Some((face, least)) = LEAST_CELLS.iter().find(is_unmet) {
                let message = format!("along {name}, a {} face needs at least {least} cells", face.name());
                return Err(setup
                    .error("cells", message)
                    .with_help("make an axis periodic if nothing varies along it"));
            }
            // Stencils divide by Δ², and neighbouring points must have coordinates that differ in many digits.
            if !(spacing * spacing).is_normal() || spacing < 1e-12 * lower.abs().max(upper.abs()) {
                return Err(setup.error(
                    "upper",
                    format!("along {name}, double precision cannot work with a spacing of {spacing:e}"),
                ));
            }
        }
        if grid.has(Boundary::Exact) {
            setup.later(|setup| setup.require_for("boundary", EXACT_SOLUTION).map(drop));
        }
        if grid.has(Boundary::Radiative) {
            setup.later(refuse_a_universe);
        }
        setup.provide(GRID, grid);
        Ok(())
    }

    fn recall(run: &mut StoredRun) -> Result<()> {
        run.provide(GRID, run.parameters::<Cartesian>()?.grid());
        Ok(())
    }
}

fn refuse_a_universe(setup: &mut Setup) -> Result<()> {
    let expands = setup.get(BACKGROUND).is_some_and(|background| background.hubble != 0.0);
    if !expands && setup.get(COSMOLOGICAL_CONSTANT).unwrap_or(0.0) == 0.0 {
        return Ok(());
    }
    let message = "a radiative boundary is for a space that is flat afar, but this is an expanding universe, or has Λ";
    Err(setup.error("boundary", message).with_help("make the boundary periodic, reflecting or exact"))
}
