//! A mesh on a device does what one on the host does, with any numbers.

use cereus::framework::{Function, portable};
use cereus_compiler::Reduction;
use cereus_compiler::functions::{abs, atan2, max, min, pow, sech};
use cereus_core::driver::{FIELDS, Mesh, Partial, STATE, Uniforms, load};
use cereus_framework::ndarray::Array3;
use cereus_framework::{Expr, functions};

use super::on_gpu;
use crate::driver::contract::{allocate, loads_only_what_it_stores, program, touches_only_what_it_holds};

#[test]
fn a_mesh_touches_only_what_it_holds_and_a_program_loads_only_what_it_stores() {
    touches_only_what_it_holds(&[&on_gpu()]);
    loads_only_what_it_stores(&[&on_gpu()]);
}

portable! {
    /// Has each kind of statement, and a name that is taken twice.
    fn halvings(x: f64, limit: f64) -> f64 {
        let mut count: u64 = 0;
        let mut x = x.abs();
        while !(x < 1.0 || count == 40) {
            let x_before = x;
            x = 0.5 * x_before;
            count += 1;
        }
        for n in 0..count {
            if n as f64 > limit {
                break;
            }
            let [low, high] = [x, -x.cbrt()];
            x = if n & 1 == 0 { low - high } else { low.mul_add(high, 1.0) };
        }
        x + count as f64
    }
}

/// Meshes of the host and the device, in whose two slots the `n`th point has `value(n)`.
fn meshes(value: impl Fn(usize) -> [f64; 2]) -> [Box<dyn Mesh>; 2] {
    [&[][..], &[&*on_gpu()]].map(|changes| {
        let mut mesh = allocate(&program(), changes);
        mesh.free_fields();
        for slot in 0..2 {
            let values = Array3::from_shape_fn((16, 16, 16), |(z, y, x)| value(256 * z + 16 * y + x)[slot]);
            mesh.write(STATE, slot, 0, &mesh.blocks(0)[0], values.view());
        }
        mesh
    })
}

/// The nth of a sequence of numbers that spread evenly from −1 to 1, with no pattern.
fn scattered(n: usize, turn: f64) -> f64 {
    2.0 * (n as f64 * turn).fract() - 1.0
}

#[test]
fn every_function_has_the_bits_of_the_host_at_ordinary_and_odd_arguments() {
    const ODD: [f64; 16] = [
        0.0,
        -0.0,
        1.0,
        -1.0,
        0.5,
        2.0,
        -3.0,
        5e-324,
        -1e-310,
        709.7,
        -745.0,
        9e13,
        f64::INFINITY,
        -f64::INFINITY,
        f64::NAN,
        1e-200,
    ];
    let mut meshes = meshes(|n| match n {
        ..256 => [ODD[n % 16], ODD[n / 16]],
        _ => [0.618_033_988_749_895, 0.414_213_562_373_095]
            .map(|turn| scattered(n, turn) * [1.0, 5.0, 800.0, 1e9][n % 4]),
    });
    static HALVINGS: Function = Function::portable::<halvings>("halvings");
    let [x, y] = [0, 1].map(|slot| load(STATE, slot));
    use functions::{
        acos, acosh, asin, asinh, atan, atanh, cbrt, cos, cosh, exp, log, log10, sin, sinh, sqrt, tan, tanh,
    };
    let unary = [
        abs, acos, acosh, asin, asinh, atan, atanh, cbrt, cos, cosh, exp, log, log10, sech, sin, sinh, sqrt, tan, tanh,
    ];
    let binary = [x / y, atan2(x, y), pow(x, y), 1.0 / max(x, y), 1.0 / min(x, y), HALVINGS.call(&[x, y])];
    let values: Vec<Expr> = unary.iter().map(|function| function(x)).chain(binary).collect();
    let [host, device] = meshes.each_mut().map(|mesh| mesh.evaluate(&values, &mesh.blocks(0)[0], &Uniforms::default()));
    for ((place, expected), found) in host.indexed_iter().zip(&device) {
        let is_same = expected.to_bits() == found.to_bits() || expected.is_nan() && found.is_nan();
        assert!(is_same, "{:?} at {place:?}: {found:e} for {expected:e}", values[place.0]);
    }
}

#[test]
fn the_initial_data_reach_the_device_with_the_sign_of_each_zero() {
    let mut mesh = allocate(&program(), &[&on_gpu()]);
    let (all, uniforms) = (mesh.blocks(0).remove(0), Uniforms::default());
    let values = Array3::from_shape_fn((16, 16, 16), |(z, y, x)| [0.0, -0.0, 4.0][(x + y + z) % 3]);
    mesh.write(FIELDS, 0, 0, &all, values.view());
    mesh.initialise(&uniforms);
    mesh.free_fields();
    assert!(mesh.evaluate(&[1.0 / load(STATE, 0)], &all, &uniforms).iter().eq(&(1.0 / values)));
}

#[test]
fn sums_are_exact_and_maxima_see_every_point() {
    let [x, y] = [0, 1].map(|slot| load(STATE, slot));
    let reductions = [(Reduction::Maximum, x), (Reduction::Sum, x), (Reduction::Sum, y), (Reduction::Maximum, y)];
    // The terms span all doubles and cancel in pairs, which leaves the one at the last point but one.
    let wide = |n: usize| {
        scattered(n / 2, 0.618_033_988_749_895) * 2.0_f64.powi((n / 2) as i32 - 1023) / 3.0 * [1.0, -1.0][n % 2]
    };
    for (left, odd) in [(5e-324, 0.25), (-1.5, f64::NAN), (1e300, f64::NEG_INFINITY), (0.0, f64::INFINITY)] {
        let mut meshes = meshes(|n| match n {
            4094 => [left, odd],
            4095 => [0.0, -1.0],
            _ => [wide(n), -1.0],
        });
        let totals = |partials: Vec<Partial>| {
            let total = |(partial, (kind, _)): (Partial, (Reduction, Expr))| match kind {
                Reduction::Sum => partial.sum.value(),
                Reduction::Maximum => partial.maximum,
            };
            partials.into_iter().zip(reductions).map(total).collect::<Vec<f64>>()
        };
        let [host, device] = meshes.each_mut().map(|mesh| totals(mesh.reduce(&reductions, &Uniforms::default())));
        let greatest = if odd < -1.0 { -1.0 } else { odd };
        assert_eq!(format!("{device:?}"), format!("{:?}", [host[0], left, odd - 4095.0, greatest]));
    }
}
