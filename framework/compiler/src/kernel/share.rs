//! Shares work between neighbouring points.
//!
//! A derivative of a compound value, such as the ∂_z f in ∂_x ∂_z f and ∂_y ∂_z f, needs that value at several points
//! along x or y. A loop of its own computes it once for each row, and the main loop reads it from the last few rows'
//! results. A value on the face between two points is shared in the same way. No bit changes, since a value is rounded
//! alike wherever it is taken.

use super::LANES;
use super::select::bare;
use crate::stencil::shift;
use crate::{Expr, ExprInternals, ExprMap, Op, topological};

/// A value of fewer loads is cheaper to compute again than to store.
const WORTH_SHARING: usize = 3;

/// The loop that computes a shared value, before the main loop runs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Prepass {
    /// Some rows ahead, since other rows need it.
    Ahead,
    /// For this row alone.
    Here,
    /// On the faces after the points along x or y.
    Faces(usize),
}

/// The values that are computed beforehand.
#[derive(Default)]
pub(super) struct Shared {
    pub values: Vec<(Expr, Prepass)>,
    /// The nodes that are one of those values, each with its number and its offset along x and y.
    pub uses: ExprMap<(usize, [i8; 2])>,
}

/// The loads under a node, if the node has no other varying leaves and all its loads are at one x.
#[derive(Clone, Copy)]
struct Column {
    x: i8,
    /// Set if all the loads are at one y too.
    y: Option<i8>,
    loads: usize,
}

impl Shared {
    pub fn under(roots: &[Expr]) -> Shared {
        let mut columns: ExprMap<Column> = ExprMap::default();
        let mut shared = Shared::default();
        for node in topological(roots, |node| !node.is_uniform() && shared_face(node).is_none()) {
            if let Some((axis, offset)) = shared_face(node) {
                shared.add(bare(node), offset, Prepass::Faces(axis));
                continue;
            }
            let own = column(node, &columns);
            columns.extend(own.map(|column| (node, column)));
            // Where a node joins values from different places, each of those values is the largest that can be shared.
            for arg in node.args() {
                let Some(&Column { x, y, loads: WORTH_SHARING.. }) = columns.get(arg) else { continue };
                let y = y.unwrap_or(0);
                if own.is_none() && [x, y] != [0, 0] || own.is_some_and(|own| own.y.is_none() && own.x == 0) && y != 0 {
                    let (_, magnitude) = arg.unsigned();
                    shared.add(bare(magnitude), [x, y], if y == 0 { Prepass::Here } else { Prepass::Ahead });
                }
            }
        }
        shared
    }

    fn add(&mut self, node: Expr, [x, y]: [i8; 2], pass: Prepass) {
        let centred = shift(shift(node, 0, -x), 1, -y);
        let (number, _) = *self.uses.entry(centred).or_insert_with(|| {
            self.values.push((centred, pass));
            (self.values.len() - 1, [0, 0])
        });
        if pass == Prepass::Ahead {
            self.values[number].1 = pass;
        }
        self.uses.insert(node, (number, [x, y]));
    }

    fn reach(&self, axis: usize) -> usize {
        self.uses.values().map(|(_, offset)| usize::from(offset[axis].unsigned_abs())).max().unwrap_or(0)
    }

    /// How far beyond both ends of a row the values are computed.
    pub fn margin(&self) -> usize {
        self.reach(0).next_multiple_of(LANES)
    }

    /// How many rows away from their own the values are needed.
    pub fn depth(&self) -> usize {
        self.reach(1)
    }
}

/// The axis and the offset of a value on a face along x or y. Coordinates are known only for the row's own points.
fn shared_face(node: Expr) -> Option<(usize, [i8; 2])> {
    let Op::Face { axis: axis @ 0..2, is_before } = node.op() else { return None };
    let has_coordinates = topological(&[node], |_| true).iter().any(|part| matches!(part.op(), Op::Coordinate(_)));
    let offset = [0, 1].map(|along| -i8::from(is_before && along == axis));
    (!has_coordinates && !bare(node).args().is_empty()).then_some((axis.into(), offset))
}

fn column(node: Expr, known: &ExprMap<Column>) -> Option<Column> {
    if let Op::Load(place) = node.op() {
        return Some(Column { x: place.offset[0], y: Some(place.offset[1]), loads: 1 });
    }
    let mut args = node.args().iter().filter(|arg| !arg.is_uniform()).map(|arg| known.get(arg).copied());
    let first = args.next()??;
    args.try_fold(first, |total, arg| {
        let arg = arg.filter(|arg| arg.x == total.x)?;
        Some(Column { y: total.y.filter(|_| arg.y == total.y), loads: total.loads.saturating_add(arg.loads), ..total })
    })
}
