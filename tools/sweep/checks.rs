//! Checks the runs of a sweep. Setting a run up is what takes time, so the seeds of an ensemble share one set-up.

use std::collections::BTreeMap;

use cereus_core::host::{Directory, Earlier, ParameterFile, Registration, Reuse, Simulation, quietly, to_yaml};
use cereus_core::{Error, Result};
use cereus_interfaces::spacetime::LAPSE;
use rayon::prelude::*;
use serde_json::Value as Json;

use super::Sweep;
use crate::definitions::{check_used, without_unused};
use crate::options::{portable_parameters, portable_thorns, remove_driver};
use crate::run::STACK_BYTES;
use crate::runner::{Prepared, check_resumable, with_kept_choices};
use crate::segments::{PARAMETERS, State, Status};

/// A member that has something left to do.
pub(crate) struct Pending {
    pub member: usize,
    /// The text of its parameter file.
    pub parameters: String,
    /// The memory of its largest rank.
    pub bytes: u64,
}

/// Checks that a run can be made, and gives its memory.
pub(crate) type Size<'a> = &'a (dyn Fn(&ParameterFile, &Prepared) -> Result<u64> + Sync);

pub(super) struct Checks<'a> {
    pub sweep: &'a Sweep,
    /// What all runs have in common.
    pub file: &'a ParameterFile,
    pub reuse: Reuse,
    /// The number of members that are there from an earlier start.
    pub earlier: usize,
    pub is_queued: &'a (dyn Fn(usize) -> bool + Sync),
    pub size: Size<'a>,
}

/// The runs that differ only in their seeds.
struct Ensemble {
    /// Its thorns with their parameters, as the file of each run has them but for the seed.
    thorns: Json,
    bytes: u64,
}

impl Ensemble {
    /// The thorns that have a seed.
    fn random(&self) -> impl Iterator<Item = &String> {
        self.thorns.as_object().into_iter().flatten().filter(|(_, own)| own["seed"].is_u64()).map(|(thorn, _)| thorn)
    }
}

/// Whether two files make the same run, on any driver.
fn are_alike(a: &ParameterFile, b: &ParameterFile) -> bool {
    let [a, b] = [a, b].map(|file| {
        let mut file = file.clone();
        remove_driver(&mut file);
        file.to_json()
    });
    a == b
}

impl Checks<'_> {
    /// The members that have something left to do, and are not in the queue for it.
    pub fn pending(&self) -> Result<Vec<Pending>> {
        let members = &self.sweep.members;
        let mut firsts = BTreeMap::new();
        // The order of the flags may have changed between two starts.
        let name = |n: usize| {
            self.sweep.varied().iter().map(|&key| members[n].values.get(key).map(Json::to_string)).collect::<Vec<_>>()
        };
        let first_of: Vec<usize> = (0..members.len()).map(|n| *firsts.entry(name(n)).or_insert(n)).collect();
        let firsts = Vec::from_iter((0..members.len()).filter(|&n| first_of[n] == n));
        let ensembles: BTreeMap<usize, Ensemble> =
            firsts.iter().copied().zip(self.for_each(&firsts, |n| self.ensemble(n))?).collect();
        self.check_distinct(&ensembles)?;
        self.check_one_slicing(&ensembles)?;
        let all = Vec::from_iter(0..members.len());
        Ok(self.for_each(&all, |n| self.member(n, &ensembles[&first_of[n]]))?.into_iter().flatten().collect())
    }

    /// Checks some members on all cores, and gives the first one's error. Each run gives its warnings when it is made.
    fn for_each<T: Send>(&self, members: &[usize], check: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
        let pool = rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES).build();
        let pool = pool.map_err(|cause| Error::failure(format!("cannot start threads: {cause}")))?;
        let check = |&n: &usize| quietly(|| check(n)).map_err(|error| error.concerning(&self.sweep.describe(n)));
        pool.install(|| members.par_iter().map(check).collect::<Vec<_>>()).into_iter().collect()
    }

    /// The file of a member, without its seed. It keeps what was chosen for its run, if that has begun.
    fn file_of(&self, member: usize) -> Result<ParameterFile> {
        let mut file = self.file.clone();
        let values = &self.sweep.members[member].values;
        values.iter().try_for_each(|(name, value)| file.set(&format!("{name}={value}")))?;
        values.keys().filter(|_| member >= self.earlier).try_for_each(|name| check_used(&file, name))?;
        Ok(with_kept_choices(file, &self.sweep.directory(member), self.reuse))
    }

    /// The ensemble that has this first member.
    fn ensemble(&self, first: usize) -> Result<Ensemble> {
        let file = self.file_of(first)?;
        let prepared = Prepared::new(&file)?;
        if first == 0 {
            portable_parameters(&file, &prepared.simulation)?;
        }
        let ensemble =
            Ensemble { thorns: portable_thorns(&file, &prepared.simulation), bytes: (self.size)(&file, &prepared)? };
        if self.sweep.has_seeds() && ensemble.random().next().is_none() {
            let error = Error::input("--seeds would change nothing, since no thorn of the run has a `seed`");
            return Err(error.with_help("random fields come from thorns such as `power_spectrum`"));
        }
        Ok(ensemble)
    }

    /// Refuses values that differ only in how they are written, or in what no formula uses.
    fn check_distinct(&self, ensembles: &BTreeMap<usize, Ensemble>) -> Result<()> {
        let mut seen = BTreeMap::new();
        for (&first, ensemble) in ensembles {
            let mut thorns = without_unused(ensemble.thorns.clone());
            thorns.sort_all_objects();
            if let Some(twin) = seen.insert(thorns.to_string(), first).filter(|_| first >= self.earlier) {
                let [twin, own] = [twin, first].map(|member| self.sweep.describe(member));
                return Err(Error::input(format!("{twin} and {own} would be the same run")));
            }
        }
        Ok(())
    }

    /// Refuses runs for which different slicings would be chosen, since their times and contrasts would not compare.
    fn check_one_slicing(&self, ensembles: &BTreeMap<usize, Ensemble>) -> Result<()> {
        let gauges: Vec<&str> = Registration::offering(LAPSE.name()).iter().map(|thorn| thorn.name).collect();
        let is_of_a_gauge =
            |key: &str| gauges.iter().any(|it| key.split('.').next().is_some_and(|own| own.eq_ignore_ascii_case(it)));
        let slicing = |ensemble: &Ensemble| {
            gauges.iter().map(|&name| (name, ensemble.thorns[name].clone())).find(|(_, own)| own.is_object())
        };
        let mut all = ensembles.iter().filter_map(|(&first, ensemble)| Some((first, slicing(ensemble)?)));
        if let Some((first, usual)) = all.next().filter(|_| !self.sweep.varied().into_iter().any(is_of_a_gauge))
            && let Some((other, own)) = all.find(|(_, own)| *own != usual)
        {
            let [first, other] = [(first, usual), (other, own)]
                .map(|(member, (name, own))| format!("{} would have `{name}: {own}`", self.sweep.describe(member)));
            let error = Error::input(format!("{first}, and {other}, so their results would not compare"));
            return Err(error.with_help("list one gauge for all; with `horizons`, all get that for black holes"));
        }
        Ok(())
    }

    fn member(&self, member: usize, ensemble: &Ensemble) -> Result<Option<Pending>> {
        let directory = self.sweep.directory(member);
        let mut thorns = ensemble.thorns.clone();
        Directory::check(&directory, Reuse::Resume)?;
        if let Some(seed) = self.sweep.members[member].seed {
            ensemble.random().for_each(|thorn| thorns[thorn]["seed"] = seed.into());
        }
        let parameters = to_yaml(&thorns);
        let is_queued = (self.is_queued)(member);
        let file = ParameterFile::from_text(&Sweep::name(member), &parameters)?;
        let is_pending = self.reuse != Reuse::Resume || self.is_unfinished(member, file, is_queued)?;
        Ok((is_pending && !is_queued).then_some(Pending { member, parameters, bytes: ensemble.bytes }))
    }

    /// Whether a member has anything left to do by `file`. One whose physics differs is refused, or one table would
    /// hold both.
    fn is_unfinished(&self, member: usize, file: ParameterFile, is_queued: bool) -> Result<bool> {
        let directory = self.sweep.directory(member);
        let Some(last) = Status::last(&directory) else {
            let queued = is_queued.then(|| ParameterFile::read(&self.sweep.parameters(member))).transpose()?;
            if let Some(queued) = queued.filter(|queued| !are_alike(queued, &file)) {
                Simulation::new(&file)?.physics().check_against(&Simulation::new(&queued)?.physics().record())?;
            }
            return Ok(true);
        };
        let is_unchanged = ParameterFile::read(&last.path.join(PARAMETERS)).is_ok_and(|it| are_alike(&it, &file));
        let has_gone_back = || Directory::segments(&directory).iter().any(|it| Earlier::superseded_by(&it.1).is_some());
        if is_unchanged && !has_gone_back() {
            return Ok(last.state != State::Finished);
        }
        let simulation = Prepared::new(&with_kept_choices(file, &directory, Reuse::Resume))?.simulation;
        check_resumable(&directory, simulation.physics(), simulation.clock())
    }
}
