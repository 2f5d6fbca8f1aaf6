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
    /// The square of the speed of the gauge's waves, measured with γ̄_ij. Light has a squared speed of α²ψ².
    pub speed_squared: Option<Expr>,
    /// The rate at which the lapse or the shift decays by itself, which limits the time step too.
    pub damping: f64,
    /// The gauge's equation, by which an exact solution is known to be in this gauge.
    pub condition: Option<Condition>,
    /// The mean that is subtracted from K before K drives the lapse, if any is. As a variable it has the default 0.
    pub mean: Option<Expr>,
    /// The lapse's rate of change (∂_t − β^k ∂_k) α, if it is known.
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
    /// The name of the thorn that imposes the condition.
    pub thorn: &'static str,
    /// For each component of the condition, its terms on an exact solution. They add up to zero if it holds.
    pub terms: Rc<dyn Fn(&Slice) -> Terms>,
}
