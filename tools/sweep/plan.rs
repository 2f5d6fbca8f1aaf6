//! The runs that `--vary` and `--seeds` ask for, all of which are checked before any is made.

use std::fs;
use std::path::{Path, PathBuf};

use cereus_framework::host::{Directory, ParameterFile, Registration, Reuse, Simulation, quietly};
use cereus_framework::{Error, Result};
use clap::Args;
use serde_json::{Map, Value as Json};

use super::{Member, Sweep, TABLES, replace};
use crate::options::portable_parameters;
use crate::runner::{Prepared, check_resumable, with_kept_choices};
use crate::segments::{entries, is_in_use};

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

    /// The last `--vary` changes fastest, and the seeds faster still.
    fn members(&self) -> Result<Vec<Member>> {
        let seeds = self.seeds.as_ref().map_or(vec![None], |seeds| seeds.0.iter().copied().map(Some).collect());
        let mut combinations = vec![Map::new()];
        for option in &self.vary {
            let (name, values) = parse_values(option)?;
            if combinations[0].keys().any(|earlier| earlier.eq_ignore_ascii_case(&name)) {
                return Err(Error::input(format!("--vary: `{name}` is varied twice")));
            }
            if self.seeds.is_some() && name.to_lowercase().ends_with(".seed") {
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

/// A member that has something left to do.
pub(crate) struct Pending {
    pub member: usize,
    /// The text of its parameter file.
    pub parameters: String,
    /// The memory of its largest rank.
    pub bytes: u64,
}

/// A sweep that has been checked, with nothing written.
pub(crate) struct Plan {
    pub sweep: Sweep,
    pub pending: Vec<Pending>,
    /// The one that it overwrites.
    replaced: Option<Sweep>,
}

impl Plan {
    /// `size` checks that a run can be made, and gives its memory.
    pub fn new(
        (file, variation): (&ParameterFile, &Variation),
        (path, reuse): (PathBuf, Reuse),
        size: impl Fn(&ParameterFile, &Simulation) -> Result<u64>,
    ) -> Result<Plan> {
        let (mut members, earlier) = (variation.members()?, Sweep::read(&path)?);
        match &earlier {
            None => check_empty(&path)?,
            Some(_) if reuse == Reuse::Refuse => {
                return Err(Error::input(format!("{} already holds a sweep", path.display())).with_help(
                    "continue or extend it with --resume, replace it with --overwrite, or choose another --output",
                ));
            }
            Some(earlier) if reuse == Reuse::Resume => members = extended(earlier, members)?,
            Some(_) => {}
        }
        let (sweep, mut pending) = (Sweep { path, members }, Vec::new());
        for (n, member) in sweep.members.iter().enumerate() {
            let check = || {
                let file = with_kept_choices(file_of(file, member)?, &sweep.directory(n), reuse);
                let simulation = Prepared::new(&file)?.simulation;
                Directory::check(&sweep.directory(n), Reuse::Resume)?;
                // The runs of an earlier sweep are checked too, or one table would hold different physics.
                if reuse == Reuse::Resume
                    && !check_resumable(&sweep.directory(n), simulation.physics(), simulation.clock())?
                {
                    return Ok(None);
                }
                let (parameters, bytes) = (portable_parameters(&file, &simulation)?, size(&file, &simulation)?);
                Ok(Some(Pending { member: n, parameters, bytes }))
            };
            // Each run gives its warnings when it is made.
            pending.extend(quietly(check).map_err(|error: Error| error.concerning(&sweep.describe(n)))?);
        }
        Ok(Plan { sweep, pending, replaced: earlier.filter(|_| reuse == Reuse::Overwrite) })
    }

    /// The directories of all runs that it would write to or remove.
    pub fn directories(&self) -> impl Iterator<Item = PathBuf> {
        let count = self.sweep.members.len().max(self.replaced.as_ref().map_or(0, |it| it.members.len()));
        (0..count).map(|n| self.sweep.directory(n))
    }

    /// Removes any sweep that it overwrites, and writes the list of the runs and their parameters. Gives the lock.
    pub fn write(&self) -> Result<Directory> {
        let lock = Directory::open(&self.sweep.path, Reuse::Refuse)?;
        if let Some(busy) = self.directories().find(|run| is_in_use(run) == Some(true)) {
            return Err(Error::input(format!("another run is using {}", busy.display())));
        }
        if let Some(replaced) = &self.replaced {
            for n in (0..replaced.members.len()).filter(|&n| replaced.directory(n).exists()) {
                drop(Directory::open(&replaced.directory(n), Reuse::Overwrite)?);
                drop(fs::remove_file(replaced.directory(n).join(Directory::LOCK)));
                // This fails, as it should, if anything of the user's is left.
                drop(fs::remove_dir(replaced.directory(n)));
            }
            let files = (0..replaced.members.len()).map(|n| replaced.parameters(n));
            files.chain(TABLES.map(|name| replaced.path.join(name))).for_each(|file| drop(fs::remove_file(file)));
        }
        self.sweep.write()?;
        self.pending.iter().try_for_each(|it| replace(&self.sweep.parameters(it.member), &it.parameters))?;
        Ok(lock)
    }
}

/// A sweep takes names such as `table.csv` for its own.
fn check_empty(path: &Path) -> Result<()> {
    Directory::check(path, Reuse::Resume)?;
    if !entries(path).is_empty() {
        let error = Error::input(format!("{} holds other files, and no sweep", path.display()));
        return Err(error.with_help("a sweep needs a directory of its own: choose one with --output"));
    }
    Directory::check_writable(path)
}

/// The members of an earlier sweep, and then those of the `wanted` that it lacks.
fn extended(earlier: &Sweep, mut wanted: Vec<Member>) -> Result<Vec<Member>> {
    let (old, new) = (&earlier.members[0], &wanted[0]);
    let has_same_names =
        old.values.len() == new.values.len() && old.values.keys().all(|it| new.values.contains_key(it));
    if !has_same_names || old.seed.is_some() != new.seed.is_some() {
        let varied: Vec<&str> = earlier.varied().into_iter().chain(old.seed.map(|_| "the seed")).collect();
        let error = Error::input(format!("the sweep in {} varies {}", earlier.path.display(), varied.join(" and ")));
        return Err(error.with_help("--resume can add values and seeds, but must vary the same"));
    }
    wanted.retain(|member| !earlier.members.contains(member));
    Ok([earlier.members.clone(), wanted].concat())
}

fn file_of(common: &ParameterFile, member: &Member) -> Result<ParameterFile> {
    let mut file = common.clone();
    member.values.iter().try_for_each(|(name, value)| file.set(&format!("{name}={value}")))?;
    let Some(seed) = member.seed else { return Ok(file) };
    let simulation = Simulation::new(&file)?;
    let is_random = |thorn: &&Registration| simulation.parameters()[thorn.name]["seed"].is_u64();
    let random: Vec<&Registration> = Registration::all().into_iter().filter(is_random).collect();
    if random.is_empty() {
        let error = Error::input("--seeds would change nothing, since no thorn of the run has a `seed`");
        return Err(error.with_help("random fields come from thorns such as `power_spectrum`"));
    }
    random.iter().try_for_each(|thorn| file.set(&format!("{}.seed={seed}", thorn.name))).map(|()| file)
}
