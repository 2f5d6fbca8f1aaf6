//! The driver's safe interface refuses what its kernels would read or write out of bounds.

use std::panic::{AssertUnwindSafe, catch_unwind};

use cereus_compiler::{Op, Place};
use cereus_core::driver::{Bound, DRIVER, FIELDS, Mesh, Program, START, STATE, Slot, Stage, Uniforms, load};
use cereus_core::host::{ParameterFile, Simulation};
use cereus_framework::ndarray::Array3;
use cereus_framework::{Expr, Region};

use crate::support::WARPED;

fn at(array: u8, slot: u16, offset: [i8; 3]) -> Expr {
    Expr::build(Op::Load(Place { array, slot, label: 0, offset }), &[])
}

/// Two slots that never change, of which the first has ghost points, and one field.
pub fn program() -> Program {
    Program {
        slots: ["a", "b"].map(|name| Slot { name, bound: Bound::None, failure: None }).into(),
        initial: vec![load(FIELDS, 0), 2.0.into()],
        stages: vec![Stage {
            fraction: 0.0,
            weight: 1.0,
            state: vec![load(STATE, 0), load(STATE, 1)],
            sum: Vec::new(),
        }],
        exchanged_after_step: vec![0],
        fields: 1,
        ghost: 1,
        ..Program::default()
    }
}

/// Allocates a mesh for a program, with the driver that some `changes` of the parameters select.
pub fn allocate(program: &Program, changes: &[&str]) -> Box<dyn Mesh> {
    let (mut file, mut driver) = (ParameterFile::from_text("sim.yaml", WARPED).unwrap(), None);
    changes.iter().for_each(|change| file.set(change).unwrap());
    let simulation = Simulation::observed(&file, |setup| {
        driver = setup.get(DRIVER);
        Ok(())
    });
    driver.unwrap().allocate(simulation.unwrap().grid(), program).unwrap()
}

#[track_caller]
fn assert_refused<T>(action: impl FnOnce() -> T) {
    let message = catch_unwind(AssertUnwindSafe(action)).err().unwrap().downcast::<String>().unwrap();
    assert!(message.contains("what it does not hold"), "{message}");
}

#[test]
fn a_mesh_touches_only_what_it_holds() {
    touches_only_what_it_holds(&[]);
}

pub fn touches_only_what_it_holds(changes: &[&str]) {
    let (mut mesh, uniforms) = (allocate(&program(), changes), Uniforms::default());
    let (all, corner, ones) = (mesh.blocks(0).remove(0), Region::new([0..1, 0..1, 0..1]), Array3::ones((16, 16, 16)));
    mesh.write(FIELDS, 0, 0, &all, ones.view());
    mesh.share_fields(0..1, false);
    assert_eq!(mesh.evaluate(&[at(FIELDS, 0, [-1; 3])], &corner, &uniforms)[[0; 4]], 1.0);
    for value in [at(FIELDS, 1, [0; 3]), at(FIELDS, 0, [0, 2, 0])] {
        assert_refused(|| mesh.evaluate(&[value], &corner, &uniforms));
    }
    mesh.initialise(&uniforms);
    mesh.free_fields();
    assert!(mesh.complete(&uniforms).is_none());
    assert_eq!(mesh.evaluate(&[at(STATE, 0, [-1; 3]) + load(STATE, 1)], &corner, &uniforms)[[0; 4]], 3.0);

    let beyond = [[-2, 0, 0], [0, i8::MIN, 0], [0, 0, 2]].map(|offset| at(STATE, 0, offset));
    let absent = [at(FIELDS, 0, [-1; 3]), load(STATE, 2), load(START, 0), load(9, 0), at(STATE, 1, [1, 0, 0])];
    for value in beyond.into_iter().chain(absent) {
        assert_refused(|| mesh.evaluate(&[value + 1.0], &corner, &uniforms));
    }
    for (array, slot) in [(FIELDS, 0), (STATE, 2), (START, 0)] {
        assert_refused(|| mesh.write(array, slot, 0, &all, ones.view()));
    }
    assert_refused(|| mesh.initialise(&uniforms));
}

#[test]
fn a_program_loads_only_what_it_stores() {
    loads_only_what_it_stores(&[]);
}

pub fn loads_only_what_it_stores(changes: &[&str]) {
    for value in [load(STATE, 2), at(STATE, 0, [0, 0, 2]), load(FIELDS, 0), load(START, 0)] {
        let mut program = program();
        (program.stages[0].state[1], program.exchanged_in_step) = (value, vec![0]);
        assert_refused(|| allocate(&program, changes));
    }
    assert_refused(|| allocate(&Program { initial: vec![load(STATE, 0); 2], ..program() }, changes));
}
