//! How a Rust routine loads and stores the values that it keeps.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Context;
use crate::{Error, Kept, Result};

impl Context<'_> {
    /// The value that was last stored, in this segment or an earlier one, if any was.
    pub fn load<T: DeserializeOwned>(&self, kept: Kept<T>) -> Result<Option<T>> {
        let name = kept.name();
        if !self.state.inventory.kept.contains(&name) {
            return Err(self.mistake(&format!("loads `{name}`, which no routine `keeps`")));
        }
        let value = self.state.kept.get(name).map(rmp_serde::from_slice).transpose();
        value.map_err(|cause| {
            Error::failure(format!("the kept value `{name}` does not fit its type: {cause}"))
                .with_help("if the type has changed since the checkpoint, give its new fields `#[serde(default)]`")
        })
    }

    /// Stores a value that the routine [keeps](crate::Routine::keeps). All processes must store the same.
    pub fn store<T: Serialize>(&mut self, kept: Kept<T>, value: &T) -> Result<()> {
        let name = kept.name();
        if !self.access.effects.kept.contains(&name) {
            return Err(self.mistake(&format!("stores `{name}` without declaring it with `keeps`")));
        }
        let bytes = rmp_serde::to_vec_named(value);
        let bytes = bytes.map_err(|cause| self.mistake(&format!("cannot store `{name}`: {cause}")))?;
        self.state.kept.insert(name, bytes);
        Ok(())
    }

    /// Refuses a routine whose processes have stored different values, of which a checkpoint would hold only one.
    pub(crate) fn check_kept(&self) -> Result<()> {
        for name in self.access.effects.kept.iter().filter(|_| self.state.communicator.size() > 1) {
            let own = self.state.kept.digest(name);
            if self.state.communicator.all_gather(&[own]).into_iter().any(|other| other != own) {
                let error = self.mistake(&format!("stores a different `{name}` on different processes"));
                return Err(error.with_help("make them agree through `Context::ranks`, or keep it in `Rows`"));
            }
        }
        Ok(())
    }
}
