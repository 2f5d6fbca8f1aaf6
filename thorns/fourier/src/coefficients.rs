//! A field in Fourier space, and the transforms to and from it.
//!
//! The field moves from the driver's blocks to slabs across z, where it is transformed along x and y, and then to slabs
//! across y, where it is transformed along z. Each line is transformed whole, so no bit of the result depends on the
//! number of threads or processes.
//!
//! A box between mirrors is transformed with its images, and its waves are those of `Grid::whole`.

use cereus_core::driver::communicator_of;
use cereus_framework::ndarray::{Array3, Axis};
use cereus_framework::{Boundary, Component, Context, Expr, Grid, Region, Result};
use rayon::prelude::*;
use rustfft::FftDirection::{Forward, Inverse};

use crate::exchange::{Distribution, exchange};
use crate::{Complex64, Wave, lines};

/// The most arrays of the grid's size that a transform holds: the values, and their messages on the way out and in.
pub const WORKING_ARRAYS: usize = 3;

/// The arrays of a grid's size that so many `fields` and one transform take, with any mirror images.
pub fn working_arrays(grid: &Grid, fields: usize) -> usize {
    (fields + WORKING_ARRAYS) << (0..3).filter_map(|axis| grid.mirror(axis)).count()
}

/// The points of a region, in the order of an array with the shape (z, y, x).
pub fn indices(region: &Region) -> impl Iterator<Item = [usize; 3]> {
    region.range(2).flat_map(move |z| region.range(1).flat_map(move |y| region.range(0).map(move |x| [x, y, z])))
}

/// This process's share of the c(k) in f(x) = Σ c(k) exp(i k·(x − lower)).
///
/// The coefficients with k_x < 0 are not held: for a real field c(−k) is the conjugate of c(k).
#[derive(Clone)]
pub struct Coefficients {
    cells: [usize; 3],
    /// The index along y of the first plane that is held here.
    first: usize,
    /// The coefficients, with the shape (z, y, x).
    values: Array3<Complex64>,
}

/// The indices of all the coefficients.
fn half_space([nx, ny, nz]: [usize; 3]) -> Region {
    Region::new([0..nx / 2 + 1, 0..ny, 0..nz])
}

fn wave_at(cells: [usize; 3], index: [usize; 3]) -> Wave {
    std::array::from_fn(|axis| index[axis] as i64 - if 2 * index[axis] > cells[axis] { cells[axis] as i64 } else { 0 })
}

/// This process's slab across z of an expression that the routine has declared, with the shape (z, y, x).
pub fn slab(context: &mut Context, value: Expr) -> Result<Array3<f64>> {
    let grid = context.grid().clone();
    let communicator = communicator_of(context);
    if grid.has(Boundary::Reflecting) {
        let slabs = Distribution::slabs(&grid.whole().region(), 2, communicator.size());
        let own = &slabs.0[communicator.rank()].1;
        let positions: Vec<_> = indices(own).map(|point| grid.position(point)).collect();
        let [nx, ny, nz] = own.extent();
        let values = context.interpolate(&[value], &positions)?;
        return Ok(values.into_shape_with_order((nz, ny, nx)).expect("each point has a value"));
    }
    let blocks = context.blocks_of(0);
    let evaluate = |block: Region| Ok(context.evaluate(&[value], &block)?.index_axis_move(Axis(0), 0));
    let field = blocks.into_iter().map(evaluate).collect::<Result<Vec<_>>>()?;
    Ok(slab_of_blocks(context, field))
}

fn slab_of_blocks(context: &Context, field: Vec<Array3<f64>>) -> Array3<f64> {
    let communicator = communicator_of(context);
    let blocks = Distribution(context.owners(0).to_vec());
    let slabs = Distribution::slabs(&context.grid().region(), 2, communicator.size());
    exchange(&*communicator, field, &blocks, &slabs).remove(0)
}

impl Coefficients {
    /// The field that has no modes.
    pub fn zero(context: &Context) -> Coefficients {
        let cells = context.grid().whole().cells;
        let communicator = communicator_of(context);
        let slab = &Distribution::slabs(&half_space(cells), 1, communicator.size()).0[communicator.rank()].1;
        let [nx, ny, nz] = slab.extent();
        Coefficients { cells, first: slab.start()[1], values: Array3::default((nz, ny, nx)) }
    }

    /// Transforms an expression that the routine has declared.
    pub fn of(context: &mut Context, value: Expr) -> Result<Coefficients> {
        let field = slab(context, value)?;
        Ok(Coefficients::of_slab(context, field))
    }

    /// Transforms the values on each of this process's blocks, of a grid without mirrors.
    pub fn of_values(context: &Context, field: Vec<Array3<f64>>) -> Coefficients {
        Coefficients::of_slab(context, slab_of_blocks(context, field))
    }

    /// Transforms a field of which each process gives its [`slab`].
    pub fn of_slab(context: &Context, field: Array3<f64>) -> Coefficients {
        let grid = context.grid().whole();
        let communicator = communicator_of(context);
        let size = communicator.size();
        let half = half_space(grid.cells);
        let mut planes = lines::from_real(field);
        lines::transform(&mut planes, Axis(1), Forward);
        let (across_z, across_y) = (Distribution::slabs(&half, 2, size), Distribution::slabs(&half, 1, size));
        let mut values = exchange(&*communicator, vec![planes], &across_z, &across_y).remove(0);
        lines::transform(&mut values, Axis(0), Forward);
        values.mapv_inplace(|value| value / grid.region().points() as f64);
        Coefficients { cells: grid.cells, first: across_y.0[communicator.rank()].1.start()[1], values }
    }

    /// The field's mean, which every process gets.
    pub fn mean(&self, context: &Context) -> f64 {
        self.sum_in_bins(context, 1, |wave, value| (wave == [0; 3]).then_some((0, [value.re])))[0][0]
    }

    /// Replaces each coefficient. Where k_x = 0, `change` must keep those of k and −k conjugate.
    #[must_use]
    pub fn map(mut self, change: impl Fn(Wave, Complex64) -> Complex64 + Sync) -> Coefficients {
        let cells = self.cells;
        let first = self.first;
        let planes: Vec<_> = self.values.outer_iter_mut().collect();
        planes.into_par_iter().enumerate().for_each(|(z, mut plane)| {
            for ((y, x), value) in plane.indexed_iter_mut() {
                *value = change(wave_at(cells, [x, first + y, z]), *value);
            }
        });
        self
    }

    /// Adds another field, with a real weight for each wave.
    pub fn add(&mut self, other: &Coefficients, weight: impl Fn(Wave) -> f64 + Sync) {
        self.values += &other.clone().map(|wave, value| weight(wave) * value).values;
    }

    /// Transforms back, to this process's [`slab`].
    pub fn into_slab(self, context: &Context) -> Array3<f64> {
        let communicator = communicator_of(context);
        let size = communicator.size();
        let half = half_space(self.cells);
        let mut values = self.values;
        lines::transform(&mut values, Axis(0), Inverse);
        let (across_z, across_y) = (Distribution::slabs(&half, 2, size), Distribution::slabs(&half, 1, size));
        let mut planes = exchange(&*communicator, vec![values], &across_y, &across_z).remove(0);
        lines::transform(&mut planes, Axis(1), Inverse);
        lines::to_real(planes, self.cells[0])
    }

    /// Transforms back, and writes the field to a component that the routine has declared.
    pub fn write(self, context: &mut Context, component: Component) -> Result<()> {
        let mut parts = context.blocks_of(0).into_iter().zip(self.into_values(context));
        parts.try_for_each(|(block, values)| context.write(component, &block, values.view()))
    }

    /// Transforms back, to the values on each of this process's blocks.
    pub fn into_values(self, context: &Context) -> Vec<Array3<f64>> {
        let grid = context.grid().whole();
        let communicator = communicator_of(context);
        let size = communicator.size();
        let field = self.into_slab(context);
        let blocks = Distribution(context.owners(0).to_vec());
        exchange(&*communicator, vec![field], &Distribution::slabs(&grid.region(), 2, size), &blocks)
    }

    /// Sums over all modes, those with k_x < 0 too, in `bins` groups. `term` gives a mode's group, if it has one, and
    /// what it adds, which must be the same for k and −k. Every process gets the sums.
    pub fn sum_in_bins<const N: usize>(
        &self,
        context: &Context,
        bins: usize,
        term: impl Fn(Wave, Complex64) -> Option<(usize, [f64; N])> + Sync,
    ) -> Vec<[f64; N]> {
        let sum_of_plane = |y: usize| {
            let mut sums = vec![[0.0; N]; bins];
            for ((z, x), &value) in self.values.index_axis(Axis(1), y).indexed_iter() {
                let copies = if x == 0 || 2 * x == self.cells[0] { 1.0 } else { 2.0 };
                if let Some((bin, terms)) = term(wave_at(self.cells, [x, self.first + y, z]), value) {
                    sums[bin].iter_mut().zip(terms).for_each(|(sum, term)| *sum += copies * term);
                }
            }
            sums.into_flattened()
        };
        // Each plane is summed by itself and the planes are added in order, however they are shared out.
        let mut planes: Vec<f64> =
            (0..self.values.len_of(Axis(1))).into_par_iter().flat_map_iter(sum_of_plane).collect();
        let communicator = communicator_of(context);
        planes.resize(self.cells[1].div_ceil(communicator.size()) * bins * N, 0.0);
        let mut sums = vec![[0.0; N]; bins];
        for plane in communicator.all_gather(&planes).chunks(bins * N) {
            sums.as_flattened_mut().iter_mut().zip(plane).for_each(|(sum, term)| *sum += term);
        }
        sums
    }
}
