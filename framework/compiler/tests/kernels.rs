//! Compiled kernels against plain evaluation, and stencils against polynomials.
#![allow(unsafe_code)]

use cereus_compiler::functions::{abs, if_positive, pow, sin, sqrt};
use cereus_compiler::tensor::{advect, derivative, dissipation};
use cereus_compiler::{
    Address, Evaluator, Expr, InstructionSet, Kernel, Op, Place, Prefetch, Rows, Stencils, Workspace,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// More arrays than there are registers for pointers.
const ARRAYS: usize = 14;
const POINTS: usize = 40;

fn load(array: usize, offset: i8) -> Expr {
    Expr::build(Op::Load(Place { array: array as u8, slot: 0, label: 0, offset: [offset, 0, 0] }), &[])
}

fn datum(array: usize, point: isize) -> f64 {
    (1.7 * array as f64 + 0.37 * point as f64).sin()
}

/// Grows a graph with much sharing, so that registers run out. Values stay of order one.
fn graph(recipe: &[(u8, usize, usize, usize)]) -> Vec<Expr> {
    let mut nodes: Vec<Expr> = (0..ARRAYS).flat_map(|array| [load(array, 0), load(array, 1)]).collect();
    nodes.extend([Expr::time(), Expr::from(-0.75)]);
    for &(kind, a, b, c) in recipe {
        let [a, b, c] = [a, b, c].map(|n| nodes[n % nodes.len()]);
        nodes.push(match kind {
            0 => 0.5 * (a + b),
            1 => 0.5 * (a - b),
            2 => a * b,
            3 => 0.5 * (a * b - c),
            4 => 0.5 * (c - a * a),
            5 => a / (2.0 + b * b),
            6 => sqrt(0.5 + 0.5 * abs(a)),
            7 => if_positive(load(0, 1), -b, c),
            8 => 0.5 * (a * b + a),
            _ => sin(a) * pow(2.0 + b, c - 1.0),
        });
    }
    nodes.into_iter().rev().take(ARRAYS).collect()
}

/// Runs a kernel that stores each root over the array of the same number.
fn run(roots: &[Expr], set: InstructionSet) -> Vec<Vec<f64>> {
    let mut arrays: Vec<Vec<f64>> =
        (0..ARRAYS).map(|array| (0..3 * POINTS).map(|point| datum(array, point as isize)).collect()).collect();
    let stores: Vec<_> = roots
        .iter()
        .enumerate()
        .map(|(pointer, &root)| (Address { pointer, offset: 2 * POINTS as isize }, root))
        .collect();
    let locate = |leaf: Op| match leaf {
        Op::Load(place) => Address { pointer: place.array.into(), offset: place.offset[0].into() },
        _ => unreachable!(),
    };
    let [along, at_end] = [1 << 20, -1 << 20].map(|offset| [Address { pointer: 13, offset }]);
    let rows = Rows { in_order: None, locate: &locate, prefetch: Prefetch { along: &along, at_end: &at_end } };
    let kernel = Kernel::compile(&stores, rows, set);
    let pointers: Vec<*mut f64> = arrays.iter_mut().map(|array| array.as_mut_ptr()).collect();
    // SAFETY: loads reach one point past POINTS, and stores fill the last third of each array.
    unsafe { kernel.bind(&|_| 0.3).run(&pointers, POINTS, &mut Workspace::default()) };
    arrays.into_iter().map(|array| array[2 * POINTS..].to_vec()).collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn every_instruction_set_gives_the_same_right_values(
        recipe in prop::collection::vec((0..10_u8, 0..10_000_usize, 0..10_000_usize, 0..10_000_usize), 20..1500)
    ) {
        let roots = graph(&recipe);
        let portable = run(&roots, InstructionSet::Portable);
        let plain = Evaluator::new(&roots);
        for point in 0..POINTS {
            let expected = plain.with(&|leaf| match leaf {
                Op::Load(place) => datum(place.array.into(), point as isize + isize::from(place.offset[0])),
                _ => 0.3,
            });
            for (row, expected) in portable.iter().zip(expected) {
                prop_assert!((row[point] - expected).abs() < 1e-12, "{} for {expected}", row[point]);
            }
        }
        for set in InstructionSet::available() {
            prop_assert_eq!(&run(&roots, set), &portable, "{:?}", set);
        }
    }
}

#[test]
fn a_store_waits_for_the_readers_of_what_it_overwrites() {
    let at = |pointer: usize| Address { pointer, offset: 0 };
    for set in InstructionSet::available() {
        // The first store is ready at once, and what it overwrites is read only at the end of a long chain.
        let chain = (0..100).fold(load(1, 0), |value, _| sqrt(value * value + 1.0));
        let stores = [(at(0), 2.0 * load(1, 0)), (at(1), if_positive(chain, 1.0.into(), chain) + load(0, 0))];
        let locate = |leaf: Op| if leaf == load(0, 0).op() { at(0) } else { at(1) };
        let (mut a, mut b) = ([3.0; 8], [5.0; 8]);
        let rows = Rows { in_order: None, locate: &locate, prefetch: Prefetch::default() };
        let kernel = Kernel::compile(&stores, rows, set);
        // SAFETY: both arrays hold the eight points.
        unsafe { kernel.bind(&|_| 0.0).run(&[a.as_mut_ptr(), b.as_mut_ptr()], 8, &mut Workspace::default()) };
        assert_eq!((a, b), ([10.0; 8], [4.0; 8]));
    }
}

/// The value of `operator` at x = 0 on a grid of spacing 1/2 that holds `f`.
fn apply(stencils: Stencils, operator: Expr, f: impl Fn(f64) -> f64) -> f64 {
    Evaluator::new(&stencils.expand(&[operator])).with(&|leaf| match leaf {
        Op::Load(place) => f(0.5 * f64::from(place.offset[0])),
        _ => 0.5,
    })[0]
}

#[test]
fn stencils_are_exact_up_to_their_order_and_no_further() {
    let f = load(0, 0);
    for order in [2, 4, 6, 8] {
        let stencils = Stencils::new(order, 0.0);
        let along = |speed: f64| advect(|k| Expr::from(if k == 0 { speed } else { 0.0 }), f) / speed;
        for degree in 0..=order as i32 + 1 {
            let n = f64::from(degree);
            let power = |x: f64| (x + 1.0).powi(degree);
            for first in [derivative(&[0], f), along(2.0), along(-2.0)] {
                assert_eq!((apply(stencils, first, power) - n).abs() < 1e-12, degree <= order as i32);
            }
            assert!((apply(stencils, derivative(&[0, 0], f), power) - n * (n - 1.0)).abs() < 1e-11);
        }
        // The stencil leans toward the velocity: it ignores the far points on the other side.
        let behind = |x: f64| f64::from(x <= -0.25 * order as f64);
        assert_eq!(apply(stencils, along(1.0), behind), 0.0);
        assert_ne!(apply(stencils, along(-1.0), behind), 0.0);
    }
}

#[test]
fn dissipation_damps_the_shortest_wave_and_spares_polynomials() {
    for order in [2, 4, 6, 8] {
        let stencils = Stencils::new(order, 0.1);
        let term = dissipation(load(0, 0));
        assert!((apply(stencils, term, |x| (2.0 * std::f64::consts::PI * x).cos()) + 0.2).abs() < 1e-15);
        assert!(apply(stencils, term, |x| (x + 1.0).powi(order as i32 + 1)).abs() < 1e-13);
    }
}

#[test]
fn sharing_between_rows_changes_no_bit() {
    const SIDE: usize = 32;
    let f = load(0, 0);
    let mixed = [derivative(&[0, 1], f), derivative(&[0, 2], f * f), derivative(&[1, 2], f), derivative(&[2], f)];
    let data: Vec<f64> = (0..SIDE.pow(3)).map(|point| datum(0, (point * point % 1013) as isize)).collect();
    let locate = |leaf: Op| match leaf {
        Op::Load(place) => Address {
            pointer: 0,
            offset: place.offset.iter().rev().fold(0, |at, &k| at * SIDE as isize + isize::from(k)),
        },
        _ => unreachable!(),
    };
    for (order, set) in
        [4, 6].into_iter().flat_map(|order| InstructionSet::available().into_iter().map(move |set| (order, set)))
    {
        let roots = Stencils::new(order, 0.0).expand(&mixed);
        let stores: Vec<_> = (0..).map(|n| Address { pointer: 1, offset: 16 * n }).zip(roots).collect();
        let [plain, shared] = [None, Some(16)].map(|in_order| {
            let kernel =
                Kernel::compile(&stores, Rows { in_order, locate: &locate, prefetch: Prefetch::default() }, set);
            let kernel = kernel.bind(&|_| 0.3);
            let mut workspace = Workspace::default();
            let mut rows = Vec::new();
            assert_eq!(kernel.lead_in(), in_order.map_or(0, |_| order));
            for y in 10 - kernel.lead_in()..20 {
                let mut row = [0.0_f64; 64];
                let pointers = [data.as_ptr().wrapping_add((16 * SIDE + y) * SIDE + 8).cast_mut(), row.as_mut_ptr()];
                // SAFETY: the rows lie 8 points or more inside the cube, and `row` holds four results of 16 points.
                unsafe {
                    if y < 10 {
                        kernel.prime(&pointers, 16, y == 9, &mut workspace)
                    } else {
                        kernel.run(&pointers, 16, &mut workspace)
                    }
                }
                rows.extend(Some(row.map(f64::to_bits)).filter(|_| y >= 10));
            }
            rows
        });
        assert_eq!(plain, shared);
    }
}

#[test]
fn an_even_power_of_a_radius_has_a_derivative_at_the_origin() {
    let (x, y) = (Expr::coordinate(0), Expr::coordinate(1));
    let r = sqrt(x * x + y * y);
    let bump = 1.0 / (1.0 + pow(r / 0.5, 2.0)) + pow(r, 4.0);
    assert_eq!([bump.partial(1), bump.partial(1).partial(1)].map(|slope| slope.at([0.0; 4])), [0.0, -8.0]);
}
