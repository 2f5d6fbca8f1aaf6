//! What a mirror asks of the initial data and of the equations.

use cereus_compiler::{ExprInternals, Op};

use super::boundary::sizes;
use super::link::Linked;
use crate::driver::{Bound, Program};
use crate::lowering::Mirrors;
use crate::{Boundary, Error, Evaluator, Expr, Result};

/// Formulas need not hold beyond the box, so they are compared with their images only this share of its side from the
/// mirror.
const BESIDE: f64 = 1e-4;
/// A difference of less than this share of a value's size is taken for round-off.
const TOLERANCE: f64 = 1e-11;
/// The tail of a lump may reach a mirror with this share of the lump's height, or of that over the box's side for its
/// slope.
const TAIL: f64 = 1e-3;
/// The derivatives of a steep tail exceed [`TAIL`]. The mirror may then cut off this share of their integral.
const MOST_CUT_OFF: f64 = 3e-3;

/// A number from 0 to 1 that has no simple relation to its seed.
fn scattered(seed: u64) -> f64 {
    (Expr::from(seed as f64).shape() >> 11) as f64 / 2.0_f64.powi(53)
}

/// For each of some lumps, the share of its integral that lies beyond a mirror. `values` gives them on one of some
/// scattered lines across the mirror, at a distance beyond that in sides of the box. The share is near 1, or NaN, for
/// anything that does not die away.
fn shares_cut_off(values: impl Fn(u64, f64) -> Vec<f64>, is_odd: &[bool]) -> Vec<f64> {
    const POINTS: u32 = 12;
    let mut sums = vec![[0.0; 2]; is_odd.len()];
    for line in 0..32 {
        let afar = values(line, 1.0);
        for share in (0..POINTS).map(|n| (f64::from(n) + scattered(line + 1000)) / f64::from(POINTS)) {
            // The points beyond crowd toward the mirror, where a tail has its weight.
            let (beyond, inside) = (values(line, share.powi(3)), values(line, -share));
            for (n, sum) in sums.iter_mut().enumerate() {
                let level = if is_odd[n] { 0.0 } else { afar[n] };
                sum[0] += 3.0 * share * share * (beyond[n] - level).abs();
                sum[1] += (inside[n] - level).abs();
            }
        }
    }
    sums.into_iter().map(|[beyond, inside]| beyond / inside).collect()
}

/// Refuses initial data that do not join their mirror images smoothly, and expanded `rates` that differ from theirs.
/// Both are tried at some scattered points, on a state that is scattered about flat space.
pub(super) fn check(linked: &Linked, program: &Program, rates: &[Expr], mirrors: &Mirrors, time: f64) -> Result<()> {
    let grid = &mirrors.grid;
    let leaf = |draw: u64, leaf: Op| match leaf {
        Op::Load(place) => {
            let slot = usize::from(place.slot);
            let seed = place.offset.iter().fold(slot as u64, |seed, &by| seed << 8 | u64::from(by as u8));
            let is_positive = program.slots[slot].bound != Bound::None;
            let flat =
                if is_positive { 1.0 } else { linked.evolved.get(slot).map_or(0.0, |own| own.asymptotic_value()) };
            flat + 0.1 * scattered(seed << 8 | draw)
        }
        Op::Coordinate(axis) => {
            grid.lower[usize::from(axis)] + grid.size()[usize::from(axis)] * scattered(3 * draw + u64::from(axis))
        }
        Op::Spacing(axis) => grid.spacing()[usize::from(axis)],
        Op::Time => time,
        _ => 0.5,
    };
    let formulas: Vec<Expr> =
        program.initial.iter().map(|&it| if it.is_analytic() { it } else { 0.0.into() }).collect();
    let faces = (0..6).map(|face| (face / 2, face % 2));
    for (axis, side) in faces.filter(|&(axis, side)| grid.faces[axis][side] == Boundary::Reflecting) {
        let plane = [grid.lower, grid.upper][side][axis];
        let beside = plane + [BESIDE, -BESIDE][side] * grid.size()[axis];
        let parts = [(&formulas[..], "the initial data for", 64, TAIL), (rates, "the terms that evolve", 2, 0.0)];
        for (values, what, draws, tail) in parts {
            let images = mirrors.image(values, axis, plane);
            let both = Evaluator::new(&[values, &images].concat());
            let sizes = Evaluator::new(&sizes(values));
            let at_mirror =
                |draw| both.with(&|op| if op == Op::Coordinate(axis as u8) { beside } else { leaf(draw, op) });
            let pairs: Vec<Vec<f64>> = (0..draws).map(at_mirror).collect();
            let sizes: Vec<Vec<f64>> = (0..draws).map(|draw| sizes.with(&|op| leaf(draw, op))).collect();
            let inside: Vec<Vec<f64>> = (0..draws).map(|draw| both.with(&|op| leaf(draw, op))).collect();
            let differs = |&slot: &usize| {
                let sign = if program.continuations[0][slot].is_odd[axis] { -1.0 } else { 1.0 };
                let size = sizes
                    .iter()
                    .map(|all| all[slot])
                    .chain(pairs.iter().map(|all| all[slot].abs()))
                    .fold(0.0, f64::max);
                let height = inside.iter().map(|all| (all[slot] - inside[0][slot]).abs()).fold(0.0, f64::max);
                let allowed = TOLERANCE * size + 2.0 * tail * height * if sign > 0.0 { BESIDE } else { 1.0 };
                pairs.iter().any(|all| (all[slot] - sign * all[values.len() + slot]).abs() > allowed)
            };
            let mut uneven: Vec<usize> = (0..values.len()).filter(differs).collect();
            if tail > 0.0 && !uneven.is_empty() {
                let own = Evaluator::new(values);
                let outward = [-1.0, 1.0][side] * grid.size()[axis];
                let on_line = |draw, beyond: f64| {
                    own.with(&|op| {
                        if op == Op::Coordinate(axis as u8) { plane + beyond * outward } else { leaf(draw, op) }
                    })
                };
                let is_odd: Vec<bool> =
                    (0..values.len()).map(|slot| program.continuations[0][slot].is_odd[axis]).collect();
                let shares = shares_cut_off(on_line, &is_odd);
                uneven.retain(|&slot| !(0.0..MOST_CUT_OFF).contains(&shares[slot]));
            }
            if let Some(&slot) = uneven.first() {
                let name = program.slots[slot].name;
                let axis = ["x", "y", "z"][axis];
                let error = Error::input(format!(
                    "{what} `{name}` are not symmetric about the reflecting face {axis} = {plane}"
                ));
                return Err(error.with_help("put that face on a plane of symmetry, or give the whole box"));
            }
        }
    }
    Ok(())
}
