//! What other thorns need to know of the choice of lapse and shift.

use std::rc::Rc;

use cereus_framework::{Capability, Expr};

use crate::Slice;

/// The choice of the lapse. Without a provider it is 1.
pub const LAPSE: Capability<Gauge> = Capability::new("lapse", "the choice of the lapse");
/// The choice of the shift. Without a provider it is 0.
pub const SHIFT: Capability<Gauge> = Capability::new("shift", "the choice of the shift");

/// A choice of the lapse or of the shift. The default is one that is given, and not evolved.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Gauge {
    /// The square of the speed of its waves, measured with γ̄_ij. That of light is α²ψ².
    pub speed_squared: Option<Expr>,
    /// The rate at which it decays by itself, which limits the time step too.
    pub damping: f64,
    /// Its equation, by which an exact solution is known to be in this gauge.
    pub condition: Option<Condition>,
    /// The mean that is taken from K before it drives the lapse, if one is. As a variable it has the default 0.
    pub mean: Option<Expr>,
    /// (∂_t − β^k ∂_k) α, if that is known.
    pub rate: Option<Expr>,
}

impl Gauge {
    /// An evolved gauge, whose waves limit the time step if they are faster than light.
    pub fn evolved(speed_squared: Expr) -> Gauge {
        Gauge { speed_squared: Some(speed_squared), ..Gauge::default() }
    }
}

/// For each component of an equation, terms that add up to zero.
type Terms = Vec<Vec<Expr>>;

/// A gauge condition.
#[derive(Clone)]
pub struct Condition {
    /// The thorn that imposes it.
    pub thorn: &'static str,
    /// Its terms on an exact solution.
    pub terms: Rc<dyn Fn(&Slice) -> Terms>,
}
