//! Joins the ordered routines: replaces each variable that one reads by what an earlier one wrote.
//!
//! What is left are expressions of the stored state alone. This is what fuses the thorns, and what removes the work
//! for a variable that keeps its default or that nothing reads.

use std::collections::BTreeMap;

use cereus_compiler::{Op, Symbol, intern, rewrite};

use super::rules::{check_equations, check_evolved, check_kept, check_reads};
use crate::driver::{FIELDS, STATE, load_named};
use crate::functions::if_positive;
use crate::routine::{Body, Routine, symbols};
use crate::{Bin, Boundary, Component, Equations, Error, Expr, Grid, Result};

/// What each component, or `dt(component)`, holds at some place in the schedule.
#[derive(Clone, Default)]
pub(crate) struct Scope(BTreeMap<&'static str, Expr>);

impl Scope {
    /// `values` in terms of the state, or the name of a component that has no value.
    pub fn resolve(&self, values: &[Expr]) -> std::result::Result<Vec<Expr>, &'static str> {
        let mut unwritten = None;
        let resolved = rewrite(values, |node, _| {
            let Op::Symbol(symbol) = node.op() else { return None };
            let value = self.0.get(symbol.name).copied().or(symbol.default.map(|bits| f64::from_bits(bits).into()));
            unwritten = unwritten.or(value.is_none().then_some(symbol.name));
            value
        });
        unwritten.map_or(Ok(resolved), Err)
    }

    fn resolve_for(&self, routine: &Routine) -> Result<Vec<Expr>> {
        self.resolve(&routine.values()).map_err(|name| {
            routine.error(format!("reads `{name}` in {}, but no active thorn writes it before", routine.bin.name()))
        })
    }

    /// Carries out the writes of `equations`, given their resolved values, other than those to `skipped`.
    fn assign(&mut self, equations: &Equations, values: &[Expr], skipped: &[Component]) {
        for (write, &value) in equations.writes.iter().zip(values) {
            let (key, default) = match write.rate {
                true if write.adds => (added_rate(write.component), None),
                true => (write.key(), None),
                false if skipped.contains(&write.component) => continue,
                false => (write.key(), write.component.variable.default.map(Expr::from)),
            };
            let earlier = self.0.get(key).copied().or(default).filter(|_| write.adds);
            self.0.insert(key, earlier.map_or(value, |earlier| earlier + value).rounded());
        }
    }
}

/// The run's equations, with derivatives and reductions still in symbolic form.
pub(crate) struct Linked {
    pub evolved: Vec<Component>,
    pub initial: Vec<Expr>,
    pub rates: Vec<Expr>,
    /// The variables of the post-stage bin that are not evolved.
    pub derived: Vec<(Component, Expr)>,
    /// The evolved variables after the post-stage bin, and after the post-step bin too, from those before.
    pub projected: [Vec<Expr>; 2],
    /// The global variables that the initial data write.
    pub lasting: Vec<(&'static str, Expr)>,
    /// For each routine, what it computes or reads.
    pub values: Vec<Vec<Expr>>,
    /// The components that Rust routines write in the initial data, each with its routine. The position is the slot.
    pub fields: Vec<(usize, Component)>,
    /// What the variables hold between steps.
    pub between_steps: Scope,
}

/// The name of what is added to a time derivative, which is kept apart from what is written to it.
fn added_rate(component: Component) -> &'static str {
    intern(&format!("{} +", component.rate()))
}

fn input(component: Component) -> Expr {
    Expr::build(Op::Input(component.name()), &[])
}

/// Links routines that are in order.
pub(crate) fn link(routines: &[Routine], grid: &Grid) -> Result<Linked> {
    let evolved = evolved(routines)?;
    let mut linker =
        Linker { routines, grid, evolved: &evolved, values: vec![Vec::new(); routines.len()], fields: Vec::new() };
    let mut scope = Scope::default();
    linker.pass(&mut scope, Bin::Startup)?;

    let mut start = scope.clone();
    linker.pass(&mut start, Bin::InitialData)?;
    let state: Vec<Expr> = evolved.iter().map(|component| component.value()).collect();
    let initial = start.resolve(&state).map_err(|name| {
        let evolves = |routine: &&Routine| routine.written().iter().any(|(key, _)| *key == format!("dt({name})"));
        routines
            .iter()
            .find(evolves)
            .unwrap_or(&routines[0])
            .error(format!("evolves `{name}`, which has no initial data"))
    })?;
    let mut lasting = Vec::new();
    for component in written_in(routines, Bin::InitialData).filter(|component| component.is_global()) {
        lasting.push((component.name(), start.0[component.name()]));
        scope.0.insert(component.name(), input(component));
    }

    scope.0.extend(
        evolved
            .iter()
            .enumerate()
            .map(|(slot, component)| (component.name(), load_named(STATE, slot, component.name()))),
    );
    let mut projecting = scope.clone();
    linker.pass(&mut scope, Bin::PostStage)?;
    let derived = written_in(routines, Bin::PostStage).filter(|component| !evolved.contains(component));
    let derived = derived.map(|component| (component, scope.0[component.name()])).collect();
    for bin in Bin::ALL.into_iter().filter(|&bin| bin > Bin::PostStage) {
        if bin == Bin::Analysis {
            // The boxes are first chosen before any analysis, which so can read the latest choice's global variables.
            scope.0.extend(written_in(routines, Bin::Regrid).map(|component| (component.name(), input(component))));
        }
        linker.pass(&mut scope, bin)?;
    }
    let after_stage = linker.project(&mut projecting, Bin::PostStage)?;
    linker.project(&mut projecting, Bin::Rhs)?;
    let projected = [after_stage, linker.project(&mut projecting, Bin::PostStep)?];
    let rate = |&component: &Component| {
        [component.rate(), added_rate(component)].iter().filter_map(|key| scope.0.get(key)).copied().sum()
    };
    let rates = evolved.iter().map(rate).collect();
    let Linker { values, fields, .. } = linker;
    Ok(Linked { evolved, initial, rates, derived, projected, lasting, values, fields, between_steps: scope })
}

fn written_in(routines: &[Routine], bin: Bin) -> impl Iterator<Item = Component> {
    routines
        .iter()
        .filter(move |routine| routine.bin == bin)
        .flat_map(Routine::assigned)
        .map(|(component, _)| component)
}

/// A component's formula in the box, and its image beyond each mirror.
fn with_images(grid: &Grid, component: Component, formula: Expr) -> Expr {
    (0..3).filter_map(|axis| Some((axis, grid.mirror(axis)?))).fold(formula, |formula, (axis, plane)| {
        let x = Expr::coordinate(axis);
        let beyond = if plane == grid.lower[axis] { plane - x } else { x - plane };
        let folded = rewrite(&[formula], |node, _| (node == x).then(|| if_positive(beyond, 2.0 * plane - x, x)))[0];
        if component.is_odd()[axis] { if_positive(beyond, -folded, folded) } else { folded }
    })
}

/// The components whose time derivatives are written.
fn evolved(routines: &[Routine]) -> Result<Vec<Component>> {
    let mut evolved = Vec::new();
    for routine in routines {
        let Body::Equations(equations) = &routine.body else { continue };
        for write in equations.writes.iter().filter(|write| write.rate) {
            if routine.bin != Bin::Rhs || write.component.is_global() {
                return Err(routine
                    .error(format!("writes `{}`; only rhs can, and only for variables on the grid", write.key())));
            }
            if !evolved.contains(&write.component) {
                check_evolved(routine, write.component, routines)?;
                evolved.push(write.component);
            }
        }
    }
    if evolved.is_empty() {
        return Err(Error::input("no active thorn evolves anything").with_help("`cereus thorns` lists the thorns"));
    }
    Ok(evolved)
}

struct Linker<'a> {
    routines: &'a [Routine],
    grid: &'a Grid,
    evolved: &'a [Component],
    values: Vec<Vec<Expr>>,
    fields: Vec<(usize, Component)>,
}

impl Linker<'_> {
    /// Takes `scope` through the routines of one bin. The stored state has had its changes already, so after the
    /// initial data, writes to evolved variables are passed over.
    fn pass(&mut self, scope: &mut Scope, bin: Bin) -> Result<()> {
        // Reductions reach into the box's mirror images, where the formulas of the initial data need not hold.
        let mut mirrored = (bin == Bin::InitialData && self.grid.has(Boundary::Reflecting)).then(|| scope.clone());
        for (n, routine) in self.routines.iter().enumerate().filter(|(_, routine)| routine.bin == bin) {
            check_kept(routine, &self.routines[..n], self.evolved)?;
            let mut values = scope.resolve_for(routine)?;
            if let Some(mirrored) = &mirrored {
                let is_reduction = |node: &Expr| matches!(node.op(), Op::Reduce(_));
                let reduce = |node: Expr, _: &[Expr]| {
                    Some(node).filter(is_reduction).and_then(|node| Some(mirrored.resolve(&[node]).ok()?[0]))
                };
                values = scope.resolve(&rewrite(&routine.values(), reduce)).unwrap_or(values);
            }
            check_reads(routine, self.routines, self.evolved, |name| scope.0.contains_key(name))?;
            match &routine.body {
                Body::Equations(equations) => {
                    check_equations(routine, equations, &values, self.evolved)?;
                    let skipped = if bin == Bin::InitialData { &[] } else { self.evolved };
                    scope.assign(equations, &values, skipped);
                }
                Body::Rust(_) if matches!(bin, Bin::PostStage | Bin::Rhs) => {
                    return Err(routine.error(format!("is a Rust routine, but {} takes only equations", bin.name())));
                }
                Body::Rust(_) => self.rust_writes(n, scope)?,
            }
            if let Some(mirrored) = &mut mirrored {
                self.assign_with_images(routine, scope, mirrored)?;
            }
            self.values[n] = values;
        }
        Ok(())
    }

    /// Takes `mirrored` through a routine that `scope` has been through. A variable's formula goes on beyond a mirror
    /// as its own image.
    fn assign_with_images(&self, routine: &Routine, scope: &Scope, mirrored: &mut Scope) -> Result<()> {
        let Body::Equations(equations) = &routine.body else {
            mirrored.0.extend(routine.writes.iter().map(|component| (component.name(), scope.0[component.name()])));
            return Ok(());
        };
        let mut values = mirrored.resolve_for(routine)?;
        for (write, value) in equations.writes.iter().zip(&mut values) {
            if !write.component.is_global() && write.value.is_analytic() && symbols(&[write.value]).is_empty() {
                *value = with_images(self.grid, write.component, write.value);
            }
        }
        mirrored.assign(equations, &values, &[]);
        Ok(())
    }

    /// Takes `scope` through one bin as the end of a stage does, and gives the evolved variables after it.
    fn project(&self, scope: &mut Scope, bin: Bin) -> Result<Vec<Expr>> {
        let state = |scope: &Scope| self.evolved.iter().map(|component| scope.0[component.name()]).collect::<Vec<_>>();
        for routine in self.routines.iter().filter(|routine| routine.bin == bin) {
            match &routine.body {
                Body::Equations(equations) if bin != Bin::Rhs => {
                    scope.assign(equations, &scope.resolve_for(routine)?, &[])
                }
                // A stage ends before there are right-hand sides of its result, and before any Rust routine runs.
                _ => {
                    let unknown = |name| (name, Expr::build(Op::Symbol(Symbol { name, default: None }), &[]));
                    scope.0.extend(routine.written().into_iter().map(|(name, _)| unknown(name)));
                }
            }
            if let Some(name) = symbols(&state(scope)).first() {
                return Err(routine
                    .error(format!("changes the state by `{name}`, which is not known yet at the end of a stage")));
            }
        }
        Ok(state(scope))
    }

    fn rust_writes(&mut self, n: usize, scope: &mut Scope) -> Result<()> {
        let routine = &self.routines[n];
        for &component in &routine.writes {
            let value = if component.is_global() {
                input(component)
            } else if routine.bin == Bin::InitialData {
                self.fields.push((n, component));
                load_named(FIELDS, self.fields.len() - 1, intern(&format!("{} of {}", component.name(), routine.name)))
            } else {
                let name = component.name();
                return Err(routine.error(format!("writes `{name}` on the grid, which in Rust only initial data can")));
            };
            scope.0.insert(component.name(), value);
        }
        Ok(())
    }
}
