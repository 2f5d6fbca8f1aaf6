//! How a thorn declares itself, and so joins the list of all thorns in the program.

use super::data::Configured;
use super::{Registration, Setup, StoredRun};
use crate::capability::CapabilityName;
use crate::parameters::{Field, Kind, Limits, Value};
use crate::wording::{listing, tidy};
use crate::{Error, Result};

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

/// Declares and registers a thorn: its help, name, struct of parameters (as in [`parameters!`](crate::parameters)) and
/// any of these lists. The struct must implement [`Thorn`].
///
/// | list | meaning |
/// |---|---|
/// | `provides` | capabilities that it fills |
/// | `requires` | capabilities that must be filled; their providers are set up first |
/// | `uses` | capabilities that may be missing; any providers are set up first |
/// | `transforms` | required capabilities that it replaces before any other thorn sees them |
/// | `variables` | the variables that it makes available for output |
/// | `may_change` | parameters that do not shape the solution, such as its end, which a resumed run may change |
/// | `joins` | in braces, a function of the [`Setup`] that may give a reason to add the thorn to a run unlisted |
/// | `joins_always` | in braces, the reason to add it to every run that does not turn it down, even a resumed one |
#[macro_export]
macro_rules! thorn {
    (
        $(#[doc = $doc:literal])+
        $name:ident: $type:ident { $($fields:tt)* }
        $($list:ident: $items:tt;)*
    ) => {
        $crate::parameters! { $(#[doc = $doc])+ $type { $($fields)* } }

        $crate::__language::submit! {
            $crate::__language::Registration {
                $($list: $crate::thorn!(@$list $items),)*
                ..$crate::__language::Registration::new::<$type>(stringify!($name), concat!($($doc),+))
                    .in_package(option_env!("CARGO_PKG_NAME"))
            }
        }
    };
    (@variables [$($variable:expr),* $(,)?]) => { &[$($variable.declaration()),*] };
    (@may_change [$($parameter:ident),* $(,)?]) => { &[$(stringify!($parameter)),*] };
    (@is_implied $value:literal) => { $value };
    (@default_priority $priority:tt) => { $priority };
    (@joins { $reason:expr }) => { Some($reason) };
    (@joins_always { $reason:expr }) => { Some($reason) };
    (@names { $test:expr }) => { $test };
    (@$list:ident [$($capability:expr),* $(,)?]) => { &[$($capability.name()),*] };
}

inventory::collect!(Registration);

impl Registration {
    /// A thorn with all its lists empty.
    pub const fn new<T: Thorn + Value + 'static>(name: &'static str, doc: &'static str) -> Registration {
        Registration {
            name,
            doc,
            provides: &[],
            provides_alone: &[],
            requires: &[],
            uses: &[],
            transforms: &[],
            variables: &[],
            may_change: &[],
            default_priority: || None,
            default_with: &[],
            joins: None,
            is_implied: false,
            joins_always: None,
            names: |_| false,
            package: None,
            kind: T::kind,
            recall: T::recall,
            configure: |node| {
                let thorn = T::read(node, &Limits::default())?;
                Ok(Configured { parameters: thorn.canonical(), set_up: Box::new(|setup| thorn.set_up(setup)) })
            },
        }
    }

    /// Notes the crate that declares the thorn.
    pub const fn in_package(self, package: Option<&'static str>) -> Registration {
        Registration { package, ..self }
    }

    /// Whether it comes with Cereus.
    pub(super) fn is_standard(&self) -> bool {
        self.package.is_some_and(|name| name.starts_with("cereus-"))
    }

    /// Whether it is a user's own, and takes the place of a standard thorn.
    pub(super) fn has_standard_namesake(&self) -> bool {
        let is_namesake = |other: &Registration| other.name.eq_ignore_ascii_case(self.name) && other.is_standard();
        !self.is_standard() && inventory::iter::<Registration>.into_iter().any(is_namesake)
    }

    /// Every thorn in the program, by name. A user's own hides a standard one, since a release may take its name.
    pub fn all() -> Vec<&'static Registration> {
        let declared = || inventory::iter::<Registration>.into_iter();
        let is_hidden = |thorn: &Registration| {
            declared().any(|own| own.name.eq_ignore_ascii_case(thorn.name) && !own.is_standard()) && thorn.is_standard()
        };
        let mut all: Vec<&Registration> = declared().filter(|thorn| !is_hidden(thorn)).collect();
        all.sort_by_key(|thorn| thorn.name);
        all
    }

    /// The thorn of that name, in any letter case.
    pub fn find(name: &str) -> Option<&'static Registration> {
        Registration::all().into_iter().find(|thorn| thorn.name.eq_ignore_ascii_case(name))
    }

    /// The thorns that can provide a capability.
    pub fn offering(capability: CapabilityName) -> Vec<&'static Registration> {
        let offers = |thorn: &&Registration| [thorn.provides, thorn.provides_alone].concat().contains(&capability);
        Registration::all().into_iter().filter(offers).collect()
    }

    /// Whether it requires, uses or transforms a capability.
    pub(super) fn wants(&self, capability: CapabilityName) -> bool {
        [self.requires, self.uses, self.transforms].iter().any(|list| list.contains(&capability))
    }

    /// The thorn's help, on one line.
    pub fn help(&self) -> String {
        tidy(self.doc)
    }

    /// The thorn's parameters.
    pub fn fields(&self) -> Vec<Field> {
        if let Kind::Table(fields) = (self.kind)() { fields } else { Vec::new() }
    }
}

/// The error for a capability that nothing provides, with the thorns that could.
pub(super) fn missing(capability: CapabilityName, who_needs: &str) -> Error {
    let CapabilityName { name, help, .. } = capability;
    let offers: Vec<&str> = Registration::offering(capability).iter().map(|thorn| thorn.name).collect();
    let error = Error::input(format!("{who_needs} the capability `{name}` ({help}), which no active thorn provides"));
    if offers.is_empty() { error } else { error.with_help(format!("it is offered by {}", listing(&offers, "or"))) }
}
