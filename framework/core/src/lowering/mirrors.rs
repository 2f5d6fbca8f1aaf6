//! What expressions come to in the mirror images of the box.

use cereus_compiler::{Op, Reduction, rewrite};

use crate::driver::{Continuation, FIELDS};
use crate::functions::{abs, max};
use crate::{Expr, Grid};

/// The reflecting faces of a grid, and what they do to each slot.
#[derive(Clone)]
pub(crate) struct Mirrors {
    pub grid: Grid,
    /// How each slot of the state, and then each of the fields, goes on beyond a face.
    pub continuations: [Vec<Continuation>; 2],
}

impl Mirrors {
    /// What expanded expressions are at a point's image in the `plane` across an axis, in terms of the point's own
    /// values. Signs move outward, so an even or an odd expression mostly comes back as itself or its negative.
    pub fn image(&self, values: &[Expr], axis: usize, plane: f64) -> Vec<Expr> {
        rewrite(values, |node, args| match (node.op(), node.args()) {
            _ if node.is_uniform() => Some(node),
            (Op::Load(mut place), _) => {
                place.offset[axis] = -place.offset[axis];
                let continuation = self.continuations[usize::from(place.array == FIELDS)][usize::from(place.slot)];
                let value = Expr::build(Op::Load(place), &[]);
                Some(if continuation.is_odd[axis] { -value } else { value })
            }
            (Op::Coordinate(along), _) if usize::from(along) == axis => Some(2.0 * plane - node),
            // The face before would become the one after.
            (Op::Face { .. }, _) => Some(args[0].rounded()),
            (Op::Select, &[test, ..]) if node == abs(test) => Some(abs(args[0])),
            (Op::Select, &[test, yes, no]) if args == [test, -yes, -no] => Some(-node),
            _ => None,
        })
    }

    /// What expanded expressions are at a point's image in the grid's mirrors across some `axes`.
    pub fn across(&self, values: &[Expr], axes: [bool; 3]) -> Vec<Expr> {
        let planes = (0..3).filter(|&axis| axes[axis]).filter_map(|axis| Some((axis, self.grid.mirror(axis)?)));
        planes.fold(values.to_vec(), |values, (axis, plane)| self.image(&values, axis, plane))
    }

    /// What to reduce over the box, in order to reduce `value` over all its images too.
    pub fn with_images(&self, kind: Reduction, value: Expr) -> Expr {
        (0..3).filter_map(|axis| Some((axis, self.grid.mirror(axis)?))).fold(value, |value, (axis, plane)| {
            match (kind, self.image(&[value], axis, plane)[0]) {
                (Reduction::Sum, image) => value.rounded() + image.rounded(),
                (Reduction::Maximum, image) if image == -value => abs(value),
                (Reduction::Maximum, image) => max(value, image),
            }
        })
    }
}
