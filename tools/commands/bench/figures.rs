//! A few figures, each measured in several rounds.

use serde_json::{Map, Value, json};

use super::median::median;

/// Each figure's key, the words after it, and its value in each round.
pub(super) struct Figures(Vec<(&'static str, &'static str, Vec<f64>)>);

impl Figures {
    /// Each of the `rounds` has a value for each key, with its words, in `names`.
    pub fn new<const N: usize>(names: [(&'static str, &'static str); N], rounds: &[[f64; N]]) -> Figures {
        let figure = |(n, (key, words))| (key, words, rounds.iter().map(|round: &[f64; N]| round[n]).collect());
        Figures(names.into_iter().enumerate().map(figure).collect())
    }

    pub fn to_json(&self) -> Value {
        let entry = |(key, _, all): &(&str, _, Vec<f64>)| {
            ((*key).to_owned(), json!({"median": median(all.iter(), |&&it| it), "rounds": all}))
        };
        Value::Object(self.0.iter().map(entry).collect::<Map<_, _>>())
    }

    pub fn to_text(&self) -> String {
        let line = |(_, words, all): &(_, &str, Vec<f64>)| {
            let median = median(all.iter().copied(), |&it| it);
            let [least, most] = [f64::min, f64::max].map(|pick| all.iter().copied().fold(median, pick));
            format!("{median:7.2} ({least:.2} to {most:.2}) {words}\n")
        };
        self.0.iter().map(line).collect()
    }
}
