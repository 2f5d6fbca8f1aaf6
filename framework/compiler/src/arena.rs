//! Where expression nodes live: for as long as the process, or for as long as an [`Arena`].
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::ptr::NonNull;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use hashbrown::HashTable;
use rustc_hash::FxHashMap;

use crate::expr::Node;
use crate::{Expr, Op};

/// An expression, an axis and a distance along it.
type Shift = (Expr, usize, i8);

#[derive(Default)]
struct Nodes {
    /// Each node with its hash, so that the table can grow without reading the nodes.
    table: HashTable<(u64, NonNull<Node>)>,
    /// The expressions that have been taken at another point.
    shifted: FxHashMap<Shift, Expr>,
}

// SAFETY: the pointers stand for boxes of nodes, which never change and are `Send`.
unsafe impl Send for Nodes {}

impl Drop for Nodes {
    fn drop(&mut self) {
        // SAFETY: each came from a box. Every thread has left the arena, so by the terms of `Arena::enter` no
        // expression refers to it any more. Dropping `shifted` reads no node.
        self.table.iter().for_each(|(_, node)| drop(unsafe { Box::from_raw(node.as_ptr()) }));
    }
}

/// The expressions of some threads, which are freed once all its copies and all those threads are gone.
///
/// Each new value of a parameter makes thousands of nodes. A process that makes one run after another gives each run an
/// arena, and so does not grow.
#[derive(Clone, Default)]
pub struct Arena(Arc<Mutex<Nodes>>);

static OF_PROCESS: LazyLock<Arena> = LazyLock::new(Arena::default);
thread_local!(static OF_THREAD: RefCell<Option<Arena>> = const { RefCell::new(None) });

impl Arena {
    /// Runs `work`, and keeps in this arena all the expressions that the calling thread makes meanwhile.
    ///
    /// # Safety
    /// None of those expressions may be used after the arena has gone, as one in a `static` would be. Nor may they meet
    /// expressions from elsewhere, to which they are never equal.
    pub unsafe fn enter<T>(self, work: impl FnOnce() -> T) -> T {
        let outer = OF_THREAD.replace(Some(self));
        let outcome = work();
        OF_THREAD.set(outer);
        outcome
    }
}

fn with_nodes<T>(work: impl FnOnce(&mut Nodes) -> T) -> T {
    OF_THREAD.with_borrow(|own| {
        work(&mut own.as_ref().unwrap_or(&OF_PROCESS).0.lock().unwrap_or_else(PoisonError::into_inner))
    })
}

/// The expression `f` at a `distance` along an `axis`, which `make` gives the first time. Every stencil of `f`, in
/// every stage, asks for the same few.
pub(crate) fn find_or_shift(f: Expr, axis: usize, distance: i8, make: impl FnOnce() -> Expr) -> Expr {
    let key = (f, axis, distance);
    with_nodes(|nodes| nodes.shifted.get(&key).copied()).unwrap_or_else(|| {
        let shifted = make();
        with_nodes(|nodes| nodes.shifted.insert(key, shifted));
        shifted
    })
}

/// The one node for `op` and `args`, which have that `hash`. If there is none yet, `make` gives it, from its number.
pub(crate) fn find_or_make(op: Op, args: &[Expr], hash: u64, make: impl FnOnce(usize) -> Node) -> &'static Node {
    // SAFETY: the process's arena is never dropped, and whoever enters another vouches for the uses of its nodes.
    let read = |node: NonNull<Node>| -> &'static Node { unsafe { node.as_ref() } };
    with_nodes(|nodes| {
        let number = nodes.table.len();
        let is_it = |&(known, node): &(u64, _)| known == hash && read(node).op == op && *read(node).args == *args;
        let entry = nodes.table.entry(hash, is_it, |&(known, _)| known);
        let &(_, node) = entry.or_insert_with(|| (hash, Box::leak(Box::new(make(number))).into())).get();
        read(node)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ExprInternals;

    #[test]
    fn an_arena_holds_only_what_is_made_in_it_and_goes_with_its_last_user() {
        let arena = Arena::default();
        let outside = Expr::time() + 17.25;
        let alive = Arc::downgrade(&arena.0);
        let count = || alive.upgrade().map(|nodes| nodes.lock().unwrap().table.len());
        // SAFETY: only numbers leave the arena.
        let (shape, inside) = unsafe { arena.enter(|| ((Expr::time() + 17.25).shape(), count())) };
        assert_eq!((shape, inside, count()), (outside.shape(), Some(3), None));
        assert!(Expr::time() + 17.25 == outside);
    }
}
