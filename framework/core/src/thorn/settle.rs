//! Sets the thorns up again and again, until their choices have settled.
//!
//! A choice can rest on any thorn, and on other choices. So the thorns are set up on trial, are asked what they would
//! choose, and are set up again with that, until nothing changes. No thorn then has to know which comes first.

use std::collections::BTreeMap;

use super::activate::activate;
use super::method::{KEPT, Method};
use super::{Registration, Setup};
use crate::doubt::quietly;
use crate::parameters::ParameterFile;
use crate::{Error, Result};

/// Each trial settles one more link of a chain of choices, and the built-in chains are far shorter.
const MOST_TRIALS: usize = 12;

impl Method {
    fn of(file: &ParameterFile) -> Method {
        let mut method = Method { is_on_trial: true, earlier: file.earlier.clone(), ..Method::default() };
        let was_there = |thorn: &Registration| method.kept(thorn.name).map(|_| KEPT.to_owned());
        method.joined = joining_thorns(file, was_there);
        let unlisted = Registration::all().into_iter().filter(|thorn| !file.lists(thorn.name));
        method.needed.extend(unlisted.filter_map(|thorn| Some((thorn.name, thorn.joins_always?.to_owned()))));
        method
    }

    /// Takes in what the thorns make of a trial. It says whether the next would differ.
    fn revise(&mut self, file: &ParameterFile, mut trial: Setup) -> bool {
        let before = self.added();
        self.needed.extend(trial.needed.take().into_iter().filter(|(thorn, _)| !file.lists(thorn)));
        let wished = joining_thorns(file, |thorn| (thorn.joins?)(&trial));
        if self.earlier.is_some() {
            let was_there = |it: &Registration| self.kept(it.name).is_some() || it.is_implied && trial.could_have(it);
            self.joined = joining_thorns(file, |thorn| was_there(thorn).then(|| KEPT.to_owned()));
            let is_left_out = |name: &&str| !self.joined.contains_key(name);
            self.kept_out = wished.into_keys().filter(is_left_out).collect();
        } else {
            self.joined = wished;
        }
        let mut differs = !before.keys().eq(self.added().keys());
        for question in std::mem::take(&mut trial.questions) {
            trial.current = question.thorn;
            // If the thorn cannot choose, the last set-up finds that too.
            if let Ok((value, reason)) = (question.answer)(&trial) {
                differs |= value != question.used;
                self.chosen.insert((trial.thorn().name, question.parameter), (value, reason));
            }
        }
        differs
    }
}

/// The unlisted thorns that can join a run and have a `reason` to. Of two for one role, a user's own goes first.
fn joining_thorns(
    file: &ParameterFile,
    reason: impl Fn(&Registration) -> Option<String>,
) -> BTreeMap<&'static str, String> {
    let listed = file.wanted().filter_map(|entry| Registration::find(&entry.key));
    let mut filled: Vec<_> = listed.flat_map(|thorn| thorn.provides).collect();
    let mut candidates = Registration::all();
    candidates.retain(|thorn| thorn.joins.is_some() && !file.lists(thorn.name));
    candidates.sort_by_key(|thorn| (thorn.is_implied, thorn.is_standard()));
    let mut joined = BTreeMap::new();
    for thorn in candidates {
        if !thorn.provides.iter().any(|role| filled.contains(&role))
            && let Some(reason) = reason(thorn)
        {
            filled.extend(thorn.provides);
            joined.insert(thorn.name, reason);
        }
    }
    joined
}

/// Sets up the thorns of a file, with all that it leaves out chosen.
pub(crate) fn settle(file: &ParameterFile) -> Result<Setup> {
    let mut method = Method::of(file);
    let mut failure = None;
    for _ in 0..MOST_TRIALS {
        let differs = quietly(|| {
            activate(file, method.clone()).is_ok_and(|mut trial| {
                // An error may be for want of what has yet to be chosen. If it is not, it comes again below.
                failure = trial.take_later_turns().err().or(failure.take());
                method.revise(file, trial)
            })
        });
        if !differs {
            let mut setup = activate(file, Method { is_on_trial: false, ..method })?;
            return setup.take_later_turns().map(|()| setup);
        }
    }
    // A choice that makes the set-up fail can hide its own reason, and so come and go.
    let error = Error::input("the thorns' choices depend on each other, and do not settle");
    let help = "state the parameters that are `auto`, and list the thorns that the run is to have";
    Err(failure.unwrap_or(error.with_help(help).at(&file.at)))
}
