//! The measurements beside the machine's limits and beside each other.

use serde_json::{Value, json};

use super::{Case, Limits, Measurement, Physics};
use crate::messages::table;

/// The measurements of one case, from the slowest to the fastest.
pub(super) struct Rounds(Vec<Measurement>);

impl Rounds {
    pub fn new(mut rounds: Vec<Measurement>) -> Rounds {
        rounds.sort_by(|a, b| a.rate.total_cmp(&b.rate));
        Rounds(rounds)
    }

    fn median(&self) -> &Measurement {
        &self.0[(self.0.len() - 1) / 2]
    }

    /// The rate in millions, with its range if there are several.
    fn to_text(&self) -> String {
        let millions = |measured: &Measurement| format!("{:.2}", measured.rate / 1e6);
        match &self.0[..] {
            [slowest, .., fastest] => {
                format!("{} ({}–{})", millions(self.median()), millions(slowest), millions(fastest))
            }
            _ => millions(self.median()),
        }
    }
}

pub(super) struct Results {
    pub limits: Limits,
    pub cases: Vec<(Case, Rounds)>,
}

impl Results {
    /// The shares of the multiply-add peak and of the bandwidth, each core having the limits of one.
    fn shares(&self, case: &Case, measured: &Measurement) -> [f64; 2] {
        let a_core = measured.rate / (case.threads * case.ranks) as f64;
        [a_core * measured.flops / self.limits.flops, a_core * measured.traffic / self.limits.bandwidth]
    }

    /// The case to compare with, which differs in one respect, and the ratio of the rates.
    fn comparison(&self, case: &Case, measured: &Measurement) -> Option<(&Case, f64)> {
        let wanted = match case.physics {
            _ if case.threads * case.ranks > 1 => Case::plain([case.cells[0]; 3]),
            Physics::Ltb => Case::plain(case.cells.map(|cells| cells + 1)),
            Physics::Gauge => Case::plain(case.cells),
            Physics::Synchronous => Case::plain([64; 3]),
        };
        let (base, its) = self.cases.iter().find(|(other, _)| *other == wanted && other != case)?;
        Some((base, measured.rate / its.median().rate))
    }

    pub fn to_text(&self) -> String {
        let Limits { processor, flops, bandwidth } = &self.limits;
        let heading =
            ["case", "million updates/s", "bytes/point", "flops/update", "of peak", "of bandwidth", "speed against"];
        let row = |(case, rounds): &(Case, Rounds)| {
            let measured = rounds.median();
            let [of_peak, of_bandwidth] = self.shares(case, measured).map(|share| format!("{:.0}%", 100.0 * share));
            let against = self.comparison(case, measured).map(|(base, ratio)| format!("{ratio:.2} × {base}"));
            vec![
                case.to_string(),
                rounds.to_text(),
                format!("{:.0}", measured.bytes_a_point),
                measured.flops.to_string(),
                of_peak,
                of_bandwidth,
                against.unwrap_or_default(),
            ]
        };
        let rows: Vec<Vec<String>> =
            [heading.map(str::to_owned).to_vec()].into_iter().chain(self.cases.iter().map(row)).collect();
        let instructions = self.cases.first().map_or("", |(_, rounds)| &rounds.median().instructions);
        format!(
            "{processor}, {instructions}: one core makes {:.1} Gflop/s of multiply-adds, and moves {:.1} GB/s\n\n{}",
            flops / 1e9,
            bandwidth / 1e9,
            table(&rows)
        )
    }

    pub fn to_json(&self) -> Value {
        let entry = |(case, rounds): &(Case, Rounds)| {
            let measured = rounds.median();
            let [of_peak, of_bandwidth] = self.shares(case, measured);
            let against =
                self.comparison(case, measured).map(|(base, ratio)| json!({"name": base.to_string(), "speed": ratio}));
            let about = json!({
                "name": case.to_string(), "case": case.physics.name(), "cells": case.cells, "threads": case.threads,
                "ranks": case.ranks, "share_of_peak": of_peak, "share_of_bandwidth": of_bandwidth, "against": against,
                "rounds": rounds.0.iter().map(|measured| measured.rate).collect::<Value>(),
            });
            [about, measured.to_json()]
                .iter()
                .filter_map(Value::as_object)
                .flatten()
                .map(|(k, v)| (k.clone(), v.clone()))
                .collect::<Value>()
        };
        let Limits { processor, flops, bandwidth } = &self.limits;
        json!({
            "machine": {"processor": processor, "flops_per_second": flops, "bytes_per_second": bandwidth},
            "cases": self.cases.iter().map(entry).collect::<Value>(),
        })
    }
}
