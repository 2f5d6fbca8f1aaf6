//! What is measured at the end of each run.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use cereus_core::host::Registration;
use cereus_core::ndarray::s;
use cereus_core::{Bin, Component, Context, Error, Expr, GRID, Result, Setup};

use super::resolutions::Resolutions;
use crate::legends::components_where;
use crate::norms::{ERROR_SUFFIX, Norms};

/// A variable, and its error where the exact value is known.
pub(super) struct Quantity {
    component: Component,
    error: Option<Expr>,
}

impl Quantity {
    /// The quantities for the user's `names`. `is_exact` says whether the run follows its exact solution.
    pub fn select(setup: &Setup, names: &[String], is_exact: bool, resolutions: &Resolutions) -> Result<Vec<Quantity>> {
        let mut components: Vec<Component> = match names {
            [] => components_where(setup, |legend| legend.in_converge),
            _ => names.iter().map(|name| find(setup, name.trim())).collect::<Result<Vec<_>>>()?.concat(),
        };
        let mut seen = BTreeSet::new();
        components.retain(|component| seen.insert(component.name()));
        if components.is_empty() {
            return Err(Error::input("the run has none of the usual variables: choose some with --variables"));
        }
        let quantity = |component: Component| {
            let name = component.name();
            let error = if component.legend().vanishes || is_exact && name.ends_with(ERROR_SUFFIX) {
                Some(component)
            } else {
                setup.component(&format!("{name}{ERROR_SUFFIX}")).filter(|_| is_exact)
            };
            if error.is_none() {
                resolutions.check_comparable(name, component.is_global())?;
            }
            Ok(Quantity { component, error: error.map(Component::value) })
        };
        components.into_iter().map(quantity).collect()
    }

    /// What to ask of the grid: for an error its norms, and otherwise the values themselves.
    fn reads(&self, points: f64) -> Vec<Expr> {
        let value = self.component.value();
        self.error.map_or(vec![value], |error| Norms::reductions(value, error, points).into())
    }
}

/// The components that a name stands for, in any letter case.
fn find(setup: &Setup, name: &str) -> Result<Vec<Component>> {
    let is_active = |component: &Component| setup.component(component.name()) == Some(*component);
    let declared = Registration::all().into_iter().flat_map(|thorn| thorn.variables);
    let mut known: BTreeMap<&str, Vec<Component>> = BTreeMap::new();
    for variable in declared.filter(|variable| variable.all_components().iter().all(is_active)) {
        known.extend(variable.all_components().into_iter().map(|component| (component.name(), vec![component])));
        known.insert(variable.name(), variable.all_components());
    }
    let exactly = |name: &str| setup.component(name).map(|component| vec![component]).or(known.get(name).cloned());
    // Thorns make names such as `trK_error` by adding to a declared one.
    let respelt = |known: &&str| {
        let (_, rest) = name.split_at_checked(known.len()).filter(|(start, _)| start.eq_ignore_ascii_case(known))?;
        exactly(&format!("{known}{}", rest.to_lowercase()))
    };
    let unknown = || Error::input(format!("--variables: the run has no variable `{name}`"));
    let found = exactly(name).or_else(|| known.keys().find_map(respelt));
    found.ok_or_else(|| unknown().suggesting(name, known.keys().copied()))
}

/// One variable at the end of one run.
pub(super) enum Measurement {
    Error(Norms),
    /// The values on the points that all the runs have.
    Values(Vec<f64>),
}

/// The end of one run.
#[derive(Default)]
pub(super) struct Outcome {
    pub time: f64,
    pub cells: [usize; 3],
    pub steps: u64,
    pub variables: Vec<(&'static str, Measurement)>,
}

/// Holds the outcome once the run has ended.
#[derive(Default)]
pub(super) struct Probe(Rc<RefCell<Outcome>>);

impl Probe {
    pub fn schedule(setup: &mut Setup, quantities: Vec<Quantity>, stride: usize) -> Result<Probe> {
        let points = setup.require(GRID)?.whole().region().points() as f64;
        let reads: Vec<Expr> = quantities.iter().flat_map(|quantity| quantity.reads(points)).collect();
        let probe = Probe::default();
        let outcome = Rc::clone(&probe.0);
        let routine = setup.routine(Bin::Shutdown, "converge", move |context| {
            let mut variables = Vec::new();
            for quantity in &quantities {
                let reads = quantity.reads(points);
                let measurement = if quantity.error.is_some() {
                    Measurement::Error(Norms::new(&context.scalars(&reads)?))
                } else if quantity.component.is_global() {
                    Measurement::Values(context.scalars(&reads)?)
                } else {
                    Measurement::Values(sample(context, &reads, stride)?)
                };
                variables.push((quantity.component.name(), measurement));
            }
            outcome.replace(Outcome {
                time: context.time(),
                cells: context.grid().cells,
                steps: context.iteration(),
                variables,
            });
            Ok(())
        });
        routine.reads(reads);
        Ok(probe)
    }

    pub fn take(self) -> Outcome {
        self.0.take()
    }
}

/// The values at every `stride`th point along each axis, on the first process.
fn sample(context: &mut Context, reads: &[Expr], stride: usize) -> Result<Vec<f64>> {
    let whole = context.grid().region();
    let mut values = Vec::new();
    for z in whole.range(2).step_by(stride) {
        if let Some(plane) = context.gather(reads, &whole.with(2, z..z + 1))? {
            values.extend(plane.slice(s![.., .., ..;stride, ..;stride]));
        }
    }
    Ok(values)
}
