//! The root search that takes an ideal fluid from its conserved variables back to its primitive ones.
//!
//! With ε₀ = (E*/√γ)^Γ √γ/D, the internal energy is ε = ε₀ w^(1 − Γ). The size u of u_i, with w² = 1 + u², then solves
//! u (1 + Γε) = |S|/D. For 1 < Γ ≤ 2 the left side rises with u, so there is one root.
//!
//! Recovery from the total energy: Galeazzi et al., Phys. Rev. D 88, 064009 (2013), arXiv:1306.4953.

use cereus_framework::functions::exp;
use cereus_framework::math::{plain_log, plain_pow};
use cereus_framework::{Expr, Function, portable, variables};

use crate::flow::Fluxes;

variables! {
    /// The conserved internal energy E* = w √γ (ρε)^(1/Γ).
    pub(crate) E: named("e_star"), non_negative, carried,
        on_failure("the internal energy cannot be recovered; shocks and the edges of a fluid need `fluxes: weno`");
}

/// Newton's method takes three or four iterations. The rest are room for bisection.
const MOST_ITERATIONS: u64 = 100;

/// ε from D/√γ, E*/√γ, (|S|/D)² and Γ, or NaN where none fits them.
pub(crate) fn internal_energy(density: Expr, energy: Expr, momentum_squared: Expr, index: Expr) -> Expr {
    static AT_REST: Function = Function::portable::<heat_at_rest>("ideal_fluid_heat_at_rest");
    static FIRST_STEP: Function = Function::portable::<first_step>("ideal_fluid_first_step");
    static RECOVERY: Function = Function::vectorised::<last_step, recover>("ideal_fluid_recovery");
    let at_rest = AT_REST.call(&[density, energy, index]);
    let first = FIRST_STEP.call(&[at_rest, momentum_squared, index]);
    RECOVERY.call(&[density, energy, momentum_squared, index, first, at_rest * exp(first)])
}

// Two of Halley's steps for y = ln(ε/ε₀) find it to round-off, unless the fluid is both hot and fast. They go on
// vectors, and are cut into pieces so that the processor can work on several at once. The last piece checks them all.
portable! {
    /// The step toward the root of y + (Γ − 1) ln w, and that function's slope.
    fn halley(y: f64, eps: f64, momentum_squared: f64, index: f64) -> [f64; 2] {
        let h = index.mul_add(eps, 1.0);
        let inertia = h.mul_add(h, momentum_squared);
        let inverse = 1.0 / (h * inertia);
        let speed_squared = momentum_squared * h * inverse;
        let lightness = inertia * inverse;
        let value = (0.5 * (index - 1.0)).mul_add(plain_log(1.0 + momentum_squared * lightness * lightness, 0.0)[0], y);
        let heat = index * eps * lightness;
        let coupling = (index - 1.0) * speed_squared * heat;
        let slope = 1.0 - coupling;
        let bend = coupling * (heat * (3.0 - 2.0 * speed_squared) - 1.0);
        [-value * slope / slope.mul_add(slope, -0.5 * value * bend), slope]
    }

    fn heat_at_rest(density: f64, energy: f64, index: f64) -> f64 {
        if (energy > 1e-150) & (energy < 1e150) { plain_pow(energy, index) / density } else { 0.0 }
    }

    fn first_step(at_rest: f64, momentum_squared: f64, index: f64) -> f64 {
        halley(0.0, at_rest, momentum_squared, index)[0]
    }

    /// ε, or NaN if the two steps have not found it.
    fn last_step(_density: f64, energy: f64, momentum_squared: f64, index: f64, first: f64, guess: f64) -> f64 {
        let [last, slope] = halley(first, guess, momentum_squared, index);
        let is_ordinary: bool =
            (guess > 1e-250) & (guess < 1e50) & (momentum_squared >= 0.0) & (momentum_squared < 1e50);
        let eps = guess.mul_add(last.mul_add(0.5 * last, last), guess);
        if energy == 0.0 { 0.0 } else if is_ordinary & (last.abs() < 4e-6 * slope) { eps } else { f64::NAN }
    }

    fn recover(density: f64, energy: f64, momentum_squared: f64, index: f64, first: f64, guess: f64) -> f64 {
        let eps = last_step(density, energy, momentum_squared, index, first, guess);
        if eps.is_nan() { search(density, energy, momentum_squared, index) } else { eps }
    }

    /// ε by Newton's method with bisection, or NaN if none fits.
    fn search(density: f64, energy: f64, momentum_squared: f64, index: f64) -> f64 {
        if energy == 0.0 {
            return 0.0;
        }
        let at_rest = energy.powf(index) / density;
        let momentum = momentum_squared.sqrt();
        if !(at_rest >= 0.0 && at_rest.is_finite() && momentum.is_finite()) {
            return f64::NAN;
        }
        // The root is bracketed because 0 ≤ ε ≤ ε₀.
        let mut low = momentum / (1.0 + index * at_rest);
        let mut high = momentum;
        let mut u = low;
        for _ in 0..MOST_ITERATIONS {
            let w_squared = 1.0 + u * u;
            let eps = at_rest * w_squared.powf(0.5 * (1.0 - index));
            let excess = u * (1.0 + index * eps) - momentum;
            if excess.abs() <= 8.0 * f64::EPSILON * momentum {
                return eps;
            }
            if excess < 0.0 { low = u } else { high = u }
            let newton = u - excess / (1.0 + index * eps * (1.0 + (2.0 - index) * u * u) / w_squared);
            u = if low < newton && newton <= high { newton } else { 0.5 * (low + high) };
        }
        f64::NAN
    }
}

/// ε from D/√γ, E*/√γ, (|S|/D)², Γ, τ/D, and the least thermal part of τ/D that can be trusted.
pub(crate) static WITH_SHOCKS: Function = Function::portable::<with_shocks>("ideal_fluid_shock_recovery");

/// The E* that has the ε which τ gives; or E* itself, where τ cannot be trusted. The arguments are √γ, D, E*, (|S|/D)²,
/// Γ, τ/D, and the least thermal part of τ/D that can be trusted.
pub(crate) static RESET: Function = Function::portable::<reset>("ideal_fluid_reset");

portable! {
    fn with_shocks(density: f64, energy: f64, momentum_squared: f64, index: f64, total: f64, least: f64) -> f64 {
        if density >= 0.0 && density <= const { Fluxes::Weno.emptiness() } {
            return 0.0;
        }
        let eps = from_total(total, least, momentum_squared, index)[0];
        if eps.is_nan() { search(density, energy, momentum_squared, index) } else { eps }
    }

    fn reset(volume: f64, density: f64, energy: f64, momentum_squared: f64, index: f64, total: f64, least: f64) -> f64 {
        let [eps, w] = from_total(total, least, momentum_squared, index);
        if eps.is_nan() { energy } else { w * volume * (density / (w * volume) * eps).powf(1.0 / index) }
    }

    /// ε and the Lorentz factor from q = τ/D and r² = (|S|/D)², if the thermal part of q is more than `least`, and else
    /// NaN. Newton's method seeks z = |u|, as Galeazzi, Kastaun, Rezzolla and Font do.
    fn from_total(q: f64, least: f64, r_squared: f64, index: f64) -> [f64; 2] {
        if !(q > least && q * (2.0 + q) > r_squared) {
            return [f64::NAN, f64::NAN];
        }
        let r = r_squared.sqrt();
        let room = (1.0 + q) * (1.0 + q) - r_squared;
        let mut z = if room > 1.0 { r / room.sqrt() } else { r };
        for _ in 0..MOST_ITERATIONS {
            let w = (1.0 + z * z).sqrt();
            let kinetic = z * z / (1.0 + w);
            let heat = w * q - z * r + kinetic;
            let eps = if heat > 0.0 { heat } else { 0.0 };
            let h = 1.0 + index * eps;
            let change = (z * h - r) / if eps > 0.0 { h + index * z * (z * (1.0 + q) / w - r) } else { h };
            if change.abs() <= 1e-13 * z * w * w {
                return if q - kinetic > least { [eps, w] } else { [f64::NAN, f64::NAN] };
            }
            z -= change;
        }
        [f64::NAN, f64::NAN]
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn on_vectors([density, energy, momentum_squared, index]: [f64; 4]) -> f64 {
        let at_rest = heat_at_rest(density, energy, index);
        let first = first_step(at_rest, momentum_squared, index);
        last_step(density, energy, momentum_squared, index, first, at_rest * first.exp())
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 20_000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_state_is_recovered(rho in -60.0..60.0, eps in -20.0..6.0, u in -12.0..3.0, index in 1.001..2.1_f64) {
            let [rho, eps, u]: [f64; 3] = [rho, eps, u].map(|power| f64::powf(10.0, power));
            let w = u.hypot(1.0);
            let index = index.min(2.0);
            let state = [rho * w, w * (rho * eps).powf(1.0 / index), (u * (1.0 + index * eps)).powi(2), index];
            let found = search(state[0], state[1], state[2], index);
            let quick = on_vectors(state);
            let agrees = if quick.is_nan() { u > 0.2 } else { (quick / found - 1.0).abs() < 4e-15 * w * w };
            prop_assert!(agrees, "{quick} for {found:?}");
            // A fast, hot and stiff fluid is ill-conditioned: its momentum hardly depends on its speed.
            prop_assert!((found / eps - 1.0).abs() < 1e-13 * w * w, "{found:?} for {eps}");
        }

        #[test]
        fn a_hot_state_is_recovered_and_a_cold_one_left(eps in -14.0..6.0, z in -8.0..1.5, index in 1.01..2.0_f64) {
            let [eps, z]: [f64; 2] = [eps, z].map(|power| f64::powf(10.0, power));
            let w = z.hypot(1.0);
            let (kinetic, thermal) = (z * z / (1.0 + w), w * eps + (index - 1.0) * eps * z * z / w);
            let momentum_squared = (z * (1.0 + index * eps)).powi(2);
            let found = from_total(kinetic + thermal, 0.1 * (kinetic + thermal), momentum_squared, index);
            match thermal / (kinetic + thermal) {
                0.101.. => prop_assert!((found[0] / eps - 1.0).abs() < 1e-10 * w.powi(4), "{found:?} for {eps}"),
                ..0.099 => prop_assert!(found[0].is_nan()),
                _ => {}
            }
        }
    }

    #[test]
    fn impossible_states_are_not_patched() {
        for [density, energy, momentum] in
            [[0.0, 1.0, 0.0], [-1.0, 1.0, 1.0], [1.0, -1.0, 1.0], [1.0, 1.0, -1.0], [1.0, 1.0, f64::NAN]]
        {
            assert!(search(density, energy, momentum, 1.5).is_nan());
            assert!(on_vectors([density, energy, momentum, 1.5]).is_nan());
        }
        assert_eq!(search(0.0, 0.0, 0.0, 1.5), 0.0);
    }
}
