//! How a particle moves.
//!
//! Baumgarte and Shapiro, *Numerical Relativity* (Cambridge University Press, 2010).

use cereus_framework::functions::sqrt;
use cereus_framework::{Bin, Equations, Expr, Kept, Rows, Setup, equations, variables};
use cereus_interfaces::spacetime::{alpha, beta, gt_inv, psi};

use crate::motion::{Motion, u, x};
use crate::spline::Spline;

variables! {
    /// The inverse metric γ^ij.
    pub(crate) gamma_inv[^i, ^j]: symmetric, named("particles: inverse metric"), stem("particles: inverse metric_");
}

/// The geodesic equation, with the Lorentz factor `w`. The fields and their differences are those at the particle.
fn geodesic(w: Expr) -> Equations {
    equations! {
        dt(x[^i]) = alpha * gamma_inv[^i, ^j] * u[j]/w - beta[^i];
        dt(u[i]) = -w * d[i](alpha) + u[j] * d[i](beta[^j]) - alpha/(2 * w) * (u[j] * u[k]) * d[i](gamma_inv[^j, ^k]);
    }
}

pub(crate) fn motion(setup: &mut Setup, spline: Spline) -> Motion {
    setup.equations(Bin::Rhs, "inverse_metric", equations! { gamma_inv[^i, ^j] = psi^2 * gt_inv[^i, ^j]; });
    let squared: Expr = (0..9).map(|n| gamma_inv.at(&[n / 3, n % 3]) * u.at(&[n / 3]) * u.at(&[n % 3])).sum();
    let w = sqrt(1.0 + squared);
    let fields = [alpha.components(), beta.components(), gamma_inv.components()];
    Motion::new(
        Rows::new("particles"),
        Kept::new("particles::push_and_deposit"),
        spline,
        &geodesic(w),
        w,
        &fields.concat(),
    )
}
