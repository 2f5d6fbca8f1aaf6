//! Black holes at rest, as the punctures of Brill and Lindquist.
//!
//! Brill and Lindquist, Phys. Rev. 131, 471 (1963).

use cereus_elliptic::ELLIPTIC_SOLVER;
use cereus_framework::{Bin, Boundary, Expr, GRID, Result, Setup, Thorn, equations, thorn};
use cereus_interfaces::hints::{BLACK_HOLES, HOLE_MASS};
use cereus_interfaces::holes::{PUNCTURES, Puncture};
use cereus_interfaces::matter::FLUID;
use cereus_interfaces::spacetime::{LAPSE, alpha, curv, gamma};
use cereus_interfaces::{COSMOLOGICAL_CONSTANT, INITIAL_DATA};

use crate::hole::Hole;
use crate::lattice;

thorn! {
    /// Black holes at rest in a vacuum. In open space the metric is (1 + Σ m/2r)⁴ δ_ij. In a periodic box one hole
    /// makes an expanding lattice, which is solved for. An evolved lapse starts as ψ, and the shift as 0.
    punctures: Punctures {
        /// The holes, as in [{mass: 0.5, position: [0, 0, 1]}]. List the mirror images of those in the box too.
        holes: Vec<Hole>;
    }
    provides: [INITIAL_DATA, PUNCTURES];
    requires: [GRID, ELLIPTIC_SOLVER];
}

impl Thorn for Punctures {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let grid = setup.require(GRID)?;
        let whole = grid.whole();
        if self.holes.is_empty() {
            return Err(setup.error("holes", "the list of holes is empty"));
        }
        for Hole { position, .. } in &self.holes {
            if !(0..3).all(|axis| (whole.lower[axis]..=whole.upper[axis]).contains(&position.0[axis])) {
                return Err(position
                    .error(format!("the hole lies outside the box from {:?} to {:?}", whole.lower, whole.upper)));
            }
        }
        let listed = self.holes.iter().map(|hole| Puncture { mass: hole.mass, position: hole.position.0 });
        setup.provide(PUNCTURES, listed.collect());
        setup.hint(BLACK_HOLES, (), "the initial data have punctures");
        setup.hint(HOLE_MASS, self.holes.iter().map(|hole| hole.mass).sum(), "the punctures' masses");
        setup.later(refuse_matter);
        if grid.is_fully_periodic() {
            return match &self.holes[..] {
                [hole] => lattice::schedule(setup, hole, &grid),
                _ => {
                    Err(setup.error("holes", "a periodic box takes one hole; several need `grid.boundary: radiative`"))
                }
            };
        }
        if whole.faces != [[Boundary::Radiative; 2]; 3] {
            let message =
                "holes in open space need a radiative face along each axis, and a lattice needs a periodic box";
            return Err(setup
                .error("", message)
                .with_help("a lattice cannot use mirrors, since the elliptic solver cannot"));
        }
        let term = |hole: &Hole| {
            hole.mass / 2.0 / hole.distance([0, 1, 2].map(|axis| Expr::coordinate(axis) - hole.position.0[axis]))
        };
        let factor = 1.0 + self.holes.iter().map(term).sum::<Expr>();
        let data = equations! {
            gamma[i, j] = factor^4 * kronecker[i, j];
            curv[i, j] = 0;
            alpha = factor^-2;
        };
        setup.equations(Bin::InitialData, "set", data);
        Ok(())
    }
}

fn refuse_matter(setup: &mut Setup) -> Result<()> {
    if setup.get(FLUID).is_some() || setup.get(COSMOLOGICAL_CONSTANT).unwrap_or(0.0) != 0.0 {
        return Err(setup.error("", "these data are for a vacuum without Λ").with_help("leave out the fluid and Λ"));
    }
    if setup.get(LAPSE).is_none() {
        tracing::info!(
            "punctures: with a lapse of 1 the slice meets the singularity by t = πm; `bona_masso` avoids that"
        );
    }
    Ok(())
}
