//! The framework that thorns plug into. It knows no physics and no thorn.
//!
//! Thorns use `cereus-framework`, which lists the part of this crate that stays. The rest serves the drivers, the
//! checkpoints and the command line, and may change in any release.

mod after_run;
mod bin;
mod calendar;
mod capability;
mod clock;
mod communicator;
mod context;
mod directory;
mod doubt;
mod equations;
mod error;
mod graph;
mod grid;
mod integrator;
mod lagrange;
mod lowering;
mod memory;
mod parameters;
mod ranks;
mod region;
mod routine;
mod run;
mod schedule;
mod shared_files;
mod source;
mod span;
mod spares;
mod state;
mod stencils;
mod thorn;
mod timers;
mod variable;
mod vectorised;
mod wording;

pub mod driver;
pub mod exchange;
pub mod functions;
pub mod hierarchy;

pub use after_run::{AfterRun, History, Outcome, Replay, RunSize};
pub use bin::Bin;
pub use calendar::Calendar;
pub use capability::{Capability, Hint};
pub use cereus_compiler::tensor::{Down, Tensor, Up, neighbour, roughness, subcycles};
pub use cereus_compiler::{Evaluator, Expr, Function, Portable, Stencils, math, portable};
pub use clock::{CLOCK, Clock, Goal, StepRule};
pub use context::Context;
pub use directory::Segment;
pub use doubt::{Blame, Doubt, UPKEEP};
pub use equations::{Equations, Operand};
pub use error::{Error, Result};
pub use grid::{Boundary, GRID, Grid};
pub use integrator::{INTEGRATOR, Integrator};
pub use ndarray;
pub use parameters::{Auto, Formula, Located, Named, PerAxis, PerFace};
pub use ranks::Ranks;
pub use region::Region;
pub use routine::Routine;
pub use serde;
pub use shared_files::SharedFiles;
pub use span::Span;
pub use state::{Frozen, Kept, OwnRows, Rows};
pub use stencils::{DISSIPATION_FACTOR, STENCILS};
pub use thorn::{Setup, StoredRun, Thorn};
pub use variable::{Component, Declaration, Variable};
pub use vectorised::{BATCH, Batch, Vectorised};
pub use wording::rounded;

/// What the program around the framework needs.
pub mod host {
    pub use crate::capability::CapabilityName;
    pub use crate::directory::{Directory, Earlier, Reuse};
    pub use crate::doubt::quietly;
    pub use crate::memory::limit as memory_limit;
    pub use crate::parameters::{
        Field, Json, Kind, Limits, Node, ParameterFile, Value, read_document, read_text, to_yaml,
    };
    pub use crate::run::{AfterRunTask, Archive, BoxValues, Past, Physics, Reading, Simulation, Stepper};
    pub use crate::schedule::{Entry, Outline};
    pub use crate::source::{Location, Source};
    pub use crate::state::{Globals, Inventory, RowTable, Snapshot, Waypoints};
    pub use crate::thorn::{Choice, Registration, offer_variables};
    pub use crate::timers::Timers;
    pub use crate::variable::Legend;
    pub use crate::wording::{format_bytes, nearest};
}

/// What the macros expand to.
#[doc(hidden)]
pub mod __language {
    pub use crate::equations::{Equations, Operand, Target, divide, multiply, negate};
    pub use crate::functions::*;
    pub use crate::parameters::{Field, Json, Kind, Limits, Node, Table, Value, read_choice};
    pub use crate::thorn::Registration;
    pub use cereus_compiler::Expr;
    pub use cereus_compiler::tensor::*;
    pub use cereus_compiler::weno::weno;
    pub use cereus_macros::{equations_in, variables_in};
    pub use inventory::submit;
}
