//! Initial data from an HDF5 file.

mod source;
mod values;

use std::path::PathBuf;

use cereus_framework::driver::DRIVER;
use cereus_framework::{Bin, Component, GRID, Result, Setup, Thorn, choice, thorn};
use cereus_interfaces::matter::{FLUID, eps, rho, vel};
use cereus_interfaces::spacetime::{LAPSE, SHIFT, alpha, beta, curv, gamma};
use cereus_interfaces::{COSMOLOGY, INITIAL_DATA};

use crate::correction::CORRECTION;
use crate::given;
use source::Source;

choice! {
    /// The axes of an array, from the slowest index to the fastest.
    Axes { Xyz = "xyz", Zyx = "zyx" }
}

thorn! {
    /// Reads the initial data from an HDF5 file, such as h5py writes, and reports how far they violate the constraints.
    /// The datasets are gxx … gzz and kxx … kzz; rho for a fluid, and eps for one with pressure; and optionally
    /// `vel[0]` … `vel[2]`, alp, and betax … betaz. Each holds one number for each point of the grid, or one for all.
    file_data: FileData {
        /// The HDF5 file.
        file: PathBuf;
        /// The order of the arrays' indices: xyz for those made on numpy.meshgrid(x, y, z, indexing="ij"), and zyx for
        /// the order of Cereus's own output. It has no default, since a cube's shape cannot tell them apart.
        axes: Axes;
    }
    provides: [INITIAL_DATA];
    requires: [GRID];
    uses: [COSMOLOGY];
}

impl Thorn for FileData {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.later(move |setup| {
            let source = Source::new(self.file, self.axes, setup.require(GRID)?);
            let components = check(&source, setup).map_err(|fault| {
                let error = setup.error("file", format!("{}: {}", source.path.display(), fault.cause));
                fault.help.into_iter().fold(error, |error, help| error.with_help(help))
            })?;
            let written = components.clone();
            setup.routine(Bin::InitialData, "read", move |context| source.load(&components, context)).writes(written);
            if setup.get(CORRECTION).is_none() {
                given::schedule(setup, false);
            }
            Ok(())
        });
        Ok(())
    }
}

/// What is wrong with a file.
struct Fault {
    cause: String,
    help: Option<String>,
}

impl Fault {
    fn new(cause: impl Into<String>) -> Fault {
        Fault { cause: cause.into(), help: None }
    }

    fn with_help(self, help: impl Into<String>) -> Fault {
        Fault { help: Some(help.into()), ..self }
    }
}

/// Checks the whole file, and gives the components to read from it.
fn check(source: &Source, setup: &Setup) -> std::result::Result<Vec<Component>, Fault> {
    let file = source.open()?;
    let components = choose(&source::dataset_names(&file)?, setup)?;
    let datasets = source.datasets(&file, &components)?;
    // One process is enough, and a thousand that each read the whole file would be far too many.
    if setup.get(DRIVER).is_none_or(|driver| driver.communicator().rank() == 0) {
        values::check(source, &components, &datasets)?;
    }
    Ok(components)
}

/// The components that the datasets stand for, if they are the ones that this run needs.
fn choose(names: &[String], setup: &Setup) -> std::result::Result<Vec<Component>, Fault> {
    let fluid = setup.get(FLUID);
    let (has_fluid, has_pressure) = (fluid.is_some(), fluid.is_some_and(|fluid| fluid.adiabatic_index.is_some()));
    // Each variable, whether the run needs it, and the thorn without which it would have no effect.
    let unless = |is_used: bool, thorn: &'static str| (!is_used).then_some(thorn);
    let variables = [
        (gamma.components(), true, None),
        (curv.components(), true, None),
        (rho.components(), has_fluid, unless(has_fluid, "`dust` or `ideal_fluid`")),
        (vel.components(), false, unless(has_fluid, "`dust` or `ideal_fluid`")),
        (eps.components(), has_pressure, unless(has_pressure, "`ideal_fluid`")),
        (alpha.components(), false, unless(setup.get(LAPSE).is_some(), "`bona_masso`")),
        (beta.components(), false, unless(setup.get(SHIFT).is_some(), "`gamma_driver`")),
    ];
    let known: Vec<&str> = variables.iter().flat_map(|variable| &variable.0).map(|part| part.name()).collect();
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
