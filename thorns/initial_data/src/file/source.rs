//! Reads boxes of points from the file's datasets.

use std::collections::BTreeMap;
use std::path::PathBuf;

use cereus_checkpoint::Reader;
use cereus_framework::expressions::Op;
use cereus_framework::ndarray::{Array3, s};
use cereus_framework::{Component, Context, Error, Evaluator, Grid, Region, choice};
use cereus_interfaces::origin::Origin;
use cereus_interfaces::spacetime::alpha;
use hdf5::Dataset;

use super::fault::{Fault, open, unreadable};
use super::fit;
use super::state::{State, names_in};

/// The points that are read at a time, unless one plane has more.
const SLAB: usize = 1 << 17;

choice! {
    /// The axes of an array, from the slowest index to the fastest.
    pub(super) Axes { Xyz = "xyz", Zyx = "zyx" }
}

/// The open arrays that some components of the initial data are made of.
pub(super) struct Arrays {
    /// The datasets, by the names of the stored components.
    pub datasets: BTreeMap<&'static str, Dataset>,
    components: Vec<Component>,
    /// What turns the evolved variables of a checkpoint into the components.
    conversion: Option<Evaluator>,
}

pub(super) struct Source {
    pub path: PathBuf,
    pub grid: Grid,
    /// The grid's axis for each index of the arrays.
    axes: [usize; 3],
    /// The layers of ghost points on each face of the arrays.
    ghost: usize,
    /// The state of another run, unless the file holds plain arrays.
    pub state: Option<State>,
}

impl Source {
    pub fn new(path: PathBuf, axes: Axes, grid: Grid, state: Option<State>) -> Source {
        let ghost = usize::from(state.as_ref().is_some_and(|state| !state.is_checkpoint));
        Source { path, grid, axes: if axes == Axes::Xyz { [0, 1, 2] } else { [2, 1, 0] }, ghost, state }
    }

    fn checkpoint(&self) -> Option<&State> {
        self.state.as_ref().filter(|state| state.is_checkpoint)
    }

    /// Where the data stand in the run that wrote them. Only a run with a redshift needs the background's lapse.
    pub fn origin(&self, needs_lapse: bool) -> Result<Option<Origin>, Fault> {
        let Some(state) = &self.state else { return Ok(None) };
        let lapse = alpha.components();
        let lapse = match state.background_lapse {
            _ if !needs_lapse || !state.has(&lapse) => 1.0,
            Some(lapse) => lapse,
            // Where the other run has not recorded it, the mean stands in.
            None => {
                let arrays = self.arrays(&lapse)?;
                let all = self.grid.region();
                let sum = |slab: Region| Ok(self.read_all(&arrays, &slab)?[0].iter().sum::<f64>());
                self.slabs(&all).into_iter().map(sum).sum::<Result<f64, Fault>>()? / all.points() as f64
            }
        };
        Ok(Some(Origin { time: state.time, redshift: state.redshift, lapse }))
    }

    /// Refuses a dataset of the output that is not of the grid, or not of the state's time.
    fn check_output(&self, state: &State, name: &str, dataset: &Dataset) -> Result<(), Fault> {
        let numbers = |name: &str| dataset.attr(name).and_then(|values| values.read_raw::<f64>()).map_err(unreadable);
        if dataset.ndim() != 3 || numbers("cctk_nghostzones")? != [self.ghost as f64; 3] {
            return Err(Fault::new(format!("`{name}` is not the output of a whole grid")));
        }
        if numbers("time")? != [state.time] {
            return Err(Fault::new(format!("`{name}` is not of the same time as the rest of {}", state.describe())));
        }
        let spacing = numbers("delta")?;
        let lower: Vec<f64> =
            numbers("origin")?.iter().zip(&spacing).map(|(first, step)| first + self.ghost as f64 * step).collect();
        let points: Vec<usize> =
            dataset.shape().iter().rev().map(|stored| stored.saturating_sub(2 * self.ghost)).collect();
        fit::check_points(&self.grid, &lower, &spacing, &points)
    }

    /// Opens the arrays that the components are made of, if all have the grid's shape.
    pub fn arrays(&self, components: &[Component]) -> Result<Arrays, Fault> {
        let wanted = self.axes.map(|axis| self.grid.region().extent()[axis] + 2 * self.ghost);
        let formulas = self.checkpoint().map(|state| state.formulas(components));
        let names = match &formulas {
            Some(formulas) => names_in(formulas),
            None => components.iter().map(|component| component.name()).collect(),
        };
        let dataset = |name: &str| {
            let stored = self.state.as_ref().and_then(|state| state.datasets.get(name));
            let (file, within) = stored.map_or((&self.path, name), |(file, within)| (file, within));
            let dataset =
                open(file)?.dataset(within).map_err(|cause| Fault::new(format!("cannot open `{name}`: {cause}")))?;
            if let Some(state) = self.state.as_ref().filter(|state| !state.is_checkpoint) {
                self.check_output(state, name, &dataset)?;
            }
            let shape = dataset.shape();
            if dataset.is_scalar() || shape == wanted {
                return Ok(dataset);
            }
            let fault = Fault::new(format!("`{name}` has the shape {shape:?}, but the grid needs {wanted:?}"));
            Err(if shape.iter().rev().eq(&wanted) {
                fault.with_help("its axes are in the other order: change `axes`")
            } else if shape == wanted.map(|points| points + 1) {
                fault.with_help("a periodic axis has no point at `upper`: use endpoint=False in numpy.linspace")
            } else {
                fault.with_help("set grid.cells to the arrays' size; nothing is interpolated")
            })
        };
        Ok(Arrays {
            datasets: names.into_iter().map(|name| Ok((name, dataset(name)?))).collect::<Result<_, Fault>>()?,
            components: components.to_vec(),
            conversion: formulas.as_deref().map(Evaluator::new),
        })
    }

    /// Cuts a region across the arrays' first index, so that each part lies together in the file.
    pub fn slabs(&self, region: &Region) -> Vec<Region> {
        let axis = self.axes[0];
        let all = region.range(axis);
        let planes = (SLAB * all.len() / region.points()).max(1);
        all.clone().step_by(planes).map(|first| region.with(axis, first..all.end.min(first + planes))).collect()
    }

    /// The indices of a point as the user's arrays have them.
    pub fn indices(&self, point: [usize; 3]) -> [usize; 3] {
        self.axes.map(|axis| point[axis])
    }

    /// The values on a region, with the shape (z, y, x).
    fn read(&self, dataset: &Dataset, region: &Region) -> Result<Array3<f64>, Fault> {
        let stored = |axis: usize| region.range(axis).start + self.ghost..region.range(axis).end + self.ghost;
        let [nx, ny, nz] = region.extent();
        let [first, second, third] = self.axes.map(stored);
        let values = match dataset.is_scalar() {
            true => dataset.read_scalar().map(|value| Array3::from_elem((nz, ny, nx), value)),
            false => dataset
                .read_slice(s![first, second, third])
                .map(|values: Array3<f64>| values.permuted_axes(self.axes.map(|axis| 2 - axis))),
        };
        values.map_err(|cause| {
            let name = dataset.name();
            Fault::new(format!("cannot read `{}` as real numbers: {cause}", name.trim_start_matches('/')))
                .with_help("store floats or integers, uncompressed or with compression=\"gzip\"")
        })
    }

    /// The components on a region.
    pub fn read_all(&self, arrays: &Arrays, region: &Region) -> Result<Vec<Array3<f64>>, Fault> {
        let Some(conversion) = &arrays.conversion else {
            return arrays.components.iter().map(|part| self.read(&arrays.datasets[part.name()], region)).collect();
        };
        let read = |(&name, dataset)| Ok((name, self.read(dataset, region)?.into_flat().to_vec()));
        let evolved: BTreeMap<&str, Vec<f64>> = arrays.datasets.iter().map(read).collect::<Result<_, Fault>>()?;
        let unknown = vec![f64::NAN; region.points()];
        let leaf = |leaf: Op| if let Op::Symbol(symbol) = leaf { &evolved[symbol.name][..] } else { &unknown[..] };
        let [nx, ny, nz] = region.extent();
        let shaped = |values| Array3::from_shape_vec((nz, ny, nx), values).expect("each point has a value");
        Ok(conversion.at_points(region.points(), &leaf).into_iter().map(shaped).collect())
    }

    /// Checks the checksums, if the file is a checkpoint.
    pub fn verify(&self, arrays: &Arrays) -> Result<(), Fault> {
        let Some((file, _)) = self.checkpoint().and_then(|state| state.datasets.values().next()) else { return Ok(()) };
        let names: Vec<&str> = arrays.datasets.keys().copied().collect();
        Reader::open(file).and_then(|reader| reader.verify_base_level(&names, &self.grid.region())).map_err(Fault::new)
    }

    /// Each process reads its own blocks.
    pub fn load(&self, components: &[Component], context: &mut Context) -> Result<(), Error> {
        let changed = |fault: Fault| Error::failure(format!("{}: {}", self.path.display(), fault.cause));
        if let Some(state) = &self.state {
            // Each process has looked for the last iteration by itself.
            if context.ranks().greatest(state.iteration as f64) != state.iteration as f64 {
                return Err(changed(Fault::new("its run is still going on, so give file_data.iteration")));
            }
            let kind = if state.is_checkpoint { "checkpoint" } else { "output" };
            tracing::info!("file_data: starting from the {kind} of {} in {}", state.describe(), self.path.display());
        }
        let arrays = self.arrays(components).map_err(changed)?;
        for slab in context.blocks().iter().flat_map(|block| self.slabs(block)) {
            for (&component, values) in components.iter().zip(self.read_all(&arrays, &slab).map_err(changed)?) {
                context.write(component, &slab, values.view())?;
            }
        }
        Ok(())
    }
}
