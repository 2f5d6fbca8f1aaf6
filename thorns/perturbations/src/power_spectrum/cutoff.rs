//! Where a random field ends.

use cereus_fourier::nyquist;
use cereus_framework::values::{Json, Kind, Limits, Node, Value};
use cereus_framework::{GRID, Result, Setup, rounded};

use crate::forecast;

/// The greatest wavenumber in h/Mpc, unless the field has all that the grid can hold.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cutoff(pub Option<f64>);

const NONE: &str = "none";

impl Value for Cutoff {
    fn kind() -> Kind {
        Kind::Number
    }

    fn read(node: &Node, limits: &Limits) -> Result<Cutoff> {
        match String::read(node, limits).is_ok_and(|text| text.eq_ignore_ascii_case(NONE)) {
            true => Ok(Cutoff(None)),
            false => match f64::read(node, limits) {
                Ok(k) => Ok(Cutoff(Some(k))),
                Err(error) => Err(error.with_help("give a wavenumber in h/Mpc, `none` or `auto`")),
            },
        }
    }

    fn canonical(&self) -> Json {
        self.0.map_or(NONE.into(), Json::from)
    }
}

/// The cut-off of a run that does not state it, and the reason. `unit` is the grid's unit of length in Mpc/h.
pub(super) fn choose(setup: &Setup, unit: f64) -> Result<(Cutoff, String)> {
    if forecast::goes_below_the_grid(setup) {
        return Ok((Cutoff(None), "particles make use of short waves, even where the grid weakens them".into()));
    }
    let greatest = forecast::resolved_wavenumber(setup)?;
    let nyquist = nyquist(&setup.require(GRID)?);
    if greatest >= nyquist {
        return Ok((Cutoff(None), "the grid holds only the longest waves".into()));
    }
    // No mode lies on the edge of a shell, so the last digits do not count.
    let plain = format!("{:.5e}", greatest / unit).parse().unwrap_or(greatest / unit);
    let reason = format!("the grid would spoil waves of fewer than {} cells", rounded(2.0 * nyquist / greatest, 2));
    Ok((Cutoff(Some(plain)), reason))
}
