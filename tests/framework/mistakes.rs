//! What a thorn's author may get wrong, each of which would otherwise give a wrong number.

use cereus_core::host::{Directory, Reuse, Stepper};
use cereus_framework::ndarray::Array3;
use cereus_framework::{GRID, Integrator};

use super::*;

#[test]
fn faults_in_the_schedule_name_the_routines() {
    refused(&["cycle", "host::one", "host::two"], |setup| {
        setup.equations(Bin::Rhs, "one", equations! { a = b; });
        setup.equations(Bin::Rhs, "two", equations! { b = a; });
    });
    refused(&["host::one", "reads `a`", "no active thorn writes"], |setup| {
        setup.equations(Bin::Rhs, "one", equations! { b = a; });
    });
    refused(&["test_heat::spread", "reads `b`", "`host::late` writes it only in analysis"], |setup| {
        setup.equations(Bin::Analysis, "late", equations! { b = 1; });
    });
    refused(&["host::one", "evolves `a`", "no initial data"], |setup| {
        setup.equations(Bin::Rhs, "one", equations! { dt(a) = 1; });
    });
    refused(&["host::one", "`pair` is symmetric"], |setup| {
        setup.equations(Bin::Rhs, "one", equations! { pair[i, j] = d[i](heat) * d[j](heat^2); });
    });
    refused(&["host::one", "reduces over the grid"], |setup| {
        setup.equations(Bin::Rhs, "one", equations! { b = sum(heat); });
    });
    refused(&["host::one", "takes a derivative"], |setup| {
        setup.equations(Bin::PostStage, "one", equations! { b = d[0](heat); });
    });
    refused(&["host::kick", "by `b`", "not known yet"], |setup| {
        setup.equations(Bin::Rhs, "one", equations! { b = 1; });
        setup.equations(Bin::PostStep, "kick", equations! { heat += b; });
    });
    refused(&["host::one", "also writes `a`"], |setup| {
        setup.equations(Bin::PostStage, "one", equations! { heat = heat/2; a = heat; });
    });
    refused(&["host::one", "reads `b` in startup"], |setup| {
        setup.equations(Bin::Startup, "one", equations! { a = b; });
        setup.equations(Bin::Rhs, "two", equations! { b = 1; });
    });
    refused(&["host::source", "reads `total`", "only in analysis"], |setup| {
        setup.equations(Bin::InitialData, "measure", equations! { total = 1; });
        setup.equations(Bin::Rhs, "source", equations! { b = total; });
        setup.routine(Bin::Analysis, "late", |_| Ok(())).writes(total.components());
    });
    refused(&["two different variables", "`b`"], |setup| {
        variables! {
            /// Not the `b` that the thorn reads.
            other: named("b");
        }
        setup.equations(Bin::Rhs, "one", equations! { other = 1; });
    });
    refused(&["host::one", "differs from point to point"], |setup| {
        setup.equations(Bin::Analysis, "one", equations! { total = heat; });
    });
}

#[test]
fn a_routine_touches_only_what_it_declared() {
    refused(&["host::peek", "did not declare"], |setup| {
        setup.routine(Bin::Output, "peek", |context| context.scalars(&[maximum(heat.value())]).map(drop));
    });
    refused(&["host::early", "before it has asked"], |setup| {
        let least = maximum(-heat.value());
        setup
            .routine(Bin::Output, "early", move |context| context.evaluate(&[least], &context.blocks()[0]).map(drop))
            .reads([least]);
    });
    refused(&["host::poke", "without declaring"], |setup| {
        setup.routine(Bin::Output, "poke", |context| context.set(total.components()[0], 1.0));
    });
}

#[test]
fn what_the_initial_data_write_is_not_dropped_in_silence() {
    refused(&["test_heat::spread", "uses `b` in rhs", "`host::source` gives it", "not kept"], |setup| {
        setup.equations(Bin::InitialData, "source", equations! { b = 1; });
    });
    refused(&["host::more", "uses `b` in rhs", "not kept"], |setup| {
        setup.equations(Bin::InitialData, "source", equations! { b = 1; });
        setup.equations(Bin::Rhs, "more", equations! { b += 1; });
    });
    refused(&["host::early", "reads `b` in initial_data", "`host::source` writes it only in rhs"], |setup| {
        setup.equations(Bin::InitialData, "early", equations! { heat += b; });
        setup.equations(Bin::Rhs, "source", equations! { b = 1; });
    });
    let kept = hottest(|setup| {
        setup.equations(Bin::InitialData, "source", equations! { b = 1; });
        setup.equations(Bin::Rhs, "keep", equations! { dt(b) = 0; });
    });
    assert!((kept.unwrap() - expected(1.0)).abs() < 1e-5);
}

#[test]
fn a_count_that_would_be_lost_is_refused() {
    refused(&["host::count", "changes `c` in post_step", "cannot keep count"], |setup| {
        setup.equations(Bin::PostStep, "count", equations! { c += 1; });
    });
    refused(&["host::peak", "changes `total` in analysis"], |setup| {
        setup.equations(Bin::InitialData, "zero", equations! { total = 0; });
        setup.equations(Bin::Analysis, "peak", equations! { total = max(total, maximum(heat)); });
    });
    for bin in [Bin::Analysis, Bin::Checkpoint] {
        refused(&["host::count", "changes `total`"], |setup| {
            setup.equations(Bin::InitialData, "zero", equations! { total = 0; });
            setup.routine(bin, "count", |_| Ok(())).reads([total.value()]).writes(total.components());
        });
    }
}

#[test]
fn an_order_must_name_a_routine_unless_its_thorn_is_not_active() {
    let ordered_after = |name: &'static str| {
        move |setup: &mut Setup| {
            setup.equations(Bin::Rhs, "one", equations! { b = 1; }).after(name);
        }
    };
    for name in ["test_heat::spraed", "test_heat::start", "spread", "dsut::evolve", "dust"] {
        refused(&["host::one", name, "no such routine"], ordered_after(name));
    }
    assert!((hottest(ordered_after("dust::evolve")).unwrap() - expected(1.0)).abs() < 1e-5);
}

#[test]
fn a_field_must_be_written_at_every_point() {
    let in_parts = |parts: [std::ops::Range<usize>; 2]| {
        move |setup: &mut Setup| {
            let routine = setup.routine(Bin::InitialData, "parts", move |context| {
                parts.iter().try_for_each(|x| {
                    let part = context.blocks()[0].with(0, x.clone());
                    context.write(a.components()[0], &part, Array3::zeros((1, 1, x.len())).view())
                })
            });
            routine.writes(a.components());
            setup.equations(Bin::InitialData, "add", equations! { heat += a; });
        }
    };
    refused(&["host::parts", "leaves points of `a` unwritten"], in_parts([0..16, 0..16]));
    refused(&["host::parts", "leaves points of `a` unwritten"], in_parts([0..31, 5..20]));
    assert!((hottest(in_parts([12..32, 0..20])).unwrap() - expected(0.0)).abs() < 1e-5);
    refused(&["host::half", "leaves points of `a` unwritten"], |setup| {
        let half = setup.routine(Bin::InitialData, "half", |context| {
            let part = context.blocks()[0].with(0, 0..16);
            context.write(a.components()[0], &part, Array3::ones((1, 1, 16)).view())
        });
        half.writes(a.components());
        setup.equations(Bin::InitialData, "add", equations! { heat += a; });
    });
}

#[test]
fn a_source_for_a_derived_variable_is_blamed_on_its_author() {
    let file = ParameterFile::from_text("sim.yaml", &crate::support::example("eds")).unwrap();
    let outcome = Simulation::observed(&file, |setup| {
        use cereus::interfaces::matter::rho;
        setup.equations(Bin::Rhs, "decay", equations! { dt(rho) -= rho; });
        Ok(())
    });
    assert!(outcome.err().unwrap().to_string().contains("`host::decay` evolves `rho`, which `dust::velocity` derives"));
}

thorn! {
    /// Asks for the grid without saying so.
    test_forgetful: Forgetful {}
}

impl Thorn for Forgetful {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.require(GRID).map(drop)
    }
}

#[test]
fn a_capability_that_was_not_declared_is_an_error() {
    let file = ParameterFile::from_text("sim.yaml", &format!("{HEAT}\n  test_forgetful:")).unwrap();
    let message = Simulation::new(&file).err().unwrap().to_string();
    assert!(message.contains("sim.yaml:6:3: test_forgetful: it asks for the capability `grid`"), "{message}");
}

#[test]
#[should_panic(expected = "add up to 1")]
fn an_integrator_must_be_consistent() {
    Integrator::new(&[(0.0, 1.0 / 6.0), (0.5, 1.0 / 3.0), (0.5, 1.0 / 3.0), (1.0, 1.0 / 3.0)]);
}

#[test]
fn two_thorns_cannot_write_one_file() {
    let place = tempfile::tempdir().unwrap();
    let directory = Directory::open(&place.path().join("sim"), Reuse::Refuse).unwrap();
    let file = ParameterFile::from_text("sim.yaml", &format!("{HEAT}\n  series: {{variables: heat}}")).unwrap();
    let simulation = Simulation::observed(&file, |setup| {
        setup.routine(Bin::Output, "diary", |context| context.segment().unwrap().file("heat.maximum.asc").map(drop));
        Ok(())
    });
    let outcome = Stepper::new(simulation.unwrap()).unwrap().start(Some(directory.new_segment().unwrap()));
    assert!(outcome.unwrap_err().to_string().contains("heat.maximum.asc: another part of the run writes"));
}
