//! A thorn that only watches the evolution changes none of its bits.

use std::cell::RefCell;
use std::rc::Rc;

use cereus::interfaces::matter::{rho, vel, w};
use cereus::interfaces::spacetime::{curv, gamma, sqrt_gamma};
use cereus_core::host::{ParameterFile, Simulation};
use cereus_framework::{Bin, Expr, Setup, equations, variables};

use crate::support::{WARPED, complete, example};

variables! {
    /// Something that the evolution does not read.
    tracer;
}

/// The bits of the last state of a short run, and the number of its slots.
fn last_state(parameters: &str, changes: &[&str], more: impl FnOnce(&mut Setup)) -> (Vec<u64>, usize) {
    let mut file = ParameterFile::from_text("sim.yaml", parameters).unwrap();
    ["grid.cells=[8, 9, 10]", "time.steps=3"].iter().chain(changes).for_each(|change| file.set(change).unwrap());
    let bits = Rc::new(RefCell::new(Vec::new()));
    let kept = Rc::clone(&bits);
    let simulation = Simulation::observed(&file, |setup| {
        more(setup);
        let components = [gamma.components(), curv.components(), rho.components(), vel.components()].concat();
        let values: Vec<Expr> = components.iter().map(|component| component.value()).collect();
        let reads = values.clone();
        let keep = setup.routine(Bin::Shutdown, "keep", move |context| {
            let all = context.evaluate(&values, &context.blocks()[0])?;
            *kept.borrow_mut() = all.into_iter().map(f64::to_bits).collect();
            Ok(())
        });
        keep.reads(reads);
        Ok(())
    })
    .unwrap();
    let slots = simulation.outline().evolved.len() + simulation.outline().stored.len();
    complete(simulation).unwrap();
    (bits.take(), slots)
}

#[test]
fn a_passive_thorn_changes_no_bit() {
    let gauged = WARPED.replace("exact_gauge:", "bona_masso:\n  gamma_driver:").replace("  errors:\n", "");
    let hot = gauged.replace("dust:", "ideal_fluid: {gamma: 4/3}");
    for parameters in [WARPED.to_owned(), gauged, hot, example("bentivegna_bruni")] {
        let (plain, slots) = last_state(&parameters, &[], |_| {});
        assert!(!plain.is_empty());
        assert!(last_state(&parameters, &["proper_time={}"], |_| {}) == (plain.clone(), slots + 1));
        // To differentiate these gives them storage, where the evolution would otherwise compute them in place.
        let (traced, more_slots) = last_state(&parameters, &[], |setup| {
            setup.equations(Bin::InitialData, "a_start", equations! { tracer = 0; });
            let follow = equations! {
                dt(tracer) = d[0](rho) + d[1](w) + d[2](sqrt_gamma) + d[i](vel[^i])
                    + kronecker[^i, ^j] * d[0](gamma[i, j] + curv[i, j]);
            };
            setup.equations(Bin::Rhs, "a_follow", follow);
        });
        assert!(more_slots > slots + 6 && traced == plain);
    }
}
