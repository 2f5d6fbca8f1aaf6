//! McLachlan's and CosmoLapse's conditions for the lapse and the shift.

use cereus_core::{Error, Result};
use clap::ValueEnum;
use serde_json::{Value, json};

use super::matter::InitialData;
use super::new_file::Thorns;
use super::parfile::Parfile;

/// A floor on the lapse below this share of its initial value is never met before the dust's streams cross.
const HARMLESS_LAPSE_FLOOR: f64 = 1e-3;

/// Versions of CosmoLapse have had two equations under the same names, and nothing in a file tells them apart.
#[derive(Clone, Copy, ValueEnum)]
pub(super) enum FbmPower {
    /// ∂_t α = −fBM K
    #[value(name = "0")]
    Zero = 0,
    /// ∂_t α = −α² fBM K, as from May 2025 to May 2026
    #[value(name = "2")]
    Two = 2,
}

/// One of McLachlan's switches, which its `outdated` name overrides, with the key that decides it.
fn switch(file: &Parfile, name: &str, outdated: &str, default: i32) -> Result<(bool, String)> {
    let [key, outdated] = [name, outdated].map(|name| format!("ML_BSSN::{name}"));
    let key = if file.real(&outdated, -1.0)? == -1.0 { key } else { outdated };
    Ok((file.integer(&key, default)? != 0, key))
}

fn require_switch(file: &Parfile, (is_on, key): (bool, String), wanted: bool, why: &str) -> Result<()> {
    if is_on == wanted { Ok(()) } else { Err(file.refuse(&key, &format!("it must be {}: {why}", u8::from(wanted)))) }
}

/// McLachlan evolves the lapse and the shift by its own parameters, whatever ADMBase says of their evolution.
/// So ADMBase's default of "static" says nothing of what is meant, but a "static" that is written out does.
fn check_method(file: &Parfile, variable: &str, changes: bool, coefficient: &str) -> Result<()> {
    let key = format!("ADMBase::{variable}_evolution_method");
    if file.keyword(&key, "ML_BSSN", &["ML_BSSN", "static"])? == "static" && changes {
        let why = format!(
            "McLachlan evolves the {variable} all the same, unless ML_BSSN::{coefficient} is 0; make the two agree"
        );
        return Err(file.refuse(&key, &why));
    }
    file.keyword(&format!("ADMBase::dt{variable}_evolution_method"), "static", &["ML_BSSN", "static"])?;
    file.keyword(&format!("ADMBase::initial_dt{variable}"), "none", &["none", "zero", "flrw"]).map(drop)
}

pub(super) fn translate(file: &Parfile, data: InitialData, power: Option<FbmPower>, thorns: &mut Thorns) -> Result<()> {
    if power.is_some() && !has_fbm(file) {
        return Err(Error::input(format!(
            "--fbm-power has no effect, since {} sets no fBM of CosmoLapse",
            file.name()
        )));
    }
    if file.is_active("CosmoLapse") { cosmo_lapse(file, data, power, thorns) } else { mclachlan(file, data, thorns) }?;
    if !thorns.contains_key("bona_masso") && !thorns.contains_key("gamma_driver") {
        thorns.insert("geodesic_gauge".into(), json!({}));
    }
    Ok(())
}

fn has_fbm(file: &Parfile) -> bool {
    file.is_active("CosmoLapse") && ["CosmoLapse::fBMa", "CosmoLapse::fBMb"].iter().any(|key| file.sets(key))
}

/// The power of the lapse that multiplies the fBM which `key` sets.
fn fbm_power(file: &Parfile, key: &str, given: Option<FbmPower>) -> Result<f64> {
    let refusal = || {
        let why = "CosmoLapse has ∂_t α = −fBM K, but from May 2025 to May 2026 it had −α² fBM K under the same names";
        file.refuse(key, why).with_help("give --fbm-power 0 for the first, or --fbm-power 2 for the second")
    };
    given.map(|power| f64::from(power as u8)).ok_or_else(refusal)
}

fn mclachlan(file: &Parfile, data: InitialData, thorns: &mut Thorns) -> Result<()> {
    let driver = shift(file, data)?;
    // ∂_t α = −f αⁿ (K + alphaDriver (α − 1)), or with evolveA, −f αⁿ A.
    let f = file.real("ML_BSSN::harmonicF", 1.0)?;
    check_method(file, "lapse", f != 0.0, "harmonicF")?;
    if f != 0.0 {
        let evolves_rate = switch(file, "evolveA", "LapseACoeff", 0)?;
        require_switch(file, evolves_rate, false, "Cereus drives the lapse by K itself, which is another slicing")?;
        file.require("ML_BSSN::alphaDriver", 0.0, 0.0, "Cereus has no term that drives the lapse to 1")?;
    }
    check_floor(file, data)?;
    // Without `bona_masso`, Cereus's lapse is 1 whatever the initial data say.
    if f != 0.0 || !data.has_unit_lapse {
        if driver.is_some() {
            let advects = switch(file, "advectLapse", "LapseAdvectionCoeff", 1)?;
            require_switch(file, advects, true, "Cereus advects the lapse along the shift")?;
        }
        thorns.insert("bona_masso".into(), json!({"f": f, "n": file.real("ML_BSSN::harmonicN", 2.0)?}));
    }
    thorns.extend(driver.map(|driver| ("gamma_driver".into(), driver)));
    Ok(())
}

fn check_floor(file: &Parfile, data: InitialData) -> Result<()> {
    if file.peek("ML_BSSN::minimumLapse", 0.0)? > HARMLESS_LAPSE_FLOOR * data.background_lapse {
        return Err(file.refuse("ML_BSSN::minimumLapse", "Cereus's floor is a share of the mean lapse; see bssn.floor"));
    }
    Ok(())
}

/// CosmoLapse overwrites McLachlan's rates. Its two known versions name their parameters differently.
fn cosmo_lapse(file: &Parfile, data: InitialData, power: Option<FbmPower>, thorns: &mut Thorns) -> Result<()> {
    let key = |name: &str| format!("CosmoLapse::{name}");
    let is_newer = has_fbm(file);
    if !is_newer && !file.sets(&key("alphaF")) {
        let why = "the versions of CosmoLapse that have neither it nor fBMb have other slicings, which are not known";
        return Err(file.refuse(&key("alphaF"), why));
    }
    // ∂_t α = −F α^N (K − Kexpression)/Knorm, or −α^power (fBMa + fBMb α^fBMc)(Ka − Kb).
    let (f, n) = match (is_newer, is_newer && file.real(&key("fBMb"), 0.0)? == 0.0) {
        (false, _) => (file.real(&key("alphaF"), 0.0)?, file.real(&key("alphaN"), 1.0)?),
        (true, true) => (file.real(&key("fBMa"), 0.0)?, 0.0),
        (true, false) => {
            file.require(&key("fBMa"), 0.0, 0.0, "Cereus drives the lapse by one power of it")?;
            (file.real(&key("fBMb"), 0.0)?, file.real(&key("fBMc"), 0.0)?)
        }
    };
    let factor = key(if file.sets(&key("fBMb")) { "fBMb" } else { "fBMa" });
    let n = if is_newer && f != 0.0 { n + fbm_power(file, &factor, power)? } else { n };
    let [other, background] =
        if is_newer { ["KaExpression", "KbExpression"] } else { ["Knorm", "Kexpression"] }.map(key);
    let only_those = "Cereus drives the lapse by K, or by its excess over the background's";
    file.require(&other, 0.0, 0.0, only_those)?;
    let subtracts = match file.integer(&background, 0)? {
        choice @ 0..=1 => choice == 1 && f != 0.0,
        _ => return Err(file.refuse(&background, only_those)),
    };
    file.require("ML_BSSN::shiftGammaCoeff", 0.0, 0.0, "only some versions of CosmoLapse overwrite the shift")?;
    file.keyword("ADMBase::initial_shift", "zero", &["zero", "none", "flrw", "CT_Dust"])?;
    check_method(file, "lapse", false, "")?;
    check_method(file, "shift", false, "")?;
    check_floor(file, data)?;
    let has_lapse = f != 0.0 || !data.has_unit_lapse;
    if has_lapse {
        thorns.insert("bona_masso".into(), json!({"f": f, "n": n}));
    }
    if subtracts {
        thorns["bona_masso"]["subtract_mean"] = true.into();
        file.note(
            "CosmoLapse takes the background's K at each point's own proper time from K, and Cereus takes the mean of \
             K over the box. Both keep the lapse of a homogeneous universe as it is, but the slices differ in a \
             collapse.",
        );
    }

    // ∂_t β^i = Xi1 B^i and ∂_t B^i = Xi α^P ∂_t Γ̄^i − Eta B^i.
    let xi = key(if is_newer { "betaXi2" } else { "betaXi" });
    let coefficient = file.real(&xi, 0.0)? * if is_newer { file.real(&key("betaXi1"), 0.0)? } else { 1.0 };
    if coefficient == 0.0 {
        return Ok(());
    }
    if coefficient != COEFFICIENT {
        return Err(file.refuse(&xi, ONE_DRIVER));
    }
    if is_newer {
        file.require(&key("varyingEta"), 0.0, 0.0, ONE_DRIVER)?;
    }
    for name in ["betaFullLieDeriv"].into_iter().chain((f != 0.0).then_some("alphaFullLieDeriv")) {
        file.require(&key(name), 0.0, 1.0, "Cereus advects the lapse and the shift along the shift")?;
    }
    let power = file.real(&key("betaP"), 1.0)?;
    thorns.insert(
        "gamma_driver".into(),
        with_b(file.real(&key("betaEta"), 0.0)?, if has_lapse { power } else { 0.0 }, data),
    );
    Ok(())
}

const COEFFICIENT: f64 = 0.75;
const ONE_DRIVER: &str = "Cereus's shift conditions have the coefficient 3/4, a constant η, and all terms of advection";

/// The parameters of `gamma_driver` for a driver with B^i, which starts from 0. Without a power of the lapse, B^i
/// integrates to Γ̄^i − 4ηβ^i/3 less the initial Γ̄^i, so conformally flat data need none.
fn with_b(eta: f64, power: f64, data: InitialData) -> Value {
    match power {
        0.0 if data.is_conformally_flat => json!({"eta": eta}),
        0.0 => json!({"eta": eta, "second_order": true}),
        _ => json!({"eta": eta, "second_order": true, "lapse_power": power}),
    }
}

/// The parameters of `gamma_driver`, unless the shift stays zero.
fn shift(file: &Parfile, data: InitialData) -> Result<Option<Value>> {
    file.keyword("ADMBase::initial_shift", "zero", &["zero", "none", "flrw", "CT_Dust"])?;
    file.require("ML_BSSN::shiftFormulation", 0.0, 0.0, ONE_DRIVER)?;
    let changes = file.real("ML_BSSN::shiftGammaCoeff", 0.0)? != 0.0;
    check_method(file, "shift", changes, "shiftGammaCoeff")?;
    if !changes {
        return Ok(None);
    }
    file.require("ML_BSSN::shiftGammaCoeff", 0.0, COEFFICIENT, ONE_DRIVER)?;
    for name in ["shiftAlphaPower", "useSpatialBetaDriver", "useSpatialShiftGammaCoeff", "fixAdvectionTerms"] {
        file.require(&format!("ML_BSSN::{name}"), 0.0, 0.0, ONE_DRIVER)?;
    }
    require_switch(file, switch(file, "advectShift", "ShiftAdvectionCoeff", 1)?, true, ONE_DRIVER)?;
    let damping = file.real("ML_BSSN::betaDriver", 0.0)?;
    // Without B^i, the rate of β^i is C (Γ̄^i − betaDriver β^i).
    let has_b = switch(file, "evolveB", "ShiftBCoeff", 1)?.0;
    Ok(Some(if has_b { with_b(damping, 0.0, data) } else { json!({"eta": COEFFICIENT * damping}) }))
}
