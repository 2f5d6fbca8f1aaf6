//! Dates output by its redshift where the run has one, since coordinate time then depends on the gauge.

use super::archive::Archive;
use super::chart::Points;
use super::label::distinct;
use super::records::Problems;
use super::tables;

/// The ratio of its ends from which the axis of time is logarithmic.
pub(super) const LONG_TIME: f64 = 30.0;

/// Times, each with its redshift.
#[derive(Default)]
pub(super) struct Calendar(Points);

impl Calendar {
    pub fn read(archive: &Archive, problems: &mut Problems) -> Calendar {
        let files = archive.select(&[""], "asc").find(|(name, _)| archive.is_redshift(&name.variable));
        Calendar(files.map(|(_, files)| tables::series(files, problems)).unwrap_or_default())
    }

    /// The redshift at a time. All output has its times to the last bit, so nothing is interpolated.
    fn redshift(&self, time: f64) -> Option<f64> {
        self.0.binary_search_by(|point| point[0].total_cmp(&time)).ok().map(|row| self.0[row][1])
    }

    /// The unit of the coordinates as it follows a name. A run that has redshifts is in comoving Mpc.
    pub fn unit(&self) -> &'static str {
        if self.0.is_empty() { "" } else { " [Mpc]" }
    }

    /// The name of the abscissa of a series.
    pub fn abscissa(&self) -> &'static str {
        if self.0.is_empty() { "t" } else { "1/(1 + z)" }
    }

    /// Puts a series against the abscissa. What a run has written since its redshifts were read is left out.
    pub fn place(&self, series: Points) -> Points {
        let place = |[time, value]: [f64; 2]| Some([1.0 / (1.0 + self.redshift(time)?), value]);
        if self.0.is_empty() { series } else { series.into_iter().filter_map(place).collect() }
    }

    /// A label for each time. It spells the redshift out, since z is also an axis.
    pub fn labels(&self, times: &[f64]) -> Vec<String> {
        match times.iter().map(|&time| self.redshift(time)).collect::<Option<Vec<f64>>>() {
            Some(redshifts) => distinct("redshift ", &redshifts),
            None => distinct("t = ", times),
        }
    }
}
