//! A perturbation that is typed as a formula.

use cereus_framework::expressions::{Op, topological};
use cereus_framework::functions::{abs, if_positive};
use cereus_framework::{Bin, Expr, Formula, GRID, Grid, Named, Result, Setup, Thorn, equations, thorn};
use cereus_interfaces::definitions::Definitions;
use cereus_interfaces::dispersion::{Medium, typical_vector};
use cereus_interfaces::fluid::BAROTROPE;
use cereus_interfaces::sample::{Sample, check_periodic};
use cereus_interfaces::{PERTURBATION, PERTURBED, Perturbation, perturbation};

use crate::forecast::announce_waves;

/// Within about this share of a cell from a root or a denominator that vanishes, the formula's derivatives cancel too
/// much.
const NEAR: f64 = 0.005;
/// Near such a place the formula is interpolated from points that are this share of a cell away, and twice as far, in a
/// direction of no symmetry.
const AWAY: [f64; 3] = [0.043, 0.031, 0.023];

thorn! {
    /// A perturbation of any shape, in place of modes. It is ζ for long_wave_data, δ for conformal_data, ℛ for
    /// comoving_data and φ for longitudinal_data.
    profile: Profile {
        /// Names for parts of the formula. They may use each other, in any order.
        define: Option<Named<Formula>>;
        /// The perturbation, as a formula of x, y and z. It may be 0/0 at a point, as sin(r)/r is.
        formula: Formula;
    }
    provides: [PERTURBATION];
    requires: [GRID];
}

impl Thorn for Profile {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let grid = setup.require(GRID)?;
        let typed = Definitions::new(self.define.as_ref())?.read(&self.formula)?;
        if typed.partial(0).as_number() != Some(0.0) {
            return Err(self.formula.error("a profile is a formula of x, y and z, and not of t"));
        }
        let field = without_gaps(typed, &grid);
        let bend: Expr = (1..4).map(|mu| field.partial(mu).partial(mu)).sum();
        if let Some((n, place, _)) = Sample::new(&grid, 0.0, [field, bend]).flaw() {
            return Err(self.formula.error(format!("{} is not finite {place}", ["the profile", "its Laplacian"][n])));
        }
        check_periodic(&grid, 0.0, field, "profile: the formula");
        setup.provide(PERTURBATION, Perturbation::new(Some(field)));
        setup.equations(Bin::InitialData, "set", equations! { perturbation = field; });
        setup.later(move |setup| match setup.require(PERTURBED).map(|_| setup.get(BAROTROPE))? {
            Some(w) if w > 0.0 => {
                announce_waves(setup, Medium::Fluid(w.sqrt()), vec![typical_vector(&grid, 0.0, |mu| field.partial(mu))])
            }
            _ => Ok(()),
        });
        Ok(())
    }
}

/// A function of r = √(x² + y² + z²) may be smooth where r is 0, although its derivatives are 0/0 there.
fn without_gaps(formula: Expr, grid: &Grid) -> Expr {
    let spacing = grid.spacing().into_iter().fold(f64::INFINITY, f64::min);
    let square_of_distance = |node: Expr| match node.op() {
        _ if node.is_uniform() => None,
        Op::Sqrt => Some(node.args()[0]),
        Op::Call(function) if format!("{function:?}") == "pow" => Some(node.args()[0]),
        Op::Reciprocal => Some(node.args()[0] * node.args()[0]),
        _ => None,
    };
    let shifted = |by: f64| {
        let [x, y, z] = [0, 1, 2].map(|axis| Expr::coordinate(axis) + by * AWAY[axis] * spacing);
        formula.compose([Expr::time(), x, y, z])
    };
    let around = (4.0 * (shifted(1.0) + shifted(-1.0)) - (shifted(2.0) + shifted(-2.0))) / 6.0;
    topological(&[formula], |_| true).into_iter().filter_map(square_of_distance).fold(formula, |sound, square| {
        let bend: Expr = (1..4).map(|mu| square.partial(mu).partial(mu)).sum();
        if_positive(abs(square) - (NEAR * spacing).powi(2) * abs(bend), sound, around)
    })
}
