//! Checks that kernels load only what the driver holds.

use cereus_compiler::{Op, Place, topological};
use cereus_core::Expr;
use cereus_core::driver::{FIELDS, Program, START, STATE, SUM};

/// Kernels read through bare pointers, so all that they load must be known to exist before they are compiled.
#[track_caller]
pub fn check_loads(values: &[Expr], exists: impl Fn(Place) -> bool) {
    for node in topological(values, |_| true) {
        if let Op::Load(place) = node.op() {
            assert!(exists(place), "the driver is asked to load what it does not hold: {place:?}");
        }
    }
}

/// Whether a load is from one of the first `slots`, and at the point itself. From a slot in `shared` it may be up to
/// `ghost` points away.
pub fn is_within(place: Place, slots: usize, shared: &[usize], ghost: usize) -> bool {
    let reach = if shared.contains(&place.slot.into()) { ghost } else { 0 };
    usize::from(place.slot) < slots && place.offset.iter().all(|distance| usize::from(distance.unsigned_abs()) <= reach)
}

pub(crate) fn is_field(place: Place, program: &Program) -> bool {
    place.array == FIELDS && is_within(place, program.fields, &[place.slot.into()], program.ghost)
}

/// Checks all that a program loads and stores.
pub fn check_program(program: &Program) {
    let evolved = program.evolved();
    let slots = program.slots.len();
    assert_eq!(evolved + program.derived.len(), slots, "each slot is evolved or derived");
    check_loads(&program.initial, |place| is_field(place, program));
    assert!(program.projection.len() <= evolved, "a projection writes the evolved slots");
    check_loads(&[&program.derived[..], &program.projection].concat(), |place| {
        place.array == STATE && is_within(place, evolved, &[], 0)
    });
    check_loads(program.foreseen.as_slice(), |place| place.array == STATE && is_within(place, slots, &[], 0));
    for (n, stage) in program.stages.iter().enumerate() {
        assert!(stage.state.len() == evolved && stage.sum.len() <= evolved, "a stage writes the evolved slots");
        check_loads(&[&stage.state[..], &stage.sum].concat(), |place| match place.array {
            STATE => is_within(place, slots, &program.exchanged_in_step, program.ghost),
            START | SUM => n > 0 && is_within(place, evolved, &[], 0),
            _ => false,
        });
    }
}
