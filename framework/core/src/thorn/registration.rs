//! The list of all thorns in the program, which each adds itself to.

use super::{CapabilityName, Setup, StoredRun, Thorn};
use crate::parameters::{Field, Json, Kind, Limits, Node, Value};
use crate::wording::tidy;
use crate::{Declaration, Result};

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

/// A thorn with its parameters read.
pub struct Configured {
    pub(super) parameters: Json,
    pub(super) set_up: Deferred,
}

pub(super) type Deferred = Box<dyn FnOnce(&mut Setup) -> Result<()>>;

/// All that [`thorn!`](crate::thorn) declares.
#[allow(missing_docs)]
pub struct Registration {
    pub name: &'static str,
    pub doc: &'static str,
    pub provides: &'static [CapabilityName],
    /// What it also provides when it stands alone. For example, `flrw` provides a background, and listed alone it is
    /// the initial data too. Beside `conformal_data`, which requires that background, it is only the background.
    pub provides_alone: &'static [CapabilityName],
    pub requires: &'static [CapabilityName],
    pub uses: &'static [CapabilityName],
    pub transforms: &'static [CapabilityName],
    pub variables: &'static [&'static Declaration],
    pub may_change: &'static [&'static str],
    /// If no listed thorn provides what the run needs, the provider with the highest priority is activated.
    pub default_priority: fn() -> Option<u8>,
    /// The thorn is also a default provider in a run that has one of these capabilities.
    pub default_with: &'static [CapabilityName],
    /// Why a run that does not list it needs it, if it does. It is asked once all thorns are set up, unless a listed
    /// one provides what it would.
    pub joins: Option<fn(&Setup) -> Option<String>>,
    /// Why every run needs it, if it does. It must not shape the solution, since it joins a resumed run too.
    pub joins_always: Option<&'static str>,
    /// Whether it only states what holds when no thorn fills its roles, so that an earlier run need not have had it.
    pub is_implied: bool,
    /// Whether it would declare a variable of that name, beside those that it lists.
    pub names: fn(&str) -> bool,
    /// The name of the crate that declares it.
    pub package: Option<&'static str>,
    pub kind: fn() -> Kind,
    pub configure: fn(&Node) -> Result<Configured>,
    pub recall: fn(&mut StoredRun) -> Result<()>,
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
