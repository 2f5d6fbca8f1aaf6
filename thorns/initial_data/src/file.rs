//! Initial data from an HDF5 file of plain arrays, or from what another run wrote.

mod checkpoint;
mod fault;
mod fit;
mod output;
mod plain;
mod search;
mod source;
mod state;
mod values;

use std::path::PathBuf;

use cereus_core::driver::DRIVER;
use cereus_framework::{Bin, Component, GRID, Result, Setup, Thorn, thorn};
use cereus_interfaces::field::SCALAR_FIELD;
use cereus_interfaces::origin::ORIGIN;
use cereus_interfaces::{CORRECTION, COSMOLOGY, INITIAL_DATA};

use self::fault::Fault;
use self::source::{Axes, Source};
use self::state::Choice;
use crate::given;

thorn! {
    /// Reads the initial data from an HDF5 file, such as h5py writes, and reports how far they violate the constraints.
    /// The datasets are gxx … gzz and kxx … kzz; rho for a fluid, and eps for one with pressure; and optionally
    /// `vel[0]` … `vel[2]`, alp, betax … betaz, phi and Pi. Each holds one number for each point of the grid, or one
    /// for all. It also reads a state of another run, from its output or a checkpoint, and the run then starts at that
    /// time.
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
        let choice = choices.next();
        let grid = setup.require(GRID)?;
        if let Some((second, _)) = choices.next() {
            return Err(setup.error(second, "give only one of `iteration`, `time` and `redshift`"));
        }
        let all = [fit::geometry_and_fluid(), fit::field()].concat();
        let Some(states) = search::states(&self.file, &all).map_err(|fault| fault.about(&self.file, setup))? else {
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
        let state = state::pick(states, choice.map_or(Choice::Last, |(_, choice)| choice));
        let state = state.and_then(|state| fit::check_grid(&state, &grid).map(|()| state));
        let state = state.map_err(|fault| fault.about(&self.file, setup))?;
        if choice.is_none() {
            setup.record_default("iteration", &state.iteration);
        }
        Ok(Source::new(self.file.clone(), Axes::Zyx, grid, Some(state)))
    }
}

/// Checks the whole file, and gives the components to read from it.
fn check(source: &Source, setup: &Setup) -> std::result::Result<Vec<Component>, Fault> {
    let components = match &source.state {
        Some(state) => fit::check_matter(state, setup).and_then(|()| fit::choose(state, setup))?,
        None => plain::choose(&source.path, setup)?,
    };
    let gives_the_field = fit::field().iter().any(|part| components.contains(part));
    if gives_the_field && setup.get(SCALAR_FIELD).is_some_and(|field| field.first.is_some()) {
        let fault = Fault::new("it holds the scalar field, whose first values are typed too");
        return Err(fault.with_help("leave out `klein_gordon.phi` and `rate`"));
    }
    let arrays = source.arrays(&components)?;
    // One process is enough, and a thousand that each read the whole file would be far too many.
    if !setup.is_trial() && setup.get(DRIVER).is_none_or(|driver| driver.communicator().rank() == 0) {
        source.verify(&arrays)?;
        values::check(source, &components, &arrays)?;
    }
    Ok(components)
}
