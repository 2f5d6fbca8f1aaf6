//! Variables and their components.

use std::marker::PhantomData;
use std::sync::{Mutex, PoisonError};

use cereus_compiler::{Op, Symbol, intern};
use serde::{Deserialize, Serialize};

use crate::Expr;
use crate::wording::tidy;

/// Declares variables, as constants of type [`Variable`]. The options are the methods of [`Declaration`].
///
/// ```
/// # use cereus_core::variables;
/// variables! {
///     /// The lapse.
///     pub alpha: named("alp"), default(1.0), positive;
///     /// The spatial metric.
///     pub gamma[i, j]: symmetric, named("metric"), stem("g");
/// }
/// assert_eq!(gamma.components()[1].name(), "gxy");
/// ```
#[macro_export]
macro_rules! variables {
    ($($body:tt)*) => { $crate::__language::variables_in! { $crate $($body)* } };
}

/// The values that a variable may take, besides being finite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    /// Any finite value.
    None,
    /// Values above zero.
    Positive,
    /// Zero and values above it.
    NonNegative,
}

/// All that is declared about a variable. Its methods are the options of [`variables!`](crate::variables).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Declaration {
    pub(crate) name: &'static str,
    help: &'static str,
    rank: usize,
    stem: Option<&'static str>,
    names: &'static [&'static str],
    symmetric: bool,
    pub(crate) default: Option<f64>,
    pub(crate) global: bool,
    pub(crate) handed_over: bool,
    is_one_afar: bool,
    pub(crate) is_carried: bool,
    pub(crate) bound: Bound,
    pub(crate) failure: Option<&'static str>,
    label: Option<&'static str>,
    vanishes: bool,
    section: Option<&'static str>,
    plot: Option<&'static str>,
    shown_first: bool,
    in_summary: &'static [&'static str],
    in_converge: &'static [&'static str],
    diagnostic: bool,
    redshift_file: Option<&'static str>,
}

/// What plots and studies of convergence need to know of a component.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Legend {
    /// The component's symbol, in which an underscore begins the subscript.
    pub label: Option<String>,
    /// Whether it is zero for every solution.
    pub vanishes: bool,
    /// The heading of its plots.
    pub section: Option<String>,
    /// The name of a plot that it shares with others.
    pub plot: Option<String>,
    /// Whether tables and slices list it before other variables.
    pub shown_first: bool,
    /// Whether the summary at the end of a run gives its error.
    pub in_summary: bool,
    /// Whether `converge` measures it by default.
    pub in_converge: bool,
    /// Whether `converge` adds its thorn to a run.
    pub diagnostic: bool,
    /// If it is the run's redshift, the name of the series that holds it at every iteration.
    pub redshift_file: Option<String>,
}

impl Declaration {
    #[doc(hidden)]
    pub const fn __new(name: &'static str, help: &'static str, rank: usize) -> Declaration {
        Declaration {
            name,
            help,
            rank,
            stem: None,
            names: &[],
            symmetric: false,
            default: None,
            global: false,
            handed_over: false,
            is_one_afar: false,
            is_carried: false,
            bound: Bound::None,
            failure: None,
            label: None,
            vanishes: false,
            section: None,
            plot: None,
            shown_first: false,
            in_summary: &[],
            in_converge: &[],
            diagnostic: false,
            redshift_file: None,
        }
    }

    /// Gives the variable a name for parameter files and output that is not its Rust name.
    pub const fn named(self, name: &'static str) -> Declaration {
        Declaration { name, ..self }
    }

    /// Names each component by this `stem` followed by its axes. Without a stem, the variable's name comes before the
    /// axes.
    pub const fn stem(self, stem: &'static str) -> Declaration {
        Declaration { stem: Some(stem), ..self }
    }

    /// Gives the full names of the variable's independent components.
    pub const fn components(self, names: &'static [&'static str]) -> Declaration {
        Declaration { names, ..self }
    }

    /// Makes the variable symmetric in its last two indices.
    pub const fn symmetric(self) -> Declaration {
        assert!(self.rank >= 2, "only a variable with two indices or more can be symmetric");
        Declaration { symmetric: true, ..self }
    }

    /// The value of every component when no thorn writes it. The compiler then folds it into the equations.
    /// Beyond a radiative boundary an evolved variable tends to this value, or without one to 0.
    pub const fn default(self, value: f64) -> Declaration {
        Declaration { default: Some(value), ..self }
    }

    /// Makes the variable one number for the whole grid. If the initial data write it, it keeps that value through the
    /// run.
    pub const fn global(self) -> Declaration {
        Declaration { global: true, ..self }
    }

    /// Marks a variable through which one thorn hands the initial data to another. The initial data may then leave it
    /// at its default, and what they write to it may be dropped.
    pub const fn handed_over(self) -> Declaration {
        Declaration { handed_over: true, ..self }
    }

    /// Makes the variable tend to 1, or to δ_ij, beyond a radiative boundary.
    pub const fn one_afar(self) -> Declaration {
        Declaration { is_one_afar: true, ..self }
    }

    /// Marks a variable that moves with a fluid, and flows out through a radiative boundary by its own equation.
    pub const fn carried(self) -> Declaration {
        Declaration { is_carried: true, ..self }
    }

    /// Stops the run where the variable is zero or less, if it is evolved or stored.
    pub const fn positive(self) -> Declaration {
        Declaration { bound: Bound::Positive, ..self }
    }

    /// Stops the run where the variable is negative, if it is evolved or stored.
    pub const fn non_negative(self) -> Declaration {
        Declaration { bound: Bound::NonNegative, ..self }
    }

    /// What to tell the user when the run stops on this variable.
    pub const fn on_failure(self, message: &'static str) -> Declaration {
        Declaration { failure: Some(message), ..self }
    }

    /// The variable's symbol in plots, such as `φ` or `Ω_m`. An underscore begins the subscript, to which a component
    /// adds its axes.
    pub const fn label(self, label: &'static str) -> Declaration {
        Declaration { label: Some(label), ..self }
    }

    /// Marks a variable that is zero for every solution. `converge` then takes it for an error, and `report` for a
    /// constraint.
    pub const fn vanishes(self) -> Declaration {
        Declaration { vanishes: true, ..self }
    }

    /// The heading under which a report shows the variable.
    pub const fn section(self, heading: &'static str) -> Declaration {
        Declaration { section: Some(heading), ..self }
    }

    /// Global variables with the same name here share a plot.
    pub const fn plot(self, name: &'static str) -> Declaration {
        Declaration { plot: Some(name), ..self }
    }

    /// Tables of errors and a report's slices list the variable before all others.
    pub const fn shown_first(self) -> Declaration {
        Declaration { shown_first: true, ..self }
    }

    /// The summary at the end of a run gives the error of each of these components that has a variable `<name>_error`.
    pub const fn in_summary(self, components: &'static [&'static str]) -> Declaration {
        Declaration { in_summary: components, ..self }
    }

    /// `converge` measures these components, unless the user chooses others.
    pub const fn in_converge(self, components: &'static [&'static str]) -> Declaration {
        Declaration { in_converge: components, ..self }
    }

    /// The variable's thorn only measures, so `converge` adds it to every run that has the capabilities it requires.
    pub const fn diagnostic(self) -> Declaration {
        Declaration { diagnostic: true, ..self }
    }

    /// The variable is the run's redshift, and its thorn writes it to `<name>..asc` at every iteration. Reports and
    /// Python then date all output by it, and reports take lengths to be in comoving Mpc.
    pub const fn redshift_file(self, name: &'static str) -> Declaration {
        Declaration { redshift_file: Some(name), ..self }
    }

    /// Its name in parameter files and output.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Its doc comment, on one line.
    pub fn help(&self) -> String {
        tidy(self.help)
    }

    /// The indices of each component, with the last varying fastest.
    fn every_index(&self) -> impl Iterator<Item = Vec<usize>> {
        let index = |flat: usize| (0..self.rank).rev().map(|n| flat / 3_usize.pow(n as u32) % 3).collect();
        (0..3_usize.pow(self.rank as u32)).map(index)
    }

    /// The indices of each independent component.
    pub(crate) fn indices(&self) -> Vec<Vec<usize>> {
        self.independent_indices().collect()
    }

    fn independent_indices(&self) -> impl Iterator<Item = Vec<usize>> {
        self.every_index().filter(|index| *index == self.canonical(index))
    }

    /// All 3ⁿ components of a tensor with n indices, in which a symmetric one has some twice.
    pub(crate) fn entries(&'static self) -> Vec<Component> {
        self.every_index().map(|index| self.component(&index)).collect()
    }

    pub(crate) fn canonical(&self, index: &[usize]) -> Vec<usize> {
        let mut index = index.to_vec();
        if self.symmetric {
            index[self.rank - 2..].sort_unstable();
        }
        index
    }

    pub(crate) fn component(&'static self, index: &[usize]) -> Component {
        let index = self.canonical(index);
        let given = self.names.iter().zip(self.independent_indices()).find(|(_, known)| *known == index);
        let name = given.map(|(name, _)| *name).unwrap_or_else(|| {
            let axes: String = index.iter().map(|&axis| ['x', 'y', 'z'][axis]).collect();
            intern(&format!("{}{axes}", self.stem.unwrap_or(self.name)))
        });
        Component { name, variable: self }
    }

    /// Its independent components.
    pub fn all_components(&'static self) -> Vec<Component> {
        self.indices().iter().map(|index| self.component(index)).collect()
    }
}

/// A spatial tensor that thorns read and write. `I` is the tuple of its index positions, such as `(Up, Down)`.
pub struct Variable<I> {
    declaration: &'static Declaration,
    indices: PhantomData<I>,
}

impl<I> Clone for Variable<I> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<I> Copy for Variable<I> {}

impl<I> Variable<I> {
    #[doc(hidden)]
    pub const fn __declare(declaration: &'static Declaration) -> Variable<I> {
        Variable { declaration, indices: PhantomData }
    }

    /// All that is declared about it.
    pub const fn declaration(self) -> &'static Declaration {
        self.declaration
    }

    /// The variable's independent components: x, y, z for a vector, and xx, xy, xz, yy, yz, zz for a symmetric tensor.
    pub fn components(self) -> Vec<Component> {
        self.declaration.all_components()
    }

    /// The value of one component. It panics unless there is a 0, 1 or 2 for each index.
    pub fn at(self, index: &[usize]) -> Expr {
        let fits = index.len() == self.declaration.rank && index.iter().all(|&axis| axis < 3);
        assert!(fits, "`{}` has no component {index:?}", self.declaration.name);
        self.declaration.component(index).value()
    }
}

impl Variable<()> {
    /// The scalar's value, as an expression.
    pub fn value(self) -> Expr {
        self.at(&[])
    }
}

/// One component of a variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Component {
    name: &'static str,
    pub(crate) variable: &'static Declaration,
}

impl Component {
    /// The component's name in parameter files and output.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// Whether the component is one number for the whole grid.
    pub fn is_global(self) -> bool {
        self.variable.global
    }

    /// The component's value, as an expression.
    pub fn value(self) -> Expr {
        Expr::build(Op::Symbol(Symbol { name: self.name, default: self.variable.default.map(f64::to_bits) }), &[])
    }

    /// What plots and studies of convergence need to know of it.
    pub fn legend(self) -> Legend {
        let axes: String = self.index().iter().map(|&axis| ['x', 'y', 'z'][axis]).collect();
        let with_axes = |label: &str| match axes.is_empty() || label.contains('_') {
            true => format!("{label}{axes}"),
            false => format!("{label}_{axes}"),
        };
        let declared = self.variable;
        Legend {
            label: declared.label.map(with_axes),
            vanishes: declared.vanishes,
            section: declared.section.map(Into::into),
            plot: declared.plot.map(Into::into),
            shown_first: declared.shown_first,
            in_summary: declared.in_summary.contains(&self.name),
            in_converge: declared.in_converge.contains(&self.name),
            diagnostic: declared.diagnostic,
            redshift_file: declared.redshift_file.map(Into::into),
        }
    }

    /// The variable that holds what a step has so far left of this one.
    pub(crate) fn reserve(self) -> Component {
        let name = intern(&format!("{}_reserve", self.name));
        let declaration = Declaration { bound: self.variable.bound, ..Declaration::__new(name, "", 0) };
        Component { name, variable: lasting(declaration) }
    }

    fn index(self) -> Vec<usize> {
        self.variable.indices().into_iter().find(|index| self.variable.component(index) == self).unwrap_or_default()
    }

    /// Whether a mirror across each axis changes its sign.
    pub fn is_odd(self) -> [bool; 3] {
        [0, 1, 2].map(|axis| self.index().into_iter().filter(|&own| own == axis).count() % 2 == 1)
    }

    /// The component's value in flat and empty space.
    pub(crate) fn asymptotic_value(self) -> f64 {
        let is_diagonal = self.index().windows(2).all(|pair| pair[0] == pair[1]);
        self.variable.default.unwrap_or(f64::from(self.variable.is_one_afar && is_diagonal))
    }

    /// The name under which routines write its time derivative.
    pub(crate) fn rate(self) -> &'static str {
        intern(&format!("dt({})", self.name))
    }
}

/// A scalar whose name is known only when the run is set up.
pub(crate) fn late_variable(name: &str, help: &str, global: bool) -> Variable<()> {
    let declaration = Declaration { global, ..Declaration::__new(intern(name), intern(help), 0) };
    Variable::__declare(lasting(declaration))
}

/// Gives a declaration the lifetime of the process. Equal ones share their storage, however many runs make them.
fn lasting(declaration: Declaration) -> &'static Declaration {
    static KNOWN: Mutex<Vec<&'static Declaration>> = Mutex::new(Vec::new());
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    known.iter().copied().find(|known| **known == declaration).unwrap_or_else(|| {
        let new = &*Box::leak(Box::new(declaration));
        known.push(new);
        new
    })
}
