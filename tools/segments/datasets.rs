//! Which datasets of a variable's HDF5 files make its history.

use super::join::join;

/// One box of a variable at one iteration.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct DatasetName {
    /// The iteration.
    pub iteration: u64,
    /// The level of refinement, which is 0 for the base.
    pub level: u64,
    /// The number of the box on its level.
    pub component: u64,
    /// The name in full, such as `CEREUS::rho it=8 tl=0 rl=1 c=2`.
    pub name: String,
    /// The position of the dataset's file among those that were given.
    pub file: usize,
}

/// The datasets that no later segment replaces, by iteration, level and box. `files` has the names in each segment's
/// file, oldest first. Iterations go on from segment to segment, and unlike times they are known from the names alone.
pub fn history(files: Vec<Vec<String>>) -> Vec<DatasetName> {
    let of_file = |(file, names): (usize, Vec<String>)| {
        let parse = |name: String| {
            let number = |key: &str| name.split(' ').find_map(|word| word.strip_prefix(key))?.parse::<u64>().ok();
            let [level, component] = ["rl=", "c="].map(|key| number(key).unwrap_or(0));
            Some(DatasetName { iteration: number("it=")?, level, component, name, file })
        };
        let mut datasets: Vec<DatasetName> = names.into_iter().filter_map(parse).collect();
        datasets.sort();
        datasets
    };
    join(files.into_iter().enumerate().map(of_file), |dataset| dataset.iteration as f64)
}
