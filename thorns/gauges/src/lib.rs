//! The choices of lapse and shift.
//!
//! - Bona–Massó slicing: Bona, Massó, Seidel and Stela, Phys. Rev. Lett. 75, 600 (1995), gr-qc/9412071.

mod choice;
mod condition;
mod gamma_driver;

use cereus_framework::functions::pow;
use cereus_framework::{Auto, Bin, GRID, Result, Setup, StoredRun, Thorn, equations, thorn, variables};
use cereus_interfaces::spacetime::{CONSTRAINT_DAMPING, Gauge, K, LAPSE, SHIFT, SPACETIME, alpha, beta, psi};
use cereus_interfaces::{EXACT_SOLUTION, Slice, hints, mean};

use self::choice::{HARMONIC, Slicing};

variables! {
    /// K₀, which is taken from K before that drives the lapse.
    K0: named("bona_masso: mean"), global, default(0.0);
}

/// Why a gauge thorn should join the run, if the slicing that suits the run `is_own`.
fn reason_for(setup: &Setup, is_own: fn(Slicing) -> bool) -> Option<String> {
    choice::slicing(setup).filter(|(slicing, _)| is_own(*slicing)).map(|(_, reason)| reason)
}

thorn! {
    /// Keeps the lapse at 1 and the shift at 0, so that t is the proper time of observers who fall freely.
    geodesic_gauge: GeodesicGauge {}
    provides: [LAPSE, SHIFT];
    requires: [SPACETIME];
    joins: { |setup| reason_for(setup, |it| it == Slicing::Geodesic).filter(|_| choice::shift(setup).is_none()) };
    is_implied: true;
}

impl Thorn for GeodesicGauge {
    /// A lapse of 1 and a shift of 0 are the variables' defaults, which other thorns know by the lack of a provider.
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.withdraw(LAPSE, "as a variable");
        setup.withdraw(SHIFT, "as a variable");
        Ok(())
    }
}

thorn! {
    /// Takes the lapse and the shift from the exact solution, at every stage.
    exact_gauge: ExactGauge {}
    provides: [LAPSE, SHIFT];
    requires: [SPACETIME, EXACT_SOLUTION];
    joins: { |setup| reason_for(setup, |it| it == Slicing::Exact) };
}

impl Thorn for ExactGauge {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let mut gauge = Gauge::default();
        gauge.condition = Some(condition::exact());
        setup.provide(LAPSE, gauge.clone());
        setup.provide(SHIFT, gauge);
        let Slice { lapse, shift, .. } = setup.require(EXACT_SOLUTION)?.slice();
        setup.equations(Bin::PostStage, "set", equations! { alpha = lapse; beta[^i] = shift[^i]; });
        Ok(())
    }
}

thorn! {
    /// Evolves the lapse by (∂_t − β^k ∂_k) α = −f αⁿ K, from its value in the initial data. Harmonic slicing has
    /// f = 1 and n = 2, 1+log has f = 2 and n = 1, and conformal time has f = 1/3 and n = 2.
    bona_masso: BonaMasso {
        /// The factor f.
        f: Auto<f64> = "auto", at_least(0.0);
        /// The power n.
        n: Auto<f64> = "auto";
        /// Whether K − ⟨K⟩ drives it, with the mean over the box's coordinate volume. The lapse then keeps its value as
        /// the universe expands, and falls only in a collapse. Black holes in an expanding box need that.
        /// It is chosen for them unless `f` or `n` is stated.
        subtract_mean: Auto<bool> = "auto";
    }
    provides: [LAPSE];
    requires: [SPACETIME, GRID];
    uses: [CONSTRAINT_DAMPING];
    joins: { |setup| reason_for(setup, |it| matches!(it, Slicing::Evolved(_))) };
}

impl Thorn for BonaMasso {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let stated = [self.f, self.n].map(|constant| constant.stated().copied());
        let constant = |place: usize| {
            move |setup: &Setup| Ok(choice::constants(setup, stated)).map(|(both, reason)| (both[place], reason))
        };
        let f = setup.choose("f", self.f, HARMONIC[0], constant(0))?;
        let n = setup.choose("n", self.n, HARMONIC[1], constant(1))?;
        let subtract_mean = setup.choose("subtract_mean", self.subtract_mean, false, move |setup| {
            Ok(choice::subtracts_mean(setup, [f, n], stated == [None; 2]))
        })?;
        let mut gauge = Gauge::evolved(f * pow(alpha.value(), n) * pow(psi.value(), 2.0));
        let mut drive = setup.get(CONSTRAINT_DAMPING).map_or(K.value(), |theta| K.value() - 2.0 * theta);
        if subtract_mean {
            if f == 0.0 {
                return Err(setup.error("subtract_mean", "`subtract_mean` has no effect with f = 0"));
            }
            mean::follow(setup, K0, drive, K.value())?;
            drive = drive - K0.value();
            gauge.mean = Some(K0.value());
        } else {
            gauge.condition = Some(condition::bona_masso(f, n));
        }
        gauge.rate = Some(-f * pow(alpha.value(), n) * drive);
        setup.provide(LAPSE, gauge);
        let evolve = equations! { dt(alpha) = advect(beta, alpha) + dissipation(alpha) - f * alpha^n * drive; };
        let waves = [alpha.components(), K.components()].concat().into_iter().filter(|_| f > 0.0);
        setup.equations(Bin::Rhs, "evolve", evolve).radiates(waves, f.sqrt());
        Ok(())
    }

    fn recall(run: &mut StoredRun) -> Result<()> {
        let BonaMasso { f, n, subtract_mean } = run.parameters()?;
        if let Some((&f, &n)) = f.stated().zip(n.stated()) {
            run.hint(hints::GIVEN_SLICING, ([f, n], subtract_mean.stated() == Some(&true)));
        }
        Ok(())
    }
}
