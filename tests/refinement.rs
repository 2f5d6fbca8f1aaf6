//! Runs with finer levels.

mod accuracy;
mod bits;
mod boxes;
mod criteria;
mod thorns;

use std::collections::BTreeMap;

use crate::support::Sandbox;

/// Lumps that drift through a periodic box, with a lapse and a shift. A region follows one across a face, and a
/// criterion finds others, so that boxes move, merge and part.
pub(crate) const WANDERING: &str = "thorns:
  grid: {lower: -1, upper: 1, cells: [24, 20, 24]}
  time: {start: 1, steps: 6, expansion_per_step: 0.02}
  rk4:
  bssn: {dissipation: 0.1}
  dust:
  bona_masso:
  gamma_driver:
  flrw: {hubble: 2/3}
  coordinates: {t: t + 0.02*sin(pi*x)*cos(pi*y) + 0.01*sin(pi*z), y: y + 0.03*sin(pi*z + t)}
  refinement:
    regions: [{centre: [-0.6, 0.9, -0.4], radii: [0.3, 0.15], follow: maximum(rho)}]
    criterion: 0.005/((x - 0.5 - 6*(t - 1))^2 + y^2 + (z - 0.5)^2 + 0.001)/4^level
    levels: 2
    every: 2
";

/// A box in an output: its level, and its lowest and highest corners.
type Extent = (usize, [f64; 3], [f64; 3]);

/// The finer boxes of each iteration in a file of the first segment.
fn boxes(sandbox: &Sandbox, file: &str) -> BTreeMap<u64, Vec<Extent>> {
    let mut all = BTreeMap::<u64, Vec<Extent>>::new();
    for dataset in hdf5::File::open(sandbox.output(file)).unwrap().datasets().unwrap() {
        let numbers = |name: &str| dataset.attr(name).unwrap().read_raw::<f64>().unwrap();
        let (origin, delta, shape, level) = (numbers("origin"), numbers("delta"), dataset.shape(), numbers("level")[0]);
        let corner =
            |index: &dyn Fn(usize) -> usize| [0, 1, 2].map(|axis| origin[axis] + index(axis) as f64 * delta[axis]);
        let own = all.entry(numbers("timestep")[0] as u64).or_default();
        own.extend((level > 0.0).then(|| (level as usize, corner(&|_| 0), corner(&|axis| shape[2 - axis] - 1))));
    }
    all
}
