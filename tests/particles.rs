//! Collisionless particles, and tracers.

mod bits;
mod exact;
mod messages;
mod snapshots;

use std::path::PathBuf;

use crate::mpi::launch::segments;
use crate::support::Sandbox;

/// What a snapshot holds of one kind.
#[derive(Debug, PartialEq)]
struct Snapshot {
    time: f64,
    ids: Vec<u64>,
    masses: Vec<f64>,
    /// The coordinates as they are written.
    from_the_corner: Vec<[f64; 3]>,
    /// The positions in the grid's coordinates, in a run without a cosmology.
    positions: Vec<[f64; 3]>,
    velocities: Vec<[f64; 3]>,
}

impl Snapshot {
    /// The snapshots of all segments of a run, in order.
    fn all(sandbox: &Sandbox, run: &str, kind: usize) -> Vec<Snapshot> {
        let files = segments(sandbox, run).into_iter().flat_map(std::fs::read_dir).flatten();
        let read = |path: PathBuf| {
            let file = hdf5::File::open(path).unwrap();
            let dataset = |name: &str| file.dataset(&format!("PartType{kind}/{name}")).unwrap();
            let [from_the_corner, velocities]: [Vec<[f64; 3]>; 2] =
                ["Coordinates", "Velocities"].map(|it| dataset(it).read_raw().unwrap().as_chunks().0.to_vec());
            let (ids, masses) = (dataset("ParticleIDs").read_raw().unwrap(), dataset("Masses").read_raw().unwrap());
            let lower: Vec<f64> = file.group("Header").unwrap().attr("GridLower").unwrap().read_raw().unwrap();
            let positions = from_the_corner.iter().map(|x| [0, 1, 2].map(|axis| lower[axis] + x[axis])).collect();
            Snapshot {
                time: file.group("Header").unwrap().attr("Time").unwrap().read_scalar().unwrap(),
                ids,
                masses,
                from_the_corner,
                positions,
                velocities,
            }
        };
        let paths = files.map(|entry| entry.unwrap().path()).filter(|path| path.extension() == Some("hdf5".as_ref()));
        let mut all: Vec<Snapshot> = paths.map(read).collect();
        all.sort_by(|a, b| a.time.total_cmp(&b.time));
        all
    }

    /// Weighted by mass, of a value for each particle.
    fn rms(&self, value: impl Fn(usize) -> f64) -> f64 {
        let squares: f64 = self.masses.iter().enumerate().map(|(n, mass)| mass * value(n).powi(2)).sum();
        (squares / self.masses.iter().sum::<f64>()).sqrt()
    }
}

fn with_particles(parameters: &str) -> String {
    parameters.replace("  dust:", "  particles:")
}
