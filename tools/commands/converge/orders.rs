//! The orders of convergence that the runs show, as a table or as JSON.

use serde::Serialize;
use serde_json::{Value, json};

use super::measure::{Measurement, Outcome};
use crate::messages::{format_time, table};
use crate::norms::Norms;

/// An error below this share of its variable is round-off, and has no order.
const ROUND_OFF: f64 = 1e-14;

/// One variable at one resolution.
#[derive(Serialize)]
struct Row {
    cells: usize,
    #[serde(flatten)]
    norms: Norms,
    /// The orders come from this row and the one above.
    rms_order: Option<f64>,
    largest_order: Option<f64>,
}

/// What a run is compared with.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Reference {
    Exact,
    Coarser,
}

#[derive(Serialize)]
struct Variable {
    #[serde(skip)]
    name: &'static str,
    against: Reference,
    rows: Vec<Row>,
}

/// The result of the command.
pub(super) struct Study<'a> {
    runs: &'a [Outcome],
    variables: Vec<Variable>,
}

/// The p for which errors that fall as cells⁻ᵖ give this ratio: of two runs' errors, or of three runs' differences.
fn order(cells: &[usize], ratio: f64) -> Option<f64> {
    let refinement = |n: usize| (cells[n + 1] as f64 / cells[n] as f64).ln();
    if cells.len() == 2 {
        return Some(ratio.ln() / refinement(0)).filter(|order| order.is_finite());
    }
    // This rises with p, and is 2ᵖ where each run is twice as fine as the one before.
    let expected = |p: f64| -(p * refinement(0)).exp_m1() / (-p * refinement(1)).exp_m1();
    let (mut low, mut high) = (-50.0, 51.0);
    if !(expected(low)..expected(high)).contains(&ratio) {
        return None;
    }
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        *(if expected(middle) < ratio { &mut low } else { &mut high }) = middle;
    }
    Some(low)
}

impl Variable {
    fn new(cells: &[usize], runs: &[Outcome], position: usize) -> Variable {
        let mut rows: Vec<Row> = Vec::new();
        for (n, run) in runs.iter().enumerate() {
            let before = n.checked_sub(1).map(|n| &runs[n].variables[position].1);
            let (norms, span) = match (before, &run.variables[position].1) {
                (_, Measurement::Error(norms)) => (*norms, 1),
                (Some(Measurement::Values(coarse)), Measurement::Values(fine)) => (Norms::between(coarse, fine), 2),
                _ => continue,
            };
            let above = rows.last().map(|row| row.norms).filter(|_| norms.rms > ROUND_OFF * norms.size);
            let ratios = [above.map(|above| above.rms / norms.rms), above.map(|above| above.largest / norms.largest)];
            let [rms_order, largest_order] = ratios.map(|ratio| order(&cells[n.saturating_sub(span)..=n], ratio?));
            rows.push(Row { cells: cells[n], norms, rms_order, largest_order });
        }
        let against = if rows.len() == runs.len() { Reference::Exact } else { Reference::Coarser };
        Variable { name: runs[0].variables[position].0, against, rows }
    }
}

impl<'a> Study<'a> {
    /// Unless the user has `chosen` the variables, those that have no error at all are left out.
    pub fn new(cells: &[usize], runs: &'a [Outcome], chosen: bool) -> Study<'a> {
        let mut variables: Vec<Variable> =
            (0..runs[0].variables.len()).map(|n| Variable::new(cells, runs, n)).collect();
        let has_error = |variable: &Variable| variable.rows.iter().any(|row| row.norms.rms != 0.0);
        if !chosen && variables.iter().any(has_error) {
            variables.retain(has_error);
        }
        Study { runs, variables }
    }

    pub fn text(&self) -> String {
        let part = |(against, title): (Reference, &str)| {
            let heading = format!("{title} at t = {}", format_time(self.runs[0].time));
            let mut lines = vec![
                [&heading, "cells", "rms relative", "rms", "order", "largest", "order"].map(str::to_owned).to_vec(),
            ];
            for variable in self.variables.iter().filter(|variable| variable.against == against) {
                for &Row { cells, norms, rms_order, largest_order } in &variable.rows {
                    let [rms_order, largest_order] =
                        [rms_order, largest_order].map(|order| order.map_or("-".into(), |p| format!("{p:.2}")));
                    let [relative, rms, largest] = norms.cells();
                    let name = format!("  {}", variable.name);
                    lines.push(vec![name, cells.to_string(), relative, rms, rms_order, largest, largest_order]);
                }
            }
            (lines.len() > 1).then(|| table(&lines))
        };
        [(Reference::Exact, "error"), (Reference::Coarser, "change from the coarser run")]
            .into_iter()
            .filter_map(part)
            .collect::<Vec<_>>()
            .join("\n")
    }

    pub fn json(&self) -> Value {
        json!({
            "time": self.runs[0].time,
            "runs": self.runs.iter().map(|run| json!({"cells": run.cells, "steps": run.steps})).collect::<Value>(),
            "variables": self.variables.iter().map(|variable| (variable.name, json!(variable))).collect::<Value>(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_order_is_found_for_uneven_refinements() {
        for cells in [[8, 16, 32], [16, 24, 32], [12, 16, 48]] {
            for p in [-1.0, 0.5, 2.0, 4.0, 6.0] {
                let error = cells.map(|cells| (cells as f64).powf(-p));
                let among_three = order(&cells, (error[0] - error[1]) / (error[1] - error[2])).unwrap();
                let against_exact = order(&cells[..2], error[0] / error[1]).unwrap();
                assert!((among_three - p).abs() < 1e-9 && (against_exact - p).abs() < 1e-9, "{cells:?} {p}");
            }
        }
    }
}
