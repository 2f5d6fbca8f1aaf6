//! The schedule, with thorns made for the purpose.

mod bins;
mod guests;
mod history;
mod mistakes;

use std::cell::RefCell;
use std::f64::consts::PI;
use std::rc::Rc;

use cereus as _;
use cereus_core::host::{ParameterFile, Simulation};
use cereus_framework::functions::maximum;
use cereus_framework::{Bin, Expr, Result, Setup, Thorn, equations, thorn, variables};

use crate::support::complete;

variables! {
    /// The evolved variable.
    heat: positive;
    /// A temporary.
    a;
    /// Another.
    b: default(0.0);
    /// A symmetric tensor.
    pair[i, j]: symmetric;
    /// One number.
    total: global;
    /// A temporary that is 3 unless it is written.
    c: default(3.0);
}

thorn! {
    /// Heat that spreads in a periodic box, from 2 + sin πx.
    test_heat: Heat {}
    variables: [heat, a, b, pair, total];
}

impl Thorn for Heat {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let x = Expr::coordinate(0);
        setup.equations(Bin::InitialData, "start", equations! { heat = 2 + sin(PI * x); });
        setup.equations(Bin::Rhs, "spread", equations! { dt(heat) = kronecker[^i, ^j] * d[i, j](heat) + b; });
        Ok(())
    }
}

const HEAT: &str =
    "thorns:\n  grid: {lower: -1, upper: 1, cells: [32, 1, 1]}\n  time: {end: 0.1, step: 1e-3}\n  rk4:\n  test_heat:";

/// Runs to t = 0.1 with more routines, and gives the greatest final heat.
fn hottest(more: impl FnOnce(&mut Setup)) -> Result<f64> {
    let (result, peak) = (Rc::new(RefCell::new(f64::NAN)), maximum(heat.value()));
    let kept = Rc::clone(&result);
    let simulation = Simulation::observed(&ParameterFile::from_text("sim.yaml", HEAT)?, |setup| {
        more(setup);
        setup
            .routine(Bin::Shutdown, "keep", move |context| {
                context.scalars(&[peak]).map(|values| *kept.borrow_mut() = values[0])
            })
            .reads([peak]);
        Ok(())
    })?;
    complete(simulation)?;
    Ok(result.take())
}

/// The exact answer, with a uniform source.
fn expected(source: f64) -> f64 {
    2.0 + (-0.1 * PI * PI).exp() + 0.1 * source
}

#[track_caller]
fn refused(words: &[&str], more: impl FnOnce(&mut Setup)) {
    let message = hottest(more).unwrap_err().to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[test]
fn writers_come_before_adders_changers_and_readers_whatever_their_names() {
    assert!((hottest(|_| {}).unwrap() - expected(0.0)).abs() < 1e-5);
    let heated = hottest(|setup| {
        setup.equations(Bin::Rhs, "a_doubles", equations! { b = 2 * b; });
        setup.equations(Bin::Rhs, "b_adds", equations! { b += a; });
        setup.equations(Bin::Rhs, "c_adds", equations! { b += 4; dt(heat) += 1; });
        setup.equations(Bin::Rhs, "d_writes", equations! { a = 2; b = 1; });
    });
    assert!((heated.unwrap() - expected(15.0)).abs() < 1e-5);
}

#[test]
fn two_writers_need_an_order() {
    refused(&["host::one", "host::two", "both write `b`"], |setup| {
        setup.equations(Bin::Rhs, "one", equations! { b = 1; });
        setup.equations(Bin::Rhs, "two", equations! { b = 2; });
    });
    let ordered = hottest(|setup| {
        setup.equations(Bin::Rhs, "one", equations! { b = 1; }).after("host::two");
        setup.equations(Bin::Rhs, "two", equations! { b = 2; });
    });
    assert!((ordered.unwrap() - expected(1.0)).abs() < 1e-5);
}

#[test]
fn analysis_runs_only_when_something_wants_it() {
    let calls_with = |reader: bool| {
        let calls = Rc::new(RefCell::new(Vec::new()));
        let seen = Rc::clone(&calls);
        let outcome = hottest(|setup| {
            let count = setup.routine(Bin::Analysis, "count", move |context| {
                seen.borrow_mut().push(context.iteration());
                context.set(total.components()[0], context.time())
            });
            count.writes(total.components());
            if reader {
                let read = setup.routine(Bin::Output, "read", |context| {
                    assert_eq!(context.scalars(&[total.value()])?, [context.time()]);
                    Ok(())
                });
                read.reads([total.value()]).every(40);
            }
        });
        outcome.unwrap();
        calls.take()
    };
    assert_eq!((calls_with(false), calls_with(true)), (vec![], vec![0, 40, 80, 100]));
}

#[test]
fn a_global_of_the_initial_data_lasts_and_a_post_step_change_applies_once_a_step() {
    let heated = hottest(|setup| {
        setup.equations(Bin::InitialData, "measure", equations! { total = maximum(heat); });
        setup.equations(Bin::Rhs, "source", equations! { b = total; });
        setup.equations(Bin::PostStep, "kick", equations! { heat += 0.001; });
    });
    assert!((heated.unwrap() - expected(3.0 + 1.0)).abs() < 1e-5);
}

#[test]
fn a_broken_bound_stops_the_run_where_it_first_happens() {
    // The coldest point has 2 − e^(−π²t) − 1000 t, which is zero just after t = 0.001.
    refused(&["`heat` is not positive", "t = 0.0015", "(-0.", "step 2"], |setup| {
        setup.equations(Bin::Rhs, "drain", equations! { b = -1000; });
    });
}

#[test]
fn an_addition_starts_from_the_default() {
    let heated = hottest(|setup| {
        setup.equations(Bin::Rhs, "more", equations! { c += 1; });
        setup.equations(Bin::Rhs, "source", equations! { b = c; });
    });
    assert!((heated.unwrap() - expected(4.0)).abs() < 1e-5);
}

#[test]
fn a_global_that_rust_sets_after_a_step_drives_the_next() {
    let heated = hottest(|setup| {
        let (global, spread) = (total.components()[0], maximum(total.value() + 0.0 * heat.value()));
        setup.routine(Bin::Startup, "zero", move |context| context.set(global, 0.0)).writes([global]);
        let count = setup.routine(Bin::PostStep, "count", move |context| {
            let before = context.scalars(&[spread])?[0];
            context.set(global, before + 1.0)?;
            assert_eq!(context.scalars(&[spread])?, [before + 1.0]);
            Ok(())
        });
        count.reads([spread]).writes([global]);
        // This equals `total`, but calls a function at each point, and so is stored with the state.
        setup.equations(Bin::PostStage, "store", equations! { a = total * (sin(heat)^2 + cos(heat)^2); });
        setup.equations(Bin::Rhs, "source", equations! { b = a; });
    });
    assert!((heated.unwrap() - expected(49.5)).abs() < 1e-5);
}

#[test]
fn the_language_has_cross_products_whole_numbers_and_subtraction() {
    let (first, second, count) = ([1.0, 2.0, 3.0], [0.5, -1.0, 4.0], 3_usize);
    let heated = hottest(|setup| {
        let source = equations! {
            let nothing[^i] = 0;
            let cross[i] = levi_civita[i, j, k] * (first[^j] + nothing[^j]) * second[^k];
            b += cross[0] + 10 * cross[1] + 100 * cross[2];
            b -= -100 * count - 1;
        };
        setup.equations(Bin::Rhs, "source", source);
    });
    assert!((heated.unwrap() - expected(11.0 - 25.0 - 200.0 + 301.0)).abs() < 1e-5);
}
