//! Which variables a file of plain arrays gives.

use std::path::Path;

use cereus_framework::{Component, Setup};
use cereus_interfaces::field::{Pi, SCALAR_FIELD, phi};
use cereus_interfaces::matter::{FLUID, eps, rho, vel};
use cereus_interfaces::spacetime::{LAPSE, SHIFT, alpha, beta, curv, gamma};

use super::fault::{Fault, open, unreadable};

/// The names of all that is not a group at the top of the file.
fn dataset_names(path: &Path) -> Result<Vec<String>, Fault> {
    let file = open(path)?;
    Ok(file.member_names().map_err(unreadable)?.into_iter().filter(|name| file.group(name).is_err()).collect())
}

/// The components that the datasets stand for, if they are the ones that this run needs.
pub(super) fn choose(path: &Path, setup: &Setup) -> Result<Vec<Component>, Fault> {
    let names = dataset_names(path)?;
    let fluid = setup.get(FLUID);
    let has_fluid = fluid.is_some();
    let has_pressure = fluid.is_some_and(|fluid| fluid.adiabatic_index.is_some());
    // Each variable, whether the run needs it, and the thorn without which it would have no effect.
    let unless = |is_used: bool, thorn: &'static str| (!is_used).then_some(thorn);
    let variables = [
        (gamma.components(), true, None),
        (curv.components(), true, None),
        (rho.components(), has_fluid, unless(has_fluid, "`dust`, `ideal_fluid` or `barotropic_fluid`")),
        (vel.components(), false, unless(has_fluid, "`dust`, `ideal_fluid` or `barotropic_fluid`")),
        (eps.components(), has_pressure, unless(has_pressure, "`ideal_fluid`")),
        (phi.components(), false, unless(setup.get(SCALAR_FIELD).is_some(), "`klein_gordon`")),
        (Pi.components(), false, unless(setup.get(SCALAR_FIELD).is_some(), "`klein_gordon`")),
        (alpha.components(), false, unless(setup.get(LAPSE).is_some(), "`bona_masso`")),
        (beta.components(), false, unless(setup.get(SHIFT).is_some(), "`gamma_driver`")),
    ];
    let known: Vec<&str> = variables.iter().flat_map(|(components, ..)| components).map(|part| part.name()).collect();
    if let Some(name) = names.iter().find(|name| !known.contains(&name.as_str())) {
        let help = format!("the names are {}; keep anything else in a group, which is not read", known.join(", "));
        return Err(Fault::new(format!("unknown dataset `{name}`")).with_help(help));
    }
    let mut chosen = Vec::new();
    for (components, is_needed, missing_thorn) in variables {
        let (present, absent): (Vec<Component>, Vec<Component>) =
            components.into_iter().partition(|component| names.iter().any(|name| name == component.name()));
        if let (Some(first), Some(thorn)) = (present.first(), missing_thorn) {
            let fault = Fault::new(format!("the dataset `{}` would have no effect in this run", first.name()));
            return Err(fault.with_help(format!("list the thorn {thorn}, or leave the dataset out")));
        }
        if let Some(first) = absent.first().filter(|_| is_needed || !present.is_empty()) {
            let fault = Fault::new(format!("the dataset `{}` is missing", first.name()));
            return Err(
                fault.with_help(format!("one number will do for all points, as in file[\"{}\"] = 0.0", first.name()))
            );
        }
        chosen.extend(present);
    }
    Ok(chosen)
}
