//! What the state of a run consists of.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use super::kept::KeptValues;
use super::rows::RowTable;
use crate::driver::{Communicator, Driver, Mesh, Program, Uniforms};
use crate::lowering::Lowering;
use crate::{Calendar, Expr, Grid};

/// This process's share of a run between two steps.
pub(crate) struct State {
    pub grid: Grid,
    pub calendar: Calendar,
    pub mesh: Box<dyn Mesh>,
    pub communicator: Rc<dyn Communicator>,
    pub uniforms: Uniforms,
    pub iteration: u64,
    pub lowering: Lowering,
    pub inventory: Inventory,
    pub regridding: Regridding,
    /// The mirror images of each list of values that has been interpolated through mirrors.
    pub images: HashMap<Vec<Expr>, Rc<Images>>,
    pub kept: KeptValues,
    pub rows: BTreeMap<&'static str, Rc<RefCell<RowTable>>>,
}

/// The names of what a run remembers from one step to the next.
pub struct Inventory {
    /// The evolved components, by slot.
    pub evolved: Vec<&'static str>,
    /// The global variables that the initial data write.
    pub lasting: Vec<&'static str>,
    /// The global variables that Rust routines write. Each has no value until a routine first sets it.
    pub written: Vec<&'static str>,
    /// The typed values that thorns keep.
    pub kept: Vec<&'static str>,
}

impl Inventory {
    pub(super) fn globals(&self) -> impl Iterator<Item = &'static str> {
        self.lasting.iter().chain(&self.written).copied()
    }
}

/// What it takes to know the memory of another hierarchy, and to fill it.
pub(crate) struct Regridding {
    pub driver: Rc<dyn Driver>,
    pub program: Program,
    /// The uniforms of the initial data, for as long as new points take their values from the initial data.
    pub initial: Option<Uniforms>,
    /// Whether the state has yet to be completed.
    pub is_pending: bool,
}

/// Some values in the eight mirror images of the box.
pub(crate) struct Images {
    /// What differs among them by more than a sign.
    pub distinct: Vec<Expr>,
    /// For each image and each value, which of those it is and its sign.
    pub signed: Vec<Vec<(usize, f64)>>,
}
