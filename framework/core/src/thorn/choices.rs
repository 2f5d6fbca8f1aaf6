//! How a thorn says what it foresees of the run, and chooses what the file leaves out.

use super::Setup;
use super::data::Question;
use super::method::{Choice, KEPT};
use crate::parameters::{Auto, Value, from_json};
use crate::{Error, Hint, Result};

impl Setup {
    /// Tells the other thorns what to expect. The `reason` is a clause, such as "the data hold black holes".
    pub fn hint<T: PartialOrd + 'static>(&mut self, hint: Hint<T>, value: T, reason: impl Into<String>) {
        let known = self.hints.get(hint.name).and_then(|(known, _)| known.downcast_ref::<T>());
        if known.is_none_or(|known| value < *known) {
            self.hints.insert(hint.name, (Box::new(value), reason.into()));
        }
    }

    /// What has been hinted, and why. It is complete only where a choice is made: in [`Setup::choose`], and under
    /// `joins`.
    pub fn hinted<T: Clone + 'static>(&self, hint: Hint<T>) -> Option<(T, &str)> {
        let (value, reason) = self.hints.get(hint.name)?;
        Some((value.downcast_ref::<T>()?.clone(), reason))
    }

    /// Whether the file lists this thorn. If not, it has been added.
    pub fn is_listed(&self) -> bool {
        !self.choices.iter().any(|choice| choice.thorn == self.thorn().name && choice.setting.is_none())
    }

    /// Whether this set-up serves only to choose, and another follows. It can then do without costly checks.
    pub fn is_trial(&self) -> bool {
        self.method.is_on_trial
    }

    /// The value of one of this thorn's parameters: as `given`, or else as `choose` says, with a clause for the reason.
    ///
    /// `choose` sees the run once all thorns are set up, and may read any capability. Until then the parameter has its
    /// `plain` value, and the set-up is repeated until no choice changes. A resumed run keeps the value that it has
    /// recorded, and has the `plain` one if it was made before the parameter existed.
    pub fn choose<T: Value + 'static>(
        &mut self,
        parameter: &'static str,
        given: Auto<T>,
        plain: T,
        choose: impl FnOnce(&Setup) -> Result<(T, String)> + 'static,
    ) -> Result<T> {
        if let Auto(Some(value)) = given {
            return Ok(value);
        }
        let thorn = self.thorn();
        let kept = self.method.kept(thorn.name).filter(|_| !thorn.may_change.contains(&parameter));
        let is_kept = kept.is_some();
        let earlier = match kept {
            Some(kept) => Some((kept[parameter].clone(), KEPT.to_owned())).filter(|(value, _)| !value.is_null()),
            None => self.method.chosen.get(&(thorn.name, parameter)).cloned(),
        };
        let value = earlier.as_ref().map_or(Ok(plain), |(value, _)| from_json(value));
        let value = value.map_err(|error: Error| error.concerning(parameter))?;
        let used = value.canonical();
        if !used.is_null() {
            self.record_default(parameter, &value);
            let choice = |(_, reason)| Choice { thorn: thorn.name, setting: Some((parameter, used.clone())), reason };
            self.choices.extend(earlier.map(choice));
        }
        if !is_kept {
            let answer = Box::new(|setup: &Setup| choose(setup).map(|(value, reason)| (value.canonical(), reason)));
            self.questions.push(Question { thorn: self.current, parameter, used, answer });
        }
        Ok(value)
    }
}
