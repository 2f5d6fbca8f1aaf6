//! ICPertFLRW: ΛCDM with sines of the comoving curvature perturbation.

use cereus_framework::{Grid, Result};
use serde_json::json;

use super::{AXES, InitialData, Parfile, Thorns, age, agree, background, mode, require_periodic};

/// The modes that ICPertFLRW has along each axis.
const MODES: usize = 20;
/// ICPertFLRW's value of c/(100 km/s/Mpc), in Mpc.
const HUBBLE_LENGTH: f64 = 2997.9;

fn key(name: &str) -> String {
    format!("ICPertFLRW::ICPertFLRW_{name}")
}

/// The first release of ICPertFLRW has the keyword `expansion` in place of `Lambda`.
fn has_lambda(file: &Parfile) -> Result<bool> {
    if file.sets(&key("Lambda")) {
        file.flag(&key("Lambda"), true)
    } else {
        Ok(file.keyword(&key("expansion"), "LCDM", &["LCDM", "EdS"])? == "LCDM")
    }
}

pub(super) fn translate(file: &Parfile, grid: &Grid, thorns: &mut Thorns) -> Result<InitialData> {
    require_periodic(file, grid)?;
    for constant in ["G", "c"] {
        file.require(&key(constant), 1.0, 1.0, "Cereus works in units with G = c = 1")?;
    }
    let t = age(file)?;
    let today = file.positive(&key("h"), 0.6737)? / HUBBLE_LENGTH;
    let omega = if has_lambda(file)? { file.positive(&key("Omega_matter0"), 0.3147)? } else { 1.0 };
    if omega > 1.0 {
        return Err(file.refuse(&key("Omega_matter0"), "it must not be above 1"));
    }
    // (a/a₀)^(3/2) = (3/2) H₀ √Ω_m sinh(rate t)/rate
    let (lambda, rate) = (3.0 * (1.0 - omega) * today * today, 1.5 * today * (1.0 - omega).sqrt());
    let growth = 1.5 * today * omega.sqrt() * if rate > 0.0 { (rate * t).sinh() / rate } else { t };
    let scale_factor = (1.0 + file.real(&key("z_comoving_ref"), 0.0)?) * growth.powf(2.0 / 3.0);
    let hubble = today * (omega / (growth * growth) + (1.0 - omega)).sqrt();

    if !agree(file.real("CT_Dust::Lambda", lambda)?, lambda) {
        file.release("CT_Dust::Lambda");
        file.note(format!("Λ is {lambda:e}, with which ICPertFLRW overwrites CT_Dust::Lambda in Cactus too."));
    }
    background(thorns, hubble, scale_factor, lambda);

    let mut terms = Vec::new();
    for (n, axis) in (0..MODES).flat_map(|n| (0..3).map(move |axis| (n, axis))) {
        let [amplitude, wavelength, phase] =
            ["Amp", "lambda", "phi"].map(|name| key(&format!("{name}_{}[{n}]", AXES[axis])));
        let amplitude = file.real(&amplitude, 0.0)?;
        if amplitude != 0.0 {
            let sine = [amplitude, file.real(&wavelength, 1.0)?, file.real(&phase, 0.0)?];
            terms.push(mode(file, grid, &wavelength, axis, sine)?);
        }
    }
    let is_conformally_flat = terms.is_empty();
    if !terms.is_empty() {
        thorns.extend([("modes".into(), json!({"terms": terms})), ("comoving_data".into(), json!({}))]);
    }
    Ok(InitialData::synchronous(is_conformally_flat))
}
