//! Capabilities and hints: the typed names through which thorns tell each other things.

use std::marker::PhantomData;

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

/// Something that any number of thorns may foresee of a run, and on which others base their choices.
///
/// A `Hint<()>` is simply given or not. If several thorns give values for any other hint, the least counts.
#[derive(Clone, Copy)]
pub struct Hint<T> {
    pub(crate) name: &'static str,
    value: PhantomData<fn() -> T>,
}

impl<T> Hint<T> {
    /// A hint with a name of its own.
    pub const fn new(name: &'static str) -> Hint<T> {
        Hint { name, value: PhantomData }
    }
}
