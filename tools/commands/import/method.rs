//! Makes the new file state its whole method. Whatever Cereus would choose for it, Cactus would not have done.

use std::path::Path;

use cereus_core::host::{Kind, ParameterFile, Registration, Simulation, quietly, to_yaml};
use cereus_core::{Result, StepRule};
use serde_json::Value;

use super::new_file::{Thorns, one_line};
use super::parfile::Parfile;

/// The path of the spectrum, if no file is there.
fn missing_spectrum(thorns: &Thorns) -> Option<&str> {
    thorns.get("power_spectrum")?["file"].as_str().filter(|path| !Path::new(path).is_file())
}

/// Makes the checks of `cereus check`, other than that of this machine's memory. Unless it `may_choose`, no thorn is
/// added, and each `auto` has its plain value.
fn set_up(old: &Parfile, thorns: &Thorns, may_choose: bool) -> Result<Simulation> {
    let mut parameters = Value::Object(thorns.clone());
    if missing_spectrum(thorns).is_some()
        && let Value::Object(spectrum) = &mut parameters["power_spectrum"]
    {
        spectrum.remove("file");
        spectrum.insert("formula".into(), "0".into());
    }
    let mut file = ParameterFile::from_text(&format!("{} (as imported)", old.name()), &to_yaml(&parameters))?;
    if !may_choose {
        file.keep_choices(parameters);
    }
    // Forecasts and warnings come with the new file, once its spectrum is in place.
    quietly(|| Simulation::new(&file))
}

/// Checks the thorns, gives each `auto` among their parameters a value, and turns down the thorns that would join them.
pub(super) fn state(old: &Parfile, thorns: &mut Thorns) -> Result<()> {
    if let Some(path) = missing_spectrum(thorns) {
        old.note(format!("There is no spectrum at \"{}\". Set power_spectrum.file before the run.", one_line(path)));
    }
    let plain = set_up(old, thorns, false)?;
    for (name, stated) in thorns.iter_mut() {
        let fields = Registration::find(name).into_iter().flat_map(Registration::fields);
        for field in fields.filter(|field| matches!(field.kind, Kind::Auto(_))) {
            let value = &plain.parameters()[name][field.name];
            if stated[field.name].is_null() && !value.is_null() {
                stated[field.name] = value.clone();
            }
        }
    }
    loop {
        let chosen = set_up(old, thorns, true)?;
        let count = thorns.len();
        // Where a Courant number alone would be taken for an adaptive step, the step itself is stated.
        if let (StepRule::Fixed(step), StepRule::Adaptive(_)) = (plain.clock().rule, chosen.clock().rule) {
            thorns["time"].as_object_mut().map(|time| time.shift_remove("courant"));
            thorns["time"]["step"] = step.into();
        }
        let joined = chosen.choices().iter().filter(|choice| !plain.parameters()[choice.thorn].is_object());
        thorns.extend(joined.map(|choice| (choice.thorn.to_owned(), false.into())));
        if thorns.len() == count {
            return Ok(());
        }
    }
}
