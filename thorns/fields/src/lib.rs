//! A self-gravitating scalar field.

mod checks;
mod energy_drift;
mod equations;
mod false_perturbation;
mod potential;
mod radiative_boundary;

use cereus_framework::expressions::{Op, rewrite, topological};
use cereus_framework::functions::sqrt;
use cereus_framework::{Bin, Equations, Expr, Formula, GRID, Named, Result, Setup, StoredRun, Thorn, thorn};
use cereus_interfaces::definitions::Definitions;
use cereus_interfaces::field::{Pi, SCALAR_FIELD, ScalarField, phi as field, with_value};
use cereus_interfaces::hints::{FREE_WAVES, MOST_PHASE};
use cereus_interfaces::spacetime::{SPACETIME, alpha, beta};

use crate::equations::{Pi_mean, gradient_energy, kinetic_energy, phi_mean, phi_variance, potential_energy};

/// With steps of so many radians an oscillation loses 3 × 10⁻⁸ of its energy in a period.
const PHASE_PER_STEP: f64 = 0.05;

thorn! {
    /// A minimally coupled scalar field with any potential, alone or beside a fluid. Units are G = c = 1, so φ is in
    /// Planck masses, and the reduced one is 1/sqrt(8*pi). Unless another thorn makes the initial data, flrw does, with
    /// the expansion that the field's mean energy calls for.
    klein_gordon: KleinGordon {
        /// Names for parts of the formulas. They may use each other, in any order.
        define: Option<Named<Formula>>;
        /// The potential V, as a formula of phi.
        potential: Formula;
        /// The first φ, as a formula of x, y and z; 0 if left out. In an exact solution it has t too.
        phi: Option<Formula>;
        /// The first Π, which is dφ/dτ for the normal observers. It may also use phi, and slow_roll for −V′/√(24πV). If
        /// left out it is 0, or follows from a `phi` that has t.
        rate: Option<Formula>;
    }
    provides: [SCALAR_FIELD];
    requires: [GRID, SPACETIME];
    variables: [field, Pi, phi_mean, Pi_mean, phi_variance, kinetic_energy, gradient_energy, potential_energy];
}

fn has(expression: Expr, is_it: impl Fn(Expr) -> bool) -> bool {
    topological(&[expression], |_| true).into_iter().any(is_it)
}

impl Thorn for KleinGordon {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let scalar = self.read()?;
        // The start is not known yet, and only an exact solution depends on it.
        if scalar.first.is_some_and(|first| first.iter().all(|&formula| !has(formula, |node| node == Expr::time()))) {
            checks::refuse_flaws(setup, &scalar)?;
        }
        setup.provide(SCALAR_FIELD, scalar);
        setup.hint(FREE_WAVES, (), "the scalar field has waves");
        setup.hint(MOST_PHASE, PHASE_PER_STEP, "the scalar field oscillates");
        if let Some([value, rate]) = scalar.first {
            let carried: Expr = (0..3).map(|i| beta.at(&[i]) * value.partial(i + 1)).sum();
            let is_implied = self.rate.is_none() && rate.as_number() != Some(0.0);
            let rate = if is_implied { (rate - carried) / alpha.value() } else { rate };
            setup.equations(Bin::InitialData, "start", Equations::default().with(field, value).with(Pi, rate));
        }
        setup.equations(Bin::Rhs, "evolve", equations::evolve(&scalar));
        setup.equations(Bin::Analysis, "average", equations::averages(&scalar));
        setup.later(move |setup| radiative_boundary::check(setup, scalar));
        setup.later(move |setup| checks::schedule(setup, scalar));
        setup.later(move |setup| false_perturbation::watch(setup, scalar));
        setup.later(energy_drift::watch);
        Ok(())
    }

    fn recall(run: &mut StoredRun) -> Result<()> {
        run.provide(SCALAR_FIELD, run.parameters::<KleinGordon>()?.read()?);
        Ok(())
    }
}

impl KleinGordon {
    fn read(&self) -> Result<ScalarField> {
        let rolling = Expr::build(Op::Input("slow_roll"), &[]);
        let names = Definitions::beside(&[("phi", field.value()), ("slow_roll", rolling)], self.define.as_ref())?;
        let potential = names.read(&self.potential)?;
        if has(potential, |node| node == rolling || matches!(node.op(), Op::Time | Op::Coordinate(_))) {
            return Err(self
                .potential
                .error("the potential must be a formula of phi alone, or energy would not be conserved"));
        }
        let mut scalar = ScalarField::new(potential::with_finite_derivatives(potential), None);
        let value = self.phi.as_ref().map_or(Ok(0.0.into()), |formula| match names.read(formula)? {
            value if has(value, |node| [field.value(), rolling].contains(&node)) => {
                Err(formula.error("the first φ must be a formula of x, y and z"))
            }
            value => Ok(value),
        })?;
        let rate = self.rate.as_ref().map_or(Ok(value.partial(0)), |formula| names.read(formula))?;
        let slow = -scalar.potential(1, value) / sqrt(24.0 * std::f64::consts::PI * scalar.potential(0, value));
        let rate = rewrite(&[with_value(rate, value)], |node, _| (node == rolling).then_some(slow))[0];
        scalar.first = (self.phi.is_some() || self.rate.is_some()).then_some([value, rate]);
        Ok(scalar)
    }
}
