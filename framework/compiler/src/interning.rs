//! Makes expression nodes. Each is interned, so a common subexpression exists once and equality compares pointers.

use std::hash::BuildHasher;
use std::sync::{LazyLock, Mutex, PoisonError};

use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::expr::{CALLS, LOADS, Node, VARIES};
use crate::{Expr, Op, arena, fingerprint, shape};

/// Gives a name the lifetime of the process. Equal names share their storage.
pub fn intern(name: &str) -> &'static str {
    static NAMES: LazyLock<Mutex<FxHashSet<&'static str>>> = LazyLock::new(Mutex::default);
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(&known) = names.get(name) {
        return known;
    }
    let name = &*String::leak(name.to_owned());
    names.insert(name);
    name
}

impl Expr {
    /// The node for `op` and `args` exactly as given, with no simplification.
    pub(crate) fn node(op: Op, args: &[Expr]) -> Expr {
        let hash = fingerprint::scramble(FxBuildHasher.hash_one((op, args)));
        Expr(arena::find_or_make(op, args, hash, |number| {
            let inherited = args.iter().fold(0, |flags, arg| flags | arg.0.flags);
            let flags = match op {
                Op::Coordinate(_) => VARIES,
                Op::Symbol(_) | Op::Load(_) => VARIES | LOADS,
                Op::Call(_) if inherited & VARIES != 0 => inherited | CALLS,
                Op::Reduce(_) => 0,
                _ => inherited,
            };
            let (shape, anchor) = shape::with_anchor(op, args);
            let fingerprint = fingerprint::of(op, args);
            Node { op, args: args.into(), number, hash, anchor, shape, fingerprint, flags }
        }))
    }

    /// Coordinate time.
    pub fn time() -> Expr {
        Expr::node(Op::Time, &[])
    }

    /// The coordinate along `axis`: 0, 1, 2 for x, y, z.
    pub fn coordinate(axis: usize) -> Expr {
        assert!(axis < 3, "there is no axis {axis}");
        Expr::node(Op::Coordinate(axis as u8), &[])
    }

    /// The grid spacing along `axis`.
    pub fn spacing(axis: usize) -> Expr {
        assert!(axis < 3, "there is no axis {axis}");
        Expr::node(Op::Spacing(axis as u8), &[])
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Expr {
        // Adding zero turns −0 into 0.
        Expr::node(Op::Constant((value + 0.0).to_bits()), &[])
    }
}
