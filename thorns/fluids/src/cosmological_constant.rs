//! The cosmological constant Λ.

use cereus_framework::{Result, Setup, StoredRun, Thorn, thorn};
use cereus_interfaces::COSMOLOGICAL_CONSTANT;

thorn! {
    /// The one place where Λ is set; other thorns read it. Without this thorn it is zero.
    cosmological_constant: CosmologicalConstant {
        /// Λ, an inverse length squared.
        value: f64;
    }
    provides: [COSMOLOGICAL_CONSTANT];
}

impl Thorn for CosmologicalConstant {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.provide(COSMOLOGICAL_CONSTANT, self.value);
        Ok(())
    }

    fn recall(run: &mut StoredRun) -> Result<()> {
        run.provide(COSMOLOGICAL_CONSTANT, run.parameters::<CosmologicalConstant>()?.value);
        Ok(())
    }
}
