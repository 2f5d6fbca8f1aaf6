//! What is to be traced: who looks where, and what the rays need to know of the run.

use cereus_framework::{Error, Expr, choice};
use cereus_interfaces::Background;

use crate::healpix;
use crate::medium::{Medium, Vector};

choice! {
    /// How an observer or a source moves.
    pub(crate) Frame { Fluid = "fluid", Normal = "normal" }
}

/// Someone who looks, at the end of the run.
pub(crate) struct Observer {
    pub name: String,
    pub position: Vector,
}

/// Where each observer looks.
pub(crate) enum Sky {
    Whole(usize),
    Listed(Vec<Vector>),
}

/// All that a trace needs to know of a run's set-up.
pub(crate) struct Plan {
    pub observers: Vec<Observer>,
    pub sky: Sky,
    pub redshifts: Vec<f64>,
    pub frame: Frame,
    pub sources: Frame,
    /// The bytes that the user allows for slices in memory, and for waypoints on the disk.
    pub memory: Option<f64>,
    pub disk: Option<f64>,
    /// The values of a [`Medium`], and the points along each axis that they are interpolated from.
    pub fields: Vec<Expr>,
    pub width: usize,
    /// The inverse of the longest time between two slices.
    pub pace: Expr,
    /// The box's proper volume in cells, and the background's redshift or else NaN.
    pub epoch: [Expr; 2],
    /// The base level's cells in a unit of length, or 0 along an axis on which nothing varies.
    pub cells_in_a_length: Vector,
    pub is_refined: bool,
    pub may_have_holes: bool,
    /// The run's background, if it gives distances to compare with.
    pub background: Option<Background>,
    pub expected_steps: Option<u64>,
    pub expected_stride: u64,
    /// An error that points at the thorn.
    pub at: Error,
}

impl Frame {
    /// The frame's u_i.
    pub(crate) fn of(self, medium: &Medium) -> Vector {
        if self == Frame::Fluid { medium.velocity } else { [0.0; 3] }
    }
}

impl Sky {
    pub fn side(&self) -> Option<usize> {
        if let Sky::Whole(side) = self { Some(*side) } else { None }
    }

    pub fn rays(&self) -> usize {
        match self {
            Sky::Whole(side) => 12 * side * side,
            Sky::Listed(directions) => directions.len(),
        }
    }

    /// The unit vector of a ray.
    pub fn direction(&self, ray: usize) -> Vector {
        match self {
            Sky::Whole(side) => healpix::direction(*side, ray),
            Sky::Listed(directions) => directions[ray],
        }
    }
}

impl Plan {
    /// The rays of all observers.
    pub fn rays(&self) -> usize {
        self.observers.len() * self.sky.rays()
    }

    pub(crate) fn refusal(&self, message: String) -> Error {
        self.at.clone().with_message(format!("rays: {message}"))
    }
}
