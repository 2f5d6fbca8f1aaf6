//! The hash that orders the operands of an expression, and so decides how it is rounded.
//!
//! It is spelled out here, so that no bit of a result depends on the toolchain, on another crate or on the order of an
//! enum. Any change to it changes the last digits of every run.

use crate::fingerprint::scramble;
use crate::{Difference, Expr, Op, Reduction};

/// Takes one more word into a hash.
fn mix(hash: u64, word: u64) -> u64 {
    scramble(hash.wrapping_add(0x9e37_79b9_7f4a_7c15)) ^ word
}

/// FNV-1a.
fn text(text: &str) -> u64 {
    text.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}

/// The hash of an operation without its arguments.
fn of(op: Op) -> u64 {
    let (kind, detail) = match op {
        // Neither a load's slot nor its offset counts, and in array 0 it hashes as what it stands for.
        Op::Load(place) => return place.label ^ scramble(place.array.into()),
        Op::Constant(bits) => ("constant", bits),
        Op::Time => ("time", 0),
        Op::Coordinate(axis) => ("coordinate", axis.into()),
        Op::Spacing(axis) => ("spacing", axis.into()),
        Op::Input(name) => ("input", text(name)),
        Op::Symbol(symbol) => ("symbol", text(symbol.name)),
        Op::Add => ("add", 0),
        Op::Mul => ("mul", 0),
        Op::Neg => ("neg", 0),
        Op::Reciprocal => ("reciprocal", 0),
        Op::Sqrt => ("sqrt", 0),
        Op::Select => ("select", 0),
        Op::Rounded => ("rounded", 0),
        Op::Call(function) => ("call", text(function.name)),
        Op::Difference(Difference::First, axis) => ("first", axis.into()),
        Op::Difference(Difference::Second, axis) => ("second", axis.into()),
        Op::Difference(Difference::UpwindMean, axis) => ("upwind mean", axis.into()),
        Op::Difference(Difference::UpwindGap, axis) => ("upwind gap", axis.into()),
        Op::Difference(Difference::Dissipation, axis) => ("dissipation", axis.into()),
        Op::Difference(Difference::Roughness, axis) => ("roughness", axis.into()),
        Op::Difference(Difference::Neighbour(by), axis) => ("neighbour", u64::from(axis) << 8 | u64::from(by as u8)),
        Op::Difference(Difference::Faces, axis) => ("faces", axis.into()),
        Op::Difference(Difference::Reserve, _) => ("reserve", 0),
        Op::Face { axis, .. } => ("face", axis.into()),
        Op::Reduce(Reduction::Sum) => ("sum", 0),
        Op::Reduce(Reduction::Maximum) => ("maximum", 0),
    };
    scramble(mix(text(kind), detail))
}

/// The hash of a node, and the offset of its first load, from which the hash counts the offsets of the others.
pub(crate) fn with_anchor(op: Op, args: &[Expr]) -> (u64, Option<[i8; 3]>) {
    let anchor = match op {
        Op::Load(place) => Some(place.offset),
        _ => args.iter().find_map(|arg| arg.0.anchor),
    };
    let shape = args.iter().fold(of(op), |hash, arg| {
        let relative = arg.0.anchor.zip(anchor).map(|(own, first)| [0, 1, 2].map(|axis| own[axis] - first[axis]));
        let [x, y, z] = relative.unwrap_or_default().map(|distance| u64::from(distance as u8));
        scramble(mix(mix(hash, arg.0.shape), x | y << 8 | z << 16))
    });
    (shape, anchor)
}

#[cfg(test)]
mod tests {
    use crate::functions::{sin, sqrt};
    use crate::{Expr, ExprInternals, Op, Place};

    /// The number comes from a separate implementation of the definitions above.
    #[test]
    fn the_hash_is_a_fixed_function_of_the_structure() {
        for slot in [0, 7] {
            let load = |x| Expr::build(Op::Load(Place { array: 1, slot, label: 5, offset: [x, 0, 0] }), &[]);
            assert_eq!((3.0 * sqrt(sin(load(2) + load(-1)))).shape(), 0xda52_8186_685d_5c3d);
        }
    }
}
