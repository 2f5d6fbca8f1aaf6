//! A first slice that is typed into the parameter file.

mod hints;

use cereus_framework::functions::{det, if_positive, minimum};
use cereus_framework::{
    Bin, Context, Down, Expr, Formula, Named, Result, Setup, Tensor, Thorn, Up, equations, parameters, thorn,
};
use cereus_interfaces::definitions::Definitions;
use cereus_interfaces::hints::{GIVEN_LAPSE, GIVEN_SHIFT};
use cereus_interfaces::matter::{self, FLUID};
use cereus_interfaces::spacetime::{self, LAPSE, SHIFT, alpha, beta, gamma};
use cereus_interfaces::{CORRECTION, INITIAL_DATA};

use crate::given;

parameters! {
    /// The components of a symmetric tensor. One that is left out is 0.
    Symmetric {
        /// Its xx component.
        xx: Option<Formula>;
        /// Its xy component.
        xy: Option<Formula>;
        /// Its xz component.
        xz: Option<Formula>;
        /// Its yy component.
        yy: Option<Formula>;
        /// Its yz component.
        yz: Option<Formula>;
        /// Its zz component.
        zz: Option<Formula>;
    }
}

thorn! {
    /// Initial data as formulas of x, y and z, which need no solution at other times. It reports how far they violate
    /// the constraints, and `solve_constraints` corrects them.
    formula_data: FormulaData {
        /// Names for parts of the formulas. They may use each other, in any order.
        define: Option<Named<Formula>>;
        /// The metric γ_ij.
        metric: Symmetric;
        /// The extrinsic curvature K_ij, which is negative in an expansion; 0 if left out.
        curv: Option<Symmetric>;
        /// The rest-mass density, for a run with a fluid; for barotropic_fluid, the energy density.
        rho: Option<Formula>;
        /// The internal energy for each unit of rest mass, for a fluid with pressure.
        eps: Option<Formula>;
        /// The fluid's velocity v^i as the normal observer sees it, as [x, y, z]; at rest if left out.
        vel: Option<Vec<Formula>>;
        /// The lapse; 1 if left out.
        lapse: Option<Formula>;
        /// The shift β^i, as [x, y, z]; 0 if left out.
        shift: Option<Vec<Formula>>;
    }
    provides: [INITIAL_DATA];
}

/// Reads the formulas.
struct Reader(Definitions);

impl Reader {
    fn scalar(&self, formula: Option<&Formula>, default: f64) -> Result<Expr> {
        formula.map_or(Ok(default.into()), |formula| self.0.read(formula))
    }

    fn vector(&self, setup: &Setup, name: &str, formulas: Option<&Vec<Formula>>) -> Result<Tensor<(Up,)>> {
        if formulas.is_some_and(|all| all.len() != 3) {
            return Err(setup.error(name, format!("{name}: expected three formulas, [x, y, z]")));
        }
        let parts = (0..3).map(|i| self.scalar(formulas.map(|all| &all[i]), 0.0)).collect::<Result<Vec<_>>>()?;
        Ok(Tensor::build(|[i]| parts[i]))
    }

    fn tensor(&self, formulas: Option<&Symmetric>) -> Result<Tensor<(Down, Down)>> {
        let formula = |n: usize| {
            let Symmetric { xx, xy, xz, yy, yz, zz } = formulas?;
            [xx, xy, xz, xy, yy, yz, xz, yz, zz][n].as_ref()
        };
        let parts = (0..9).map(|n| self.scalar(formula(n), 0.0)).collect::<Result<Vec<_>>>()?;
        Ok(Tensor::build(|[i, j]| parts[3 * i + j]))
    }
}

impl Thorn for FormulaData {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let read = Reader(Definitions::new(self.define.as_ref())?);
        let metric = read.tensor(Some(&self.metric))?;
        let curvature = read.tensor(self.curv.as_ref())?;
        let density = read.scalar(self.rho.as_ref(), 0.0)?;
        let heat = read.scalar(self.eps.as_ref(), 0.0)?;
        let velocity = read.vector(setup, "vel", self.vel.as_ref())?;
        let shift = read.vector(setup, "shift", self.shift.as_ref())?;
        let lapse = read.scalar(self.lapse.as_ref(), 1.0)?;
        let curv = spacetime::curv;
        let rho = matter::rho;
        let eps = matter::eps;
        let vel = matter::vel;
        let data = equations! {
            gamma[i, j] = metric[i, j];
            curv[i, j] = curvature[i, j];
            rho = density;
            eps = heat;
            vel[^i] = velocity[^i];
            alpha = lapse;
            beta[^i] = shift[^i];
        };
        setup.equations(Bin::InitialData, "set", data);

        let g = |i: usize, j: usize| metric.component(&[i, j]);
        let speed: Expr =
            (0..9).map(|n| g(n / 3, n % 3) * velocity.component(&[n / 3]) * velocity.component(&[n % 3])).sum();
        let not_negative = |value: Expr| if_positive(-value, value, 1.0 + value);
        let definite = [g(0, 0), g(0, 0) * g(1, 1) - g(0, 1) * g(0, 1), det(g)];
        let mut conditions = definite.map(|minor| ("metric", "be finite and positive definite", minor)).to_vec();
        conditions.extend([
            ("rho", "be finite and not negative", not_negative(density)),
            ("eps", "be finite and not negative", not_negative(heat)),
            ("vel", "be below the speed of light", 1.0 - speed),
            ("lapse", "be finite and positive", lapse),
        ]);
        guard(setup, conditions);
        let has_lapse = lapse.as_number() != Some(1.0);
        let has_shift = (0..3).any(|i| shift.component(&[i]).as_number() != Some(0.0));
        if has_lapse {
            setup.hint(GIVEN_LAPSE, (), "the initial data give a lapse");
        }
        if has_shift {
            setup.hint(GIVEN_SHIFT, (), "the initial data give a shift");
        }
        let velocity = [0, 1, 2].map(|i| velocity.component(&[i]));
        let stretch = [0, 1, 2].map(|i| g(i, i));
        setup.later(move |setup| {
            hints::Slice { density, heat, velocity, stretch }.hint(setup)?;
            self.refuse_unused(setup, [has_lapse, has_shift])?;
            if setup.get(CORRECTION).is_none() {
                given::schedule(setup, false);
            }
            Ok(())
        });
        Ok(())
    }
}

impl FormulaData {
    fn refuse_unused(&self, setup: &Setup, [has_lapse, has_shift]: [bool; 2]) -> Result<()> {
        let fluid = setup.get(FLUID);
        let has_fluid = fluid.is_some();
        let has_pressure = fluid.is_some_and(|fluid| fluid.adiabatic_index.is_some());
        for (name, is_given, is_used, is_needed, thorn) in [
            ("rho", self.rho.is_some(), has_fluid, has_fluid, "`dust`, `ideal_fluid` or `barotropic_fluid`"),
            ("vel", self.vel.is_some(), has_fluid, false, "`dust`, `ideal_fluid` or `barotropic_fluid`"),
            ("eps", self.eps.is_some(), has_pressure, has_pressure, "`ideal_fluid`"),
            ("lapse", has_lapse, setup.get(LAPSE).is_some(), false, "`bona_masso`"),
            ("shift", has_shift, setup.get(SHIFT).is_some(), false, "`gamma_driver`"),
        ] {
            if is_given && !is_used {
                let error = setup.error(name, format!("`{name}` would have no effect in this run"));
                return Err(error.with_help(format!("list the thorn {thorn}, or leave it out")));
            }
            if is_needed && !is_given {
                return Err(setup.error("", format!("the run's fluid needs `{name}`, which may be 0")));
            }
        }
        Ok(())
    }
}

/// Refuses data unless each value is finite and positive everywhere. Each comes after its parameter, and after what
/// that parameter must be.
fn guard(setup: &mut Setup, conditions: Vec<(&'static str, &'static str, Expr)>) {
    // The inverse of an infinity is not positive, and nor is NaN.
    let holds = |value: Expr| if_positive(value, if_positive(1.0 / value, 1.0.into(), 0.0.into()), 0.0.into());
    let least = |value: Expr| minimum(holds(value));
    let reads: Vec<Expr> = conditions.iter().map(|&(_, _, value)| least(value)).collect();
    let refusal =
        |(name, demand, _): &(&str, &str, Expr)| setup.error(name, format!("`{name}` must {demand} at every point"));
    let mut refusals = conditions.iter().map(refusal).collect::<Vec<_>>();
    let own = reads.clone();
    let check = move |context: &mut Context| match context.scalars(&own)?.iter().position(|&least| least != 1.0) {
        Some(n) => Err(refusals.swap_remove(n)),
        None => Ok(()),
    };
    setup.routine(Bin::InitialData, "check", check).reads(reads).before("formula_data::set");
}
