//! Takes dust from the places that it comes from to those where it is.

use cereus_fourier::{Displacement, indices};
use cereus_framework::expressions::derivative;
use cereus_framework::functions::{det, min, minimum};
use cereus_framework::ndarray::Array3;
use cereus_framework::{Bin, Component, Context, Expr, Region, Result, Setup};

/// The points that are followed back at a time, if a plane has no more.
const POINTS_AT_A_TIME: usize = 1 << 16;

/// Uniform dust, each part of which has been moved from q to x = q + ξ(q).
pub(crate) struct Streams {
    /// ξ, which is a gradient.
    pub displacement: [Expr; 3],
    /// ∇·ξ, free of truncation error.
    pub divergence: Expr,
}

/// A density at x, and what first order has made of it.
pub(crate) struct Moment {
    /// Where the excess of the one over the other goes.
    pub excess: Component,
    /// How much there is for each unit of mass, as a function of q.
    pub carried: Expr,
    /// The density to first order, as a function of x.
    pub linear: Expr,
}

/// The sum of the principal minors of order two: ½ [(tr M)² − tr M²].
pub(crate) fn minors(matrix: impl Fn(usize, usize) -> Expr) -> Expr {
    [(0, 1), (0, 2), (1, 2)].into_iter().map(|(i, j)| matrix(i, i) * matrix(j, j) - matrix(i, j) * matrix(j, i)).sum()
}

impl Streams {
    fn strain(&self, i: usize, j: usize) -> Expr {
        derivative(&[j], self.displacement[i])
    }

    /// det ∂x/∂q − 1, as a function of q.
    fn swelling(&self) -> Expr {
        self.divergence + minors(|i, j| self.strain(i, j)) + det(|i, j| self.strain(i, j))
    }

    /// The density contrast, given its `linear` part.
    pub fn contrast(&self, excess: Component, linear: Expr) -> Moment {
        Moment { excess, carried: -self.swelling(), linear }
    }

    /// Schedules the routine that writes the excess of each moment. It refuses streams that have crossed.
    pub fn schedule(self, setup: &mut Setup, moments: Vec<Moment>) {
        let volume = 1.0 + self.swelling();
        let stretch = |axis: usize| 1.0 + self.strain(axis, axis);
        let area = stretch(0) * stretch(1) - self.strain(0, 1) * self.strain(1, 0);
        let least = minimum(min(min(stretch(0), area), volume));
        let refusal = setup
            .error("", "the perturbation is so large that the streams of the dust have crossed before the start")
            .with_help("lower the amplitude or the cut-off, or start earlier");
        let map = Displacement::new(self.displacement);
        let reads = moments.iter().flat_map(|it| [it.carried, it.linear]).chain([volume, least]).chain(map.reads());
        let reads: Vec<_> = reads.collect();
        let writes: Vec<_> = moments.iter().map(|it| it.excess).collect();
        let routine = setup.routine(Bin::InitialData, "follow_the_streams", move |context| {
            let is_single = context.scalars(&[least])?[0] > 0.0;
            let slabs: Vec<Region> = context.blocks().iter().flat_map(|block| block.slabs(POINTS_AT_A_TIME)).collect();
            for n in 0..context.ranks().greatest(slabs.len() as f64) as usize {
                let slab = slabs.get(n);
                let grid = context.grid();
                let points: Vec<_> = slab.into_iter().flat_map(indices).map(|point| grid.position(point)).collect();
                let origins = if is_single { map.origins(context, &points)? } else { None };
                write(context, slab, &origins.ok_or_else(|| refusal.clone())?, volume, &moments)?;
            }
            Ok(())
        });
        routine.reads(reads).writes(writes);
    }
}

/// Writes the moments on a slab, if this process has one left, given the q of its points.
fn write(
    context: &mut Context,
    slab: Option<&Region>,
    origins: &[[f64; 3]],
    volume: Expr,
    moments: &[Moment],
) -> Result<()> {
    let values: Vec<Expr> = moments.iter().map(|it| it.carried).chain([volume]).collect();
    let found = context.interpolate(&values, origins)?;
    let Some(slab) = slab else { return Ok(()) };
    let linear = context.evaluate(&moments.iter().map(|it| it.linear).collect::<Vec<_>>(), slab)?;
    for ((moment, carried), linear) in moments.iter().zip(found.rows()).zip(linear.outer_iter()) {
        let density = (&carried / &found.row(moments.len())).to_vec();
        let density = Array3::from_shape_vec(linear.raw_dim(), density).expect("each point has an origin");
        context.write(moment.excess, slab, (density - linear).view())?;
    }
    Ok(())
}
