//! Rows of numbers that a thorn keeps beside the grid, as particles are.

use std::cell::RefCell;
use std::rc::Rc;

use cereus_compiler::intern;

/// The name of a table with `N` numbers in a row, of which each process holds some rows.
///
/// A table suits what is large and spread over the processes, as moving points are. A routine that declares it with
/// [`carries`](crate::Routine::carries) puts it into checkpoints, and [`Context::rows`](crate::Context::rows) opens it.
/// After a resume the rows come on any process and in any order, so give each an identifier.
#[derive(Clone, Copy)]
pub struct Rows<const N: usize>(&'static str);

impl<const N: usize> Rows<N> {
    /// The table of that name, which is a plural noun that no other thorn uses.
    pub fn new(name: &str) -> Rows<N> {
        const { assert!(N > 0, "a row has at least one number") };
        Rows(intern(name))
    }

    /// The table's name in messages and checkpoints.
    pub fn name(self) -> &'static str {
        self.0
    }
}

/// What a routine has declared of some rows.
#[derive(Clone, Copy)]
pub(crate) struct RowsDeclared {
    pub name: &'static str,
    pub width: usize,
    /// The rows of all processes together, as far as they are known before the run.
    pub expected: f64,
}

impl RowsDeclared {
    pub fn bytes(&self) -> f64 {
        self.expected * (self.width * size_of::<f64>()) as f64
    }
}

/// One process's rows, as the state holds them.
#[derive(Clone, Default)]
pub struct RowTable {
    /// How many numbers a row has, or 0 while a routine has the rows open. The numbers are stored bit for bit.
    pub width: usize,
    /// See [`OwnRows::groups`].
    pub groups: Vec<Vec<f64>>,
    /// See [`OwnRows::is_arranged`].
    pub is_arranged: bool,
}

impl RowTable {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.groups.iter().map(Vec::len).sum::<usize>() / self.width
    }
}

/// This process's share of some [`Rows`]. The rows go back into the state when this is dropped, which must happen
/// before the routine returns.
pub struct OwnRows<const N: usize> {
    /// Whole rows, one after another, in whatever groups their thorn likes.
    pub groups: Vec<Vec<f64>>,
    /// Whether the rows are as their thorn has sorted them, into groups or among the processes. The thorn sets this,
    /// and a resume clears it.
    pub is_arranged: bool,
    home: Rc<RefCell<RowTable>>,
}

impl<const N: usize> OwnRows<N> {
    /// Takes the rows out of their table in the state.
    pub(crate) fn take(home: &Rc<RefCell<RowTable>>) -> OwnRows<N> {
        let RowTable { groups, is_arranged, .. } = home.take();
        OwnRows { groups, is_arranged, home: Rc::clone(home) }
    }

    /// Iterates over this process's rows.
    pub fn iter(&self) -> impl Iterator<Item = &[f64; N]> {
        self.groups.iter().flat_map(|group| group.as_chunks().0)
    }

    /// Iterates over this process's rows, and lets each be changed.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut [f64; N]> {
        self.groups.iter_mut().flat_map(|group| group.as_chunks_mut().0)
    }

    /// Adds a row to the last group.
    pub fn push(&mut self, row: [f64; N]) {
        match self.groups.last_mut() {
            Some(group) => group.extend(row),
            None => self.groups.push(row.into()),
        }
    }
}

impl<const N: usize> Drop for OwnRows<N> {
    fn drop(&mut self) {
        let groups = std::mem::take(&mut self.groups);
        self.home.replace(RowTable { width: N, groups, is_arranged: self.is_arranged });
    }
}
