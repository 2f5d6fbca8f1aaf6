//! The names of the datasets and groups in a file.

/// The group that holds a second name for each dataset. At the root, those names would mislead aurel, and VisIt would
/// read each dataset twice. So the group lies within [`PARAMETERS`], which VisIt passes over, as it does the soft link
/// to the group at the root.
pub(super) const LINKS: &str = "xdmf";
/// The group in which Carpet's files describe themselves.
pub(super) const PARAMETERS: &str = "Parameters and Global Attributes";

/// A variable's name with that of its thorn, as Carpet has it.
pub(super) fn full_name(variable: &str) -> String {
    format!("CEREUS::{variable}")
}

/// What tells the datasets of a file apart.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Key {
    pub iteration: u64,
    pub variable: String,
    /// On a finer level, the level and the number of the part. The base level has only one part.
    pub finer: Option<[usize; 2]>,
}

impl Key {
    pub fn name(&self) -> String {
        let place = self.finer.map_or("0".to_owned(), |[level, part]| format!("{level} c={part}"));
        format!("{} it={} tl=0 rl={place}", full_name(&self.variable), self.iteration)
    }

    pub fn parse(name: &str) -> Option<Key> {
        let (variable, rest) = name.split_once("::")?.1.split_once(" it=")?;
        let (iteration, place) = rest.split_once(" tl=0 rl=")?;
        let finer = place.split_once(" c=").and_then(|(level, part)| Some([level.parse().ok()?, part.parse().ok()?]));
        Some(Key { iteration: iteration.parse().ok()?, variable: variable.to_owned(), finer })
            .filter(|key| key.name() == name)
    }

    /// The dataset's second name, for XDMF, which cannot point at one with a colon in it.
    pub fn link_name(&self) -> String {
        let place = self.finer.map(|[level, part]| format!("_rl{level}_c{part}")).unwrap_or_default();
        format!("{}_{}{place}", self.variable, self.iteration)
    }

    /// The path of the dataset within its file, by its second name.
    pub fn link_path(&self) -> String {
        format!("/{LINKS}/{}", self.link_name())
    }
}
