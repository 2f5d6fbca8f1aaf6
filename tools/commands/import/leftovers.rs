//! What becomes of the thorns and settings that the import has not used.
//!
//! Only what [`harmless`] lists is dropped. Anything else may change the physics, and is refused.

use cereus_core::host::Location;
use cereus_core::{Error, Result};

use super::grid::AXES;
use super::harmless;
use super::parfile::Parfile;

/// At most this many further refusals are named beside the first.
const MOST_NAMED: usize = 20;

/// Accepts the settings that ask for the absence of something that Cereus does not have.
fn accept_absences(file: &Parfile) -> Result<()> {
    for field in ["Bvec", "Avec", "Aphi", "Y_e", "Abar", "temperature", "entropy"] {
        file.keyword(&format!("HydroBase::initial_{field}"), "none", &["none"])?;
        file.keyword(&format!("HydroBase::{field}_evolution_method"), "none", &["none"])?;
    }
    if file.flag("SummationByParts::use_dissipation", false)? {
        return Err(file.refuse("SummationByParts::use_dissipation", "only that of Dissipation or ML_BSSN is imported"));
    }
    let symmetries = AXES.map(|x| {
        [
            format!("ReflectionSymmetry::reflection_{x}"),
            format!("CartGrid3D::symmetry_{x}min"),
            format!("CartGrid3D::symmetry_{x}max"),
        ]
    });
    let others = ["Carpet::periodic", "Carpet::domain_from_multipatch"];
    for key in symmetries.as_flattened().iter().map(String::as_str).chain(others) {
        if file.flag(key, false)? {
            return Err(file.refuse(key, "Cereus does not have this, and to drop it would change the domain"));
        }
    }
    Ok(())
}

/// The dropped settings under each reason, or an error if anything is left that cannot be dropped.
pub(super) fn judge(file: &Parfile) -> Result<Vec<(&'static str, Vec<String>)>> {
    accept_absences(file)?;
    let mut dropped: Vec<(&str, Vec<String>)> = harmless::reasons().map(|reason| (reason, Vec::new())).collect();
    let mut refused: Vec<(String, &Location)> = Vec::new();
    for setting in file.unused() {
        let reason = harmless::reason(&setting.key);
        match dropped.iter_mut().find(|pair| Some(pair.0) == reason) {
            Some((_, settings)) => settings.push(setting.summary()),
            None => refused.push((setting.key.clone(), &setting.at)),
        }
    }
    let mut analysis = Vec::new();
    for (thorn, at) in &file.active {
        if !harmless::is_known(thorn) {
            refused.push((format!("the thorn {thorn}"), at));
        } else if harmless::is_lost_analysis(thorn) {
            analysis.push(thorn.as_str());
        }
    }
    if let Some(((first, at), others)) = refused.split_first() {
        let named: Vec<&str> = others.iter().take(MOST_NAMED).map(|pair| pair.0.as_str()).collect();
        let more = if named.is_empty() { String::new() } else { format!("; the same holds for {}", named.join(", ")) };
        let error =
            Error::input(format!("Cereus has nothing for {first}, and to drop it could change the physics")).at(at);
        return Err(error
            .with_help(format!("if it is not misspelt and you know that it does not, take it out of the file{more}")));
    }
    if !analysis.is_empty() {
        file.note(format!("Cereus does not do the analysis of {}.", analysis.join(", ")));
    }
    dropped.retain(|pair| !pair.1.is_empty());
    Ok(dropped)
}
