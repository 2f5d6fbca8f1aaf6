//! How a kernel finds its values in memory.

use crate::Op;

/// A kernel works on a multiple of this many points, so rows are padded to it.
pub const LANES: usize = 8;

/// Where the value for a row's first point lies: `offset` numbers past one of the pointers that a kernel is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Address {
    /// The number of the pointer.
    pub pointer: usize,
    /// The distance from that pointer, in numbers.
    pub offset: isize,
}

/// The rows that a kernel is compiled for.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    /// The most points in a row, if the rows will be given in the order of y, after a lead-in. Neighbouring points can
    /// then share work.
    pub in_order: Option<usize>,
    /// Gives the address of each load and coordinate.
    pub locate: &'a dyn Fn(Op) -> Address,
    /// What later rows will need.
    pub prefetch: Prefetch<'a>,
}

/// Addresses to fetch into the cache. They need not be valid.
#[derive(Clone, Copy, Default)]
pub struct Prefetch<'a> {
    /// Addresses that are fetched in each pass of the loop, and advance with the points.
    pub along: &'a [Address],
    /// Addresses that are fetched once, and count from the end of the row.
    pub at_end: &'a [Address],
}
