//! The measurements beside the machine's limits and beside each other.

use serde::Serialize;
use serde_json::{Value, json};

use super::case::{Case, Measurement, Physics};
use super::limits::Limits;
use super::median::median;
use crate::messages::table;

/// The measurements of one case, in the order of the rounds.
pub(super) struct Rounds(pub Vec<Measurement>);

impl Rounds {
    fn rates(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|measured| measured.rate)
    }

    fn median(&self) -> &Measurement {
        median(self.0.iter(), |measured| measured.rate)
    }

    /// The speed as a multiple of another case's. Each round is set against its own, since a machine's speed drifts.
    fn against(&self, base: &Rounds) -> f64 {
        median(self.rates().zip(base.rates()).map(|(own, its)| own / its), |&ratio| ratio)
    }

    /// The rate in millions, with its range if there are several.
    fn to_text(&self) -> String {
        let range = [self.rates().fold(f64::INFINITY, f64::min), self.rates().fold(0.0, f64::max)];
        let [middle, least, most] = [self.median().rate, range[0], range[1]].map(|rate| rate / 1e6);
        if self.0.len() == 1 { format!("{middle:.2}") } else { format!("{middle:.2} ({least:.2}–{most:.2})") }
    }
}

/// One case in the JSON of the results.
#[derive(Serialize)]
struct Entry {
    name: String,
    case: String,
    cells: [u32; 3],
    order: u8,
    threads: usize,
    ranks: usize,
    runs_at_once: usize,
    gpu: bool,
    share_of_peak: f64,
    share_of_bandwidth: f64,
    against: Option<Comparison>,
    rounds: Vec<f64>,
    #[serde(flatten)]
    median: Measurement,
}

/// A case's speed as a multiple of that of the case `name`.
#[derive(Serialize)]
struct Comparison {
    name: String,
    speed: f64,
}

pub(super) struct Results {
    pub limits: Limits,
    pub cases: Vec<(Case, Rounds)>,
}

impl Results {
    /// The shares of the multiply-add peak and of the bandwidth, each core or GPU having the limits of one.
    fn shares(&self, case: &Case, measured: &Measurement) -> [f64; 2] {
        let a_core = measured.rate / case.cores() as f64;
        [a_core * measured.flops / self.limits.flops, a_core * measured.traffic / self.limits.bandwidth]
    }

    /// The case to compare with, which differs in one respect, and the ratio of the rates.
    fn comparison(&self, case: &Case, rounds: &Rounds) -> Option<(&Case, f64)> {
        let wanted = match case.physics {
            physics if case.cores() > 1 => Case { physics, ..Case::plain([case.cells[0]; 3]) },
            _ if case.order != 4 => Case { order: 4, ..case.clone() },
            Physics::LapseWeno | Physics::LapseFluid => Case { physics: Physics::Lapse, ..Case::plain(case.cells) },
            Physics::Refined | Physics::Weno | Physics::Fluid | Physics::ScalarField => {
                Case { physics: Physics::Gauge, ..Case::plain(case.cells) }
            }
            Physics::Ltb => Case::plain(case.cells.map(|cells| cells + 1)),
            Physics::Gauge | Physics::Lapse | Physics::Shift | Physics::Particles => Case::plain(case.cells),
            Physics::Vacuum => Case { physics: Physics::Shift, ..Case::plain(case.cells) },
            Physics::Synchronous => Case::plain([64; 3]),
            Physics::MoreParticles | Physics::Clustered => return None,
        };
        let wanted = Case { is_on_gpu: case.is_on_gpu, ..wanted };
        let (base, its) = self.cases.iter().find(|(other, _)| *other == wanted && other != case)?;
        Some((base, rounds.against(its)))
    }

    pub fn to_text(&self) -> String {
        let Limits { processor, flops, bandwidth } = &self.limits;
        let heading = [
            "case",
            "million updates/s",
            "bytes/point",
            "flops/update",
            "of peak",
            "of bandwidth",
            "overhead",
            "watch",
            "speed against",
        ];
        let row = |(case, rounds): &(Case, Rounds)| {
            let measured = rounds.median();
            let [of_peak, of_bandwidth] = self.shares(case, measured).map(|share| format!("{:.0}%", 100.0 * share));
            let against = self.comparison(case, rounds).map(|(base, ratio)| format!("{ratio:.2} × {base}"));
            vec![
                case.to_string(),
                rounds.to_text(),
                format!("{:.0}", measured.bytes_a_point),
                measured.flops.to_string(),
                of_peak,
                of_bandwidth,
                format!("{:.1}%", 100.0 * measured.overhead),
                format!("{:.1}%", 100.0 * measured.watch),
                against.unwrap_or_default(),
            ]
        };
        let rows: Vec<Vec<String>> =
            [heading.map(str::to_owned).to_vec()].into_iter().chain(self.cases.iter().map(row)).collect();
        let unit = match self.cases.first() {
            Some((case, rounds)) if !case.is_on_gpu => format!(", {}: one core", rounds.median().instructions),
            _ => ": it".to_owned(),
        };
        format!(
            "{processor}{unit} makes {:.1} Gflop/s of multiply-adds, and moves {:.1} GB/s\n\n{}",
            flops / 1e9,
            bandwidth / 1e9,
            table(&rows)
        )
    }

    pub fn to_json(&self) -> Value {
        let entry = |(case, rounds): &(Case, Rounds)| {
            let measured = rounds.median();
            let [share_of_peak, share_of_bandwidth] = self.shares(case, measured);
            let against = self.comparison(case, rounds);
            Entry {
                name: case.to_string(),
                case: case.physics.name().to_string(),
                cells: case.cells,
                order: case.order,
                threads: case.threads,
                ranks: case.ranks,
                runs_at_once: case.copies,
                gpu: case.is_on_gpu,
                share_of_peak,
                share_of_bandwidth,
                against: against.map(|(base, speed)| Comparison { name: base.to_string(), speed }),
                rounds: rounds.rates().collect(),
                median: measured.clone(),
            }
        };
        let Limits { processor, flops, bandwidth } = &self.limits;
        json!({
            "machine": {"processor": processor, "flops_per_second": flops, "bytes_per_second": bandwidth},
            "cases": self.cases.iter().map(entry).collect::<Vec<_>>(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ratio_is_the_median_of_those_within_each_round() {
        let measurement = |rate| Measurement {
            rate,
            overhead: 0.0,
            watch: 0.0,
            bytes_a_point: 0.0,
            flops: 0.0,
            traffic: 0.0,
            instructions: String::new(),
        };
        let [base, other] = [[2e6, 4e6, 3e6], [4e6, 6e6, 3e6]].map(|rates| Rounds(rates.map(measurement).to_vec()));
        assert_eq!((other.against(&base), other.to_text()), (1.5, "4.00 (3.00–6.00)".into()));
    }
}
