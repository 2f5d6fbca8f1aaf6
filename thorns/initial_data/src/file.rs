//! Initial data from an HDF5 file of plain arrays, or from what another run wrote.

mod checkpoint;
mod fit;
mod source;
mod state;
mod values;

use std::path::{Path, PathBuf};

use cereus_framework::driver::DRIVER;
use cereus_framework::{Bin, Component, Error, GRID, Result, Setup, Thorn, choice, thorn};
use cereus_interfaces::field::{Pi, SCALAR_FIELD, phi};
use cereus_interfaces::matter::{FLUID, eps, rho, vel};
use cereus_interfaces::origin::ORIGIN;
use cereus_interfaces::spacetime::{LAPSE, SHIFT, alpha, beta, curv, gamma};
use cereus_interfaces::{COSMOLOGY, INITIAL_DATA};

use crate::given;
use cereus_interfaces::CORRECTION;
use source::Source;
use state::Choice;

choice! {
    /// The axes of an array, from the slowest index to the fastest.
    Axes { Xyz = "xyz", Zyx = "zyx" }
}

thorn! {
    /// Reads the initial data from an HDF5 file, such as h5py writes, and reports how far they violate the constraints.
    /// The datasets are gxx … gzz and kxx … kzz; rho for a fluid, and eps for one with pressure; and optionally
    /// `vel[0]` … `vel[2]`, alp, betax … betaz, phi and Pi. Each holds one number for each point of the grid, or one for all.
    /// It also reads a state of another run, from its output or a checkpoint, and the run then starts at that time.
    file_data: FileData {
        /// The HDF5 file; or another run's directory, one of its .xyz.h5 files, or one of its checkpoints.
        file: PathBuf;
        /// The order of plain arrays' indices: xyz for those made on numpy.meshgrid(x, y, z, indexing="ij"), and zyx
        /// for the order of Cereus's own output. They need it, since a cube's shape cannot tell them apart.
        axes: Option<Axes>;
        /// The iteration of the other run; its last stored one, unless `time` or `redshift` is given.
        iteration: Option<u64>;
        /// The time of the other run's state, in place of `iteration`.
        time: Option<f64>;
        /// Its redshift, in place of `iteration`.
        redshift: Option<f64>, above(-1.0);
    }
    provides: [INITIAL_DATA, ORIGIN];
    requires: [GRID];
    uses: [COSMOLOGY];
}

impl Thorn for FileData {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let source = self.source(setup)?;
        let origin = source.origin(setup.get(COSMOLOGY).is_some()).map_err(|fault| fault.about(&self.file, setup))?;
        setup.provide(ORIGIN, origin);
        source.state.iter().for_each(|state| fit::hint_at_method(state, setup));
        setup.later(move |setup| {
            let components = check(&source, setup).map_err(|fault| fault.about(&self.file, setup))?;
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

impl FileData {
    fn source(&self, setup: &mut Setup) -> Result<Source> {
        let choices = [
            self.iteration.map(|iteration| ("iteration", Choice::Iteration(iteration))),
            self.time.map(|time| ("time", Choice::Time(time))),
            self.redshift.map(|z| ("redshift", Choice::Redshift(z))),
        ];
        let mut choices = choices.into_iter().flatten();
        let (choice, grid) = (choices.next(), setup.require(GRID)?);
        if let Some((second, _)) = choices.next() {
            return Err(setup.error(second, "give only one of `iteration`, `time` and `redshift`"));
        }
        let scalars = [rho, eps, alpha, phi, Pi].map(|variable| variable.components()).concat();
        let all = [gamma.components(), curv.components(), scalars, vel.components(), beta.components()].concat();
        let names: Vec<&str> = all.iter().map(|component| component.name()).collect();
        let Some(states) = state::find(&self.file, &names).map_err(|fault| fault.about(&self.file, setup))? else {
            if let Some((name, _)) = choice {
                return Err(
                    setup.error(name, format!("`{name}` is for a run's output, but the file holds plain arrays"))
                );
            }
            let missing = setup.error("axes", "axes: this parameter is missing, and plain arrays need it");
            let help =
                "give xyz for arrays made on numpy.meshgrid(x, y, z, indexing=\"ij\"), and zyx for the other order";
            return Ok(Source::new(self.file.clone(), self.axes.ok_or(missing.with_help(help))?, grid, None));
        };
        if self.axes == Some(Axes::Xyz) {
            return Err(setup.error("axes", "Cereus's own files have the order zyx: leave `axes` out"));
        }
        let state = state::pick(states, choice.map_or(Choice::Last, |choice| choice.1));
        let state = state.and_then(|state| fit::check_grid(&state, &grid).map(|()| state));
        let state = state.map_err(|fault| fault.about(&self.file, setup))?;
        if choice.is_none() {
            setup.record_default("iteration", &state.iteration);
        }
        Ok(Source::new(self.file.clone(), Axes::Zyx, grid, Some(state)))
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

    fn about(self, path: &Path, setup: &Setup) -> Error {
        let error = setup.error("file", format!("{}: {}", path.display(), self.cause));
        self.help.into_iter().fold(error, |error, help| error.with_help(help))
    }
}

/// Checks the whole file, and gives the components to read from it.
fn check(source: &Source, setup: &Setup) -> std::result::Result<Vec<Component>, Fault> {
    let components = match &source.state {
        Some(state) => fit::check_matter(state, setup).and_then(|()| fit::choose(state, setup))?,
        None => choose(&source::dataset_names(&source::open(&source.path)?)?, setup)?,
    };
    let gives_the_field = components.iter().any(|part| [phi.value(), Pi.value()].contains(&part.value()));
    if gives_the_field && setup.get(SCALAR_FIELD).is_some_and(|field| field.first.is_some()) {
        let fault = Fault::new("it holds the scalar field, whose first values are typed too");
        return Err(fault.with_help("leave out `klein_gordon.phi` and `rate`"));
    }
    let datasets = source.datasets(&components)?;
    // One process is enough, and a thousand that each read the whole file would be far too many.
    if !setup.is_trial() && setup.get(DRIVER).is_none_or(|driver| driver.communicator().rank() == 0) {
        source.verify(&datasets)?;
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
        (rho.components(), has_fluid, unless(has_fluid, "`dust`, `ideal_fluid` or `barotropic_fluid`")),
        (vel.components(), false, unless(has_fluid, "`dust`, `ideal_fluid` or `barotropic_fluid`")),
        (eps.components(), has_pressure, unless(has_pressure, "`ideal_fluid`")),
        (phi.components(), false, unless(setup.get(SCALAR_FIELD).is_some(), "`klein_gordon`")),
        (Pi.components(), false, unless(setup.get(SCALAR_FIELD).is_some(), "`klein_gordon`")),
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
