//! The bins around a step, and what routines keep from one to the next.

use cereus_framework::ndarray::Axis;
use cereus_framework::{Context, Kept, Rows, Vectorised};

use super::*;

/// Runs with a routine before each step, and gives the time of each call with that of the next.
fn calls(declare: impl FnOnce(&mut cereus_framework::Routine)) -> Vec<(f64, Option<f64>)> {
    let calls = Rc::new(RefCell::new(Vec::new()));
    let seen = Rc::clone(&calls);
    let note = move |context: &mut Context| {
        seen.borrow_mut().push((context.time(), context.next_call()));
        Ok(())
    };
    let outcome = hottest(|setup| {
        setup.routine(Bin::PreStep, "skipping", |_| Ok(())).strides(4, 1.0.into());
        declare(setup.routine(Bin::PreStep, "note", note));
    });
    assert!((outcome.unwrap() - expected(0.0)).abs() < 1e-5);
    calls.take()
}

#[test]
fn a_routine_before_a_step_is_called_when_it_was_told_and_skips_steps_only_if_it_asks() {
    let every_step = calls(|_| {});
    let striding = calls(|routine| _ = routine.strides(8, 1.0.into()));
    let cut = calls(|routine| _ = routine.cuts_first_step(&[0.25, 0.5]));
    for calls in [&every_step, &striding, &cut] {
        assert_eq!((calls[0], calls[calls.len() - 1].1), ((0.0, None), Some(0.1)));
        assert!(calls[1..].windows(2).all(|two| two[0].1 == Some(two[1].0)), "{calls:?}");
    }
    // The strides have 1, 1 and 2 steps, and then the 4 of the other routine.
    assert_eq!([every_step.len(), striding.len(), cut.len()], [1 + 100, 1 + 3 + 96 / 4, 1 + 2 + 100]);
    assert_eq!(cut[1].1, Some(0.25e-3));
}

#[test]
fn what_rust_overwrites_is_differentiated_at_once() {
    let halve_the_wave = |context: &mut Context| {
        for block in context.blocks() {
            let old = context.evaluate(&[heat.value()], &block)?.remove_axis(Axis(0));
            let new = if context.iteration() == 50 { 1.0 + old / 2.0 } else { old };
            context.overwrite(0, heat.components()[0], &block, new.view())?;
        }
        Ok(())
    };
    let result = hottest(|setup| {
        setup.routine(Bin::PostStep, "halve", halve_the_wave).reads([heat.value()]).overwrites(heat.components());
    });
    assert!((result.unwrap() - (1.0 + expected(0.0) / 2.0)).abs() < 1e-5);
}

#[test]
fn a_kept_value_comes_back_whole() {
    let kept = Kept::<(Vec<f64>, String)>::new("host::kept");
    let outcome = hottest(|setup| {
        let add = move |context: &mut Context| {
            let (mut numbers, _) = context.load(kept)?.unwrap_or_default();
            numbers.push([f64::NAN, -0.0, f64::INFINITY][numbers.len()]);
            context.store(kept, &(numbers, "ψ".to_owned()))
        };
        setup.routine(Bin::Watch, "add", add).keeps(kept).every(50);
        setup.routine(Bin::Shutdown, "look", move |context| {
            Err(cereus_framework::Error::failure(format!("{:?}", context.load(kept)?)))
        });
    });
    assert_eq!(outcome.unwrap_err().to_string(), r#"Some(([NaN, -0.0, inf], "ψ"))"#);
}

#[test]
fn what_is_not_declared_or_is_declared_in_vain_is_refused() {
    let kept = Kept::<f64>::new("host::kept");
    let rows = Rows::<2>::new("points");
    refused(&["host::one", "stores `host::kept` without declaring"], |setup| {
        setup.routine(Bin::PostStep, "one", move |context| context.store(kept, &1.0));
    });
    refused(&["host::one", "which no routine `keeps`"], |setup| {
        setup.routine(Bin::PostStep, "one", move |context| context.load(kept).map(drop));
    });
    refused(&["`host::kept` does not fit its type"], |setup| {
        let mistype = move |context: &mut Context| {
            context.store(kept, &1.0)?;
            context.load(Kept::<String>::new("host::kept")).map(drop)
        };
        setup.routine(Bin::PostStep, "one", mistype).keeps(kept);
    });
    refused(&["host::one", "opens the points"], |setup| {
        setup.routine(Bin::PreStep, "one", move |context| context.rows(rows).map(drop));
    });
    refused(&["host::one", "host::two", "named `points`"], |setup| {
        setup.routine(Bin::PreStep, "one", |_| Ok(())).carries(rows, 0.0);
        setup.routine(Bin::PreStep, "two", |_| Ok(())).carries(Rows::<3>::new("points"), 0.0);
    });
    refused(&["host::one", "only a routine of regrid"], |setup| {
        setup.routine(Bin::Analysis, "one", |context| context.regrid(&[]));
    });
    refused(&["host::one", "pre_step takes only Rust"], |setup| {
        setup.equations(Bin::PreStep, "one", equations! { a = 1; });
    });
    refused(&["host::one", "`a`, which is not evolved"], |setup| {
        setup.routine(Bin::PreStep, "one", |_| Ok(())).overwrites(a.components());
    });
    refused(&["host::one", "the points are still open"], |setup| {
        let leak = move |context: &mut Context| context.rows(rows).map(std::mem::forget);
        setup.routine(Bin::PreStep, "one", leak).carries(rows, 0.0);
    });
    type Declare = fn(&mut cereus_framework::Routine);
    let misplaced: [(Bin, Declare, &str); 6] = [
        (Bin::PreStep, |it| _ = it.every(2), "`strides` stands for `every`"),
        (Bin::PostStep, |it| _ = it.strides(2, 1.0.into()), "are for pre_step"),
        (Bin::Output, |it| _ = it.overwrites(heat.components()), "only pre_step and post_step"),
        (Bin::Checkpoint, |it| _ = it.keeps(Kept::<f64>::new("late")), "too late"),
        (Bin::Regrid, |_| {}, "capability `refinement`"),
        (Bin::AfterRun, |_| {}, "`Setup::after_run`"),
    ];
    for (bin, declare, words) in misplaced {
        refused(&["host::one", bin.name(), words], |setup| declare(setup.routine(bin, "one", |_| Ok(()))));
    }
}

#[test]
fn vectorised_equations_give_each_point_its_value_and_refuse_what_is_no_input() {
    let values = [heat.value() * a.value() + c.value(), a.value() / heat.value()];
    let inputs = [heat.value(), a.value()];
    assert!(Vectorised::new(&values, &inputs, &[]).is_err());
    let equations = Vectorised::new(&values, &inputs, &[(c.value(), 0.5)]).unwrap();
    let mut batch = equations.batch();
    batch.inputs()[0][..3].copy_from_slice(&[1.0, 2.0, 4.0]);
    batch.inputs()[1][..3].copy_from_slice(&[3.0, 5.0, 6.0]);
    let results = batch.evaluate(3);
    assert_eq!([&results[0][..3], &results[1][..3]], [[3.5, 10.5, 24.5], [3.0, 2.5, 1.5]]);
}
