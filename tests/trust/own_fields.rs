//! The watch looks at the fields of users' thorns too.

use cereus::framework::{Bin, Expr, Result, Setup, Thorn, equations, thorn, variables};

use super::{first_warning, warnings};
use crate::mpi::launch::Launch;
use crate::support::Sandbox;

variables! {
    /// A dye that spreads.
    dye;
    /// How much dye a point has seen. No stencil reads it, so it may be rough.
    stain;
}

thorn! {
    /// A wave of dye, of unit length, that diffuses.
    test_dye: Dye {}
    variables: [dye, stain];
}

impl Thorn for Dye {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let x = Expr::coordinate(0);
        setup.equations(Bin::InitialData, "start", equations! { dye = 2 + sin(2*PI*x); stain = cos(16*PI*x); });
        setup.equations(Bin::Rhs, "spread", equations! { dt(dye) = 0.01 * d[0, 0](dye); dt(stain) = dye; });
        Ok(())
    }
}

#[test]
fn a_users_field_that_the_grid_does_not_resolve_is_doubted() {
    let on = |cells: usize| {
        let sandbox = Sandbox::new(&format!(
            "thorns:
  grid: {{lower: 0, upper: 1, cells: [{cells}, 1, 1]}}
  time: {{start: 1, step: 0.01, steps: 2}}
  flrw: {{hubble: 2/3}}
  bssn: {{order: 4}}
  dust:
  test_dye:
"
        ));
        Launch::new(&sandbox, "").with_own_thorns().run().succeeded();
        sandbox
    };
    // The roughness of a wave of four cells is sin⁴(π/4) of it.
    first_warning(&on(4), &["your thorn's field, whose dye varies", "by 25%"]);
    assert_eq!(warnings(&on(16)), [""; 0]);
}
