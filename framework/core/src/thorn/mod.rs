//! Thorns: how they declare themselves, which of them run, and how they are set up.

mod activate;
mod choices;
mod definitions;
mod homogeneous;
mod method;
mod registration;
mod setup;
mod stored;
mod variables;

use std::marker::PhantomData;

pub use choices::Hint;
pub use method::Choice;
pub(crate) use method::settle;
pub use registration::Registration;
pub use setup::Setup;
pub use stored::StoredRun;
pub use variables::offer_variables;
pub(crate) use variables::{find_variable, help_with_unknown};

use crate::Result;

/// A component of a run. Implement it for the struct of parameters that [`thorn!`](crate::thorn) declares.
pub trait Thorn {
    /// Checks the parameters, provides the thorn's capabilities and schedules its routines.
    ///
    /// It is called several times while [choices](Setup::choose) settle, and by `cereus check`. So it must neither
    /// write files nor allocate anything the size of the grid.
    fn set_up(self, setup: &mut Setup) -> Result<()>;

    /// Says what this thorn's parameters meant in another run, whose state is to be the initial data of this one.
    fn recall(_run: &mut StoredRun) -> Result<()>
    where
        Self: Sized,
    {
        Ok(())
    }
}

/// A role that at most one thorn of a run fills, by providing a value of type `T`.
///
/// A `Capability<()>` only marks the role: declaring it is all that its provider does, and it sets no order of set-up.
pub struct Capability<T> {
    name: CapabilityName,
    value: PhantomData<fn() -> T>,
}

/// A capability without its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CapabilityName {
    /// The capability's name.
    pub name: &'static str,
    /// What the capability is, as a noun phrase.
    pub help: &'static str,
    /// Whether the capability only marks a role, and has no value.
    pub is_mark: bool,
    /// Whether the capability only tells of what a thorn measures.
    pub is_diagnostic: bool,
}

impl<T> Capability<T> {
    /// A capability with a name of its own, and a noun phrase that says what it is.
    pub const fn new(name: &'static str, help: &'static str) -> Capability<T> {
        let name = CapabilityName { name, help, is_mark: size_of::<T>() == 0, is_diagnostic: false };
        Capability { name, value: PhantomData }
    }

    /// Marks the capability as one that only tells of what its provider measures. To provide it does not make a thorn
    /// part of the run's physics, so a resumed run may still add, drop or change that thorn.
    #[must_use]
    pub const fn diagnostic(self) -> Capability<T> {
        Capability { name: CapabilityName { is_diagnostic: true, ..self.name }, value: PhantomData }
    }

    #[doc(hidden)]
    pub const fn name(&self) -> CapabilityName {
        self.name
    }
}
