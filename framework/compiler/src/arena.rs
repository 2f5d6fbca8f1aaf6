//! Where expression nodes live: for as long as the process, or for as long as an [`Arena`].
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::ptr::NonNull;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::expr::Node;
use crate::{Expr, Op};

#[derive(Default)]
struct Nodes(FxHashMap<(Op, Box<[Expr]>), NonNull<Node>>);

// SAFETY: the pointers stand for boxes of nodes, which never change and are `Send`.
unsafe impl Send for Nodes {}

impl Drop for Nodes {
    fn drop(&mut self) {
        // SAFETY: each came from a box. Every thread has left the arena, so by the terms of `Arena::enter` no
        // expression refers to it any more. Dropping the keys reads no node.
        self.0.values().for_each(|node| drop(unsafe { Box::from_raw(node.as_ptr()) }));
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

/// The one node for `op` and `args`, which `make` gives if there is none yet.
pub(crate) fn find_or_make(op: Op, args: &[Expr], make: impl FnOnce() -> Node) -> &'static Node {
    OF_THREAD.with_borrow(|own| {
        let mut nodes = own.as_ref().unwrap_or(&OF_PROCESS).0.lock().unwrap_or_else(PoisonError::into_inner);
        let node = nodes.0.entry((op, args.into())).or_insert_with(|| Box::leak(Box::new(make())).into());
        // SAFETY: the process's arena is never dropped, and whoever enters another vouches for the uses of its nodes.
        unsafe { node.as_ref() }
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
        let count = || alive.upgrade().map(|nodes| nodes.lock().unwrap().0.len());
        // SAFETY: only numbers leave the arena.
        let (shape, inside) = unsafe { arena.enter(|| ((Expr::time() + 17.25).shape(), count())) };
        assert_eq!((shape, inside, count()), (outside.shape(), Some(3), None));
        assert!(Expr::time() + 17.25 == outside);
    }
}
