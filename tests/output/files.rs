//! The content of the HDF5 files, as the HDF5 library reads it.

use std::fs;
use std::path::Path;

use hdf5::File;

use super::{GRIDS, LOWER, SPACING, TILTED, assert_close, position, rho};
use crate::support::{Sandbox, run};

pub fn dataset(iteration: u64) -> String {
    format!("CEREUS::rho it={iteration} tl=0 rl=0")
}

/// The iterations in an open file, in order.
pub fn listed(file: &File) -> Vec<u64> {
    let number = |name: String| name.split_once(" it=")?.1.split(' ').next()?.parse().ok();
    let mut iterations: Vec<u64> = file.member_names().unwrap().into_iter().filter_map(number).collect();
    iterations.sort_unstable();
    iterations
}

pub fn iterations(path: &Path) -> Vec<u64> {
    listed(&File::open(path).unwrap())
}

#[test]
fn volumes_hold_the_grid_and_a_layer_of_ghosts() {
    for (boundary, _) in GRIDS {
        // This many values are gathered in several slabs.
        let sandbox = run(TILTED, &[boundary, "grid.cells=[32, 24, 80]", "hdf5.variables=[rho, metric, curv]"]);
        let data = File::open(sandbox.output("rho.xyz.h5")).unwrap().dataset(&dataset(0)).unwrap();
        let is_exact = boundary.ends_with("exact");
        let [nx, ny, nz] = [34, 26, 82].map(|points| points + usize::from(is_exact));
        assert_eq!(data.shape(), [nz, ny, nx]);
        let attribute = |name: &str| data.attr(name).unwrap().read_raw::<f64>().unwrap();
        let (origin, delta) = (attribute("origin"), attribute("delta"));
        assert_eq!((&origin[..], &delta[..]), (&[-1.0625, 0.375, -2.05][..], &[0.0625, 0.125, 0.05][..]));
        assert_eq!(
            [attribute("cctk_nghostzones"), attribute("iorigin"), attribute("time")],
            [vec![1.0; 3], vec![0.0; 3], vec![1.0]]
        );
        for (n, value) in data.read_raw::<f64>().unwrap().into_iter().enumerate() {
            let at = [(0, n % nx), (1, n / nx % ny), (2, n / nx / ny)].map(|(axis, i)| {
                let x = origin[axis] + i as f64 * delta[axis];
                if is_exact { x.clamp(LOWER[axis], [1.0, 3.5, 2.0][axis]) } else { x }
            });
            assert_close(value, rho(1.0, at), 1e-14);
        }
    }
}

#[test]
fn planes_pass_through_the_nearest_point() {
    for (boundary, points) in GRIDS {
        let planes = "hdf5={variables: rho, planes: [xy, xz, yz], through: [0.3, 1.4, -0.7], volume: no}";
        let sandbox = run(TILTED, &[boundary, planes]);
        assert!(!sandbox.output("rho.xyz.h5").exists());
        for (name, [fast, slow]) in [("xy", [0, 1]), ("xz", [0, 2]), ("yz", [1, 2])] {
            let data = File::open(sandbox.output(&format!("rho.{name}.h5"))).unwrap().dataset(&dataset(0)).unwrap();
            assert_eq!(data.shape(), [points[slow], points[fast]]);
            let attribute = |name: &str| data.attr(name).unwrap().read_raw::<f64>().unwrap();
            assert_eq!([attribute("origin"), attribute("delta")], [LOWER, SPACING].map(|all| [all[fast], all[slow]]));
            for (n, value) in data.read_raw::<f64>().unwrap().into_iter().enumerate() {
                let mut point = [10, 4, 3];
                (point[fast], point[slow]) = (n % points[fast], n / points[fast]);
                assert_close(value, rho(1.0, position(point)), 1e-14);
            }
        }
    }
}

#[test]
fn files_are_the_same_to_the_byte_on_any_number_of_threads() {
    let [one, two, three] = ["1", "2", "3"].map(|threads| {
        let sandbox = Sandbox::new(TILTED);
        let changes = ["time.steps=3", "hdf5={every: 2, variables: [rho, kxy], planes: yz}"];
        sandbox.with("run", &changes, &["--threads", threads]).succeeded();
        ["rho.xyz.h5", "kxy.xyz.h5", "kxy.yz.h5", "fields.xdmf", "../sim.par"]
            .map(|name| fs::read(sandbox.output(name)).unwrap())
    });
    assert!(one == two && one == three);
}

#[test]
fn a_long_run_keeps_every_iteration_at_a_small_cost() {
    const STEPS: u64 = 1200;
    let changes = ["grid.cells=4", "time.step=1e-5", &format!("time.steps={STEPS}"), "hdf5={every: 1, variables: rho}"];
    let sandbox = run(TILTED, &changes);
    let file = File::open(sandbox.output("rho.xyz.h5")).unwrap();
    assert_eq!(listed(&file), Vec::from_iter(0..=STEPS));
    for iteration in 0..=STEPS {
        for name in [dataset(iteration), format!("xdmf/rho_{iteration}")] {
            let time: f64 = file.dataset(&name).unwrap().attr("time").unwrap().read_scalar().unwrap();
            assert_close(time, 1.0 + 1e-5 * iteration as f64, 1e-13);
        }
    }
    // Values and nodes are only ever appended, so the size is the cost.
    // A whole index for each iteration would be 50 kB on average.
    let overhead = fs::metadata(sandbox.output("rho.xyz.h5")).unwrap().len() / STEPS - 6 * 6 * 6 * 8;
    assert!(overhead < 4000, "{overhead} bytes an iteration");
}

#[test]
fn overwriting_removes_all_of_the_output() {
    let sandbox = run(TILTED, &["hdf5={variables: vel, planes: xy}"]);
    sandbox.with("run", &[], &["--overwrite"]).succeeded();
    for directory in ["", ".."] {
        for entry in fs::read_dir(sandbox.output(directory)).unwrap() {
            let name = entry.unwrap().file_name().into_string().unwrap();
            assert!(![".h5", ".xdmf", ".par"].iter().any(|ending| name.contains(ending)), "{name}");
        }
    }
}
