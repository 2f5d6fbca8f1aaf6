//! Tells whether two expressions are the same polynomial, by their values at one random point of a finite field.
//!
//! This is how the symmetry of a tensor is found without being declared. The arithmetic is exact, and different
//! polynomials of degree d agree with a probability of d/2⁶² (Schwartz–Zippel).
//!
//! - Schwartz, J. ACM 27, 701 (1980).
//! - Zippel, Proc. EUROSAM (1979).

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::{Expr, Op};

/// The order of 2 modulo this prime is about 2⁶¹, so numbers that differ by a power of two stay different.
const PRIME: u64 = (1 << 62) - 57;

/// The fingerprint of the node that applies `op` to `args`.
pub(crate) fn of(op: Op, args: &[Expr]) -> u64 {
    let arg = |n: usize| args[n].fingerprint();
    match op {
        Op::Constant(bits) => number(bits),
        Op::Add => (arg(0) + arg(1)) % PRIME,
        Op::Mul => multiply(arg(0), arg(1)),
        Op::Neg => negate(arg(0)),
        Op::Rounded => arg(0),
        _ => {
            // A function's hash is that of its name, which another may share.
            let function = if let Op::Call(function) = op { std::ptr::from_ref(function).addr() } else { 0 };
            let own = scramble(FxBuildHasher.hash_one((op, function)));
            args.iter().fold(own, |state, arg| scramble(state ^ arg.fingerprint())) % PRIME
        }
    }
}

/// A float as an element of the field. Every float is an integer times a power of two.
fn number(bits: u64) -> u64 {
    let exponent = (bits >> 52 & 0x7ff) as i64;
    let fraction = bits & ((1 << 52) - 1);
    let mantissa = if exponent == 0 { fraction << 1 } else { fraction | 1 << 52 };
    let base = if exponent < 1075 { PRIME.div_ceil(2) } else { 2 };
    let size = multiply(mantissa, power(base, exponent.abs_diff(1075)));
    if bits >> 63 == 1 { negate(size) } else { size }
}

fn power(base: u64, exponent: u64) -> u64 {
    let root = if exponent > 1 { power(base, exponent / 2) } else { 1 };
    multiply(multiply(root, root), if exponent % 2 == 1 { base } else { 1 })
}

fn multiply(a: u64, b: u64) -> u64 {
    (u128::from(a) * u128::from(b) % u128::from(PRIME)) as u64
}

fn negate(a: u64) -> u64 {
    (PRIME - a) % PRIME
}

/// The output function of SplitMix64.
pub(crate) fn scramble(value: u64) -> u64 {
    let value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use crate::tensor::{Tensor, Up};
    use crate::{Expr, Function};

    #[test]
    fn functions_of_one_name_stay_apart_in_a_tensor() {
        static FUNCTIONS: [Function; 3] =
            [Function::new("f", |x| x[0]), Function::new("f", |x| 2.0 * x[0]), Function::new("f", |x| 3.0 * x[0])];
        let vector = Tensor::<(Up,)>::build(|[i]| FUNCTIONS[i].call(&[Expr::time()]));
        assert_eq!([0, 1, 2].map(|i| vector.component(&[i]).at([1.0; 4])), [1.0, 2.0, 3.0]);
    }

    #[test]
    fn it_follows_the_algebra_and_tells_all_powers_of_two_apart() {
        let (x, y) = (Expr::coordinate(0), Expr::coordinate(1));
        assert!((0.25 * (x + y) * (x - y)).fingerprint() == (x * x - 0.75 * x * x - y * (y / 4.0)).fingerprint());
        let powers: HashSet<_> = (-1000..1000).map(|n| Expr::from(2.0_f64.powi(n)).fingerprint()).collect();
        assert_eq!(powers.len(), 2000);
    }
}
