//! HDF5 output: variables on the whole grid, and on planes.
//!
//! The HDF5 library changes a file's indices in place, so a run that is killed or fills the disk while it writes can
//! lose all that the file held. These files are therefore encoded here, and only ever added to: see [`file`].

mod aurel;
mod catalogue;
mod contents;
mod file;
mod format;
mod group;
mod names;
mod split;
mod view;
mod writer;
mod xdmf;

use cereus_framework::hierarchy::REFINEMENT;
use cereus_framework::{Bin, CLOCK, GRID, Located, Result, Setup, Thorn, choice, thorn};
use cereus_interfaces::cadence::{Cadence, Moments, REDSHIFTS};

pub use self::catalogue::renew_catalogue;
pub(crate) use self::split::split as split_datasets;
use self::view::View;
use self::writer::Writer;
pub(crate) use self::xdmf::split as split_xdmf;
use crate::selection::{distinct, through, variables};

choice! {
    /// The two axes that span a plane.
    Plane { Xy = "xy", Xz = "xz", Yz = "yz" }
}

thorn! {
    /// Writes each variable on the whole grid to <name>.xyz.h5, and describes these files for ParaView and VTK in
    /// fields.xdmf. The first and last iterations are always written.
    hdf5: Hdf5 {
        /// The iterations between two outputs; 100 unless `times` or `redshifts` is given.
        every: Option<u64>, at_least(1.0);
        /// Times at which to write. A step lands on each exactly.
        times: Moments;
        /// Redshifts at which to write, with lcdm. A step lands on each exactly.
        redshifts: Moments, at_least(-0.99);
        /// The variables.
        variables: Vec<Located<String>>;
        /// Planes on which to write them too, each to <name>.<plane>.h5.
        planes: Vec<Plane> = "[]";
        /// The planes pass through the grid point that is nearest to this position, or without it to the origin.
        through: Option<Located<[f64; 3]>>;
        /// The iterations between two outputs of the planes, if that is not `every`.
        planes_every: Option<u64>, at_least(1.0);
        /// Whether to write the whole grid. Without it, only the planes are written.
        volume: bool = true;
    }
    requires: [GRID, CLOCK];
}

impl Thorn for Hdf5 {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        if self.planes.is_empty() && !self.volume {
            return Err(setup.error("volume", "with neither the volume nor `planes`, nothing would be written"));
        }
        if self.planes_every.is_some() && (self.planes.is_empty() || !self.volume) {
            let message = "`planes_every` is for planes that are written beside the volume; here `every` is enough";
            return Err(setup.error("planes_every", message));
        }
        setup.later(move |setup| self.schedule(setup));
        Ok(())
    }
}

impl Hdf5 {
    fn schedule(&self, setup: &mut Setup) -> Result<()> {
        let grid = setup.require(GRID)?;
        for name in &self.variables {
            if setup.select(std::slice::from_ref(name))?.iter().any(|component| component.is_global()) {
                let error = name.error(format!("`{}` has one value for the whole grid", **name));
                return Err(error.with_help("list it under `series`"));
            }
        }
        let components = variables(setup, &self.variables)?;
        let through = through(&grid, self.through.as_ref(), "planes", self.planes.len())?;
        let plane = |plane: Plane| View::plane(&grid, through, [[0, 1], [0, 2], [1, 2]][plane as usize]);
        let cadence = Cadence::new(setup, self.every, 100, &self.times, &self.redshifts)?;
        let mut of_planes = cadence.clone();
        of_planes.every = self.planes_every.or(cadence.every);
        let planes = distinct(&self.planes).into_iter().map(|p| (plane(p), &of_planes));
        let dates = setup.get(REDSHIFTS).flatten().map_or(Vec::new(), |run| vec![run.present, run.lapse]);
        for (view, cadence) in self.volume.then(|| (View::volume(&grid), &cadence)).into_iter().chain(planes) {
            let name = format!("write_{}", view.name());
            let components = components.clone();
            let mut writer = Writer::new(view, components, dates.clone(), setup.get(REFINEMENT).is_some());
            let reads = [writer.values(), dates.clone()].concat();
            cadence.apply(setup.routine(Bin::Output, &name, move |context| writer.write(context)).reads(reads));
        }
        Ok(())
    }
}
