//! The runs that `--vary` and `--seeds` ask for.

use cereus_core::host::ParameterFile;
use cereus_core::{Error, Result};
use clap::Args;
use serde_json::{Map, Value as Json};

use super::Member;

const MOST_RUNS: usize = 10_000;

#[derive(Args)]
pub(crate) struct Variation {
    /// Makes a run for each of a list of values; if repeated, for each combination
    #[arg(long, value_name = "THORN.KEY=[A, B, …]")]
    vary: Vec<String>,
    /// Makes each run once for each seed of its random fields, as in 1..8 or 3,5,9
    #[arg(long, value_name = "FIRST..LAST", value_parser = parse_seeds)]
    seeds: Option<Seeds>,
}

#[derive(Clone)]
struct Seeds(Vec<u64>);

fn parse_seeds(text: &str) -> std::result::Result<Seeds, String> {
    let mut seeds = Vec::new();
    for part in text.trim_matches(['[', ']']).split(',') {
        let (first, last) = part.split_once("..").unwrap_or((part, part));
        let [Ok(first), Ok(last)] = [first, last].map(|seed| seed.trim().parse::<u64>()) else {
            return Err("expected whole numbers, as in 1..8 or 3,5,9".into());
        };
        if last < first || last - first >= (MOST_RUNS - seeds.len()) as u64 {
            return Err(format!("expected 1 to {MOST_RUNS} seeds, with the least of a range first"));
        }
        // A realisation that counted twice would make the error of the mean too small.
        if let Some(seed) = seeds.iter().find(|seed| (first..=last).contains(*seed)) {
            return Err(format!("the seed {seed} is given twice"));
        }
        seeds.extend(first..=last);
    }
    Ok(Seeds(seeds))
}

/// The name and the values of one `--vary`.
fn parse_values(option: &str) -> Result<(String, Vec<Json>)> {
    let refuse = |why: &str| Error::input(format!("--vary {option}: {why}"));
    let (name, list) = option.split_once('=').ok_or_else(|| refuse("expected thorn.key=[a, b, …]"))?;
    let list = if list.trim().starts_with('[') { list.to_owned() } else { format!("[{list}]") };
    let parsed = ParameterFile::from_text("--vary", &format!("thorns:\n  values: {list}"))?.to_json();
    let values = parsed["values"].as_array().filter(|values| !values.is_empty());
    let values = values.ok_or_else(|| refuse("expected a list of one or more values"))?;
    if let Some(n) = (1..values.len()).find(|&n| values[..n].contains(&values[n])) {
        return Err(refuse(&format!("{} is given twice", values[n])));
    }
    Ok((name.trim().to_owned(), values.clone()))
}

impl Variation {
    pub fn is_empty(&self) -> bool {
        self.vary.is_empty() && self.seeds.is_none()
    }

    /// All runs of the sweep. The last `--vary` changes fastest, and the seeds faster still.
    pub(super) fn members(&self) -> Result<Vec<Member>> {
        let seeds = self.seeds.as_ref().map_or(vec![None], |seeds| seeds.0.iter().copied().map(Some).collect());
        let mut combinations = vec![Map::new()];
        for option in &self.vary {
            let (name, values) = parse_values(option)?;
            if let Some(earlier) = combinations[0].keys().find(|earlier| overlap(earlier, &name)) {
                let inner = if earlier.split('.').count() > name.split('.').count() { earlier } else { &name };
                let error = Error::input(format!("--vary: `{inner}` is varied twice"));
                return Err(error.with_help(format!("vary either `{earlier}` or `{name}`")));
            }
            if self.seeds.is_some() && values.iter().any(|value| states_seed(&name, value)) {
                return Err(Error::input(format!("give --seeds or --vary {name}, not both")));
            }
            if combinations.len() * values.len() * seeds.len() > MOST_RUNS {
                return Err(Error::input(format!("a sweep has at most {MOST_RUNS} runs")));
            }
            let with = |earlier: &Map<_, _>, value: &Json| {
                earlier.clone().into_iter().chain([(name.clone(), value.clone())]).collect()
            };
            combinations = combinations.iter().flat_map(|it| values.iter().map(|value| with(it, value))).collect();
        }
        let ensemble =
            |values: &Map<_, _>| seeds.iter().map(|&seed| Member { values: values.clone(), seed }).collect::<Vec<_>>();
        Ok(combinations.iter().flat_map(ensemble).collect())
    }
}

/// Whether one key is the other, or leads to it, so that setting one may undo the other.
fn overlap(a: &str, b: &str) -> bool {
    a.split('.').zip(b.split('.')).all(|(a, b)| a.trim().eq_ignore_ascii_case(b.trim()))
}

/// Whether a value that is given to a key states a thorn's seed.
fn states_seed(key: &str, value: &Json) -> bool {
    let is_seed = |name: &str| name.trim().eq_ignore_ascii_case("seed");
    match key.split_once('.') {
        Some((_, parameter)) => is_seed(parameter),
        None => value.as_object().is_some_and(|parameters| parameters.keys().any(|name| is_seed(name))),
    }
}
