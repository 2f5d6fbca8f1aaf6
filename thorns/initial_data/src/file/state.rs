//! One iteration of another run, and the choice among several.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::rc::Rc;

use cereus_framework::expressions::{Op, topological};
use cereus_framework::{Component, Expr, StoredRun};
use cereus_interfaces::origin::agrees;
use cereus_interfaces::spacetime::{curv, gamma};
use serde_json::Value as Json;

use super::fault::Fault;

/// One iteration of another run.
pub(super) struct State {
    pub iteration: u64,
    pub time: f64,
    pub redshift: Option<f64>,
    pub background_lapse: Option<f64>,
    /// What its thorns tell of that run, if its parameters are known.
    pub run: Option<Rc<StoredRun>>,
    /// The components that the run evolved, as far as they are known.
    pub evolved: Vec<String>,
    /// Each stored component, with its file and its path in that file.
    pub datasets: BTreeMap<String, (PathBuf, String)>,
    pub is_checkpoint: bool,
}

/// Has the thorns of another run read its record of the `physics`.
pub(super) fn recall(physics: &Json) -> Result<Rc<StoredRun>, Fault> {
    let run = StoredRun::read(physics).map(Rc::new);
    run.map_err(|error| Fault::new(format!("cannot read the parameters of its run: {error}")))
}

/// The names of the components that some expressions read.
pub(super) fn names_in(values: &[Expr]) -> Vec<&'static str> {
    let name = |node: Expr| if let Op::Symbol(symbol) = node.op() { Some(symbol.name) } else { None };
    topological(values, |_| true).into_iter().filter_map(name).collect()
}

impl State {
    /// Components of the initial data, in terms of the stored ones. Output holds them as they are. A checkpoint holds
    /// the evolved variables, from which they follow by the very equations that its run used.
    pub fn formulas(&self, components: &[Component]) -> Vec<Expr> {
        let run = self.run.as_ref().filter(|_| self.is_checkpoint);
        components.iter().map(|&component| run.map_or(component.value(), |run| run.derived(component))).collect()
    }

    /// Whether it gives all of some components of the initial data.
    pub fn has(&self, components: &[Component]) -> bool {
        names_in(&self.formulas(components)).into_iter().all(|name| self.datasets.contains_key(name))
    }

    pub fn describe(&self) -> String {
        let redshift = self.redshift.map(|z| format!(", z = {z}")).unwrap_or_default();
        format!("iteration {} (t = {}{redshift})", self.iteration, self.time)
    }
}

/// Which state the user wants.
#[derive(Clone, Copy)]
pub(super) enum Choice {
    Last,
    Iteration(u64),
    Time(f64),
    Redshift(f64),
}

impl Choice {
    /// The quantity by which a state is chosen: its value in that state, and the wanted one.
    fn values(self, state: &State) -> [f64; 2] {
        match self {
            Choice::Last => [0.0, 0.0],
            Choice::Iteration(iteration) => [state.iteration as f64, iteration as f64],
            Choice::Time(time) => [state.time, time],
            Choice::Redshift(z) => [1.0 + state.redshift.unwrap_or(f64::INFINITY), 1.0 + z],
        }
    }
}

/// Of two states of one iteration, a checkpoint is taken before output, and then the later segment's.
pub(super) fn pick(mut states: Vec<State>, choice: Choice) -> Result<State, Fault> {
    let geometry = [gamma.components(), curv.components()].concat();
    states.retain(|state| state.has(&geometry));
    if states.is_empty() {
        let fault = Fault::new(
            "it holds no checkpoint, and no iteration of the whole grid with all of gxx … gzz and kxx … kzz",
        );
        return Err(fault.with_help("run with `checkpoint`, or with hdf5: {variables: [metric, curv, rho, vel]}"));
    }
    states.sort_by_key(|state| (state.iteration, state.is_checkpoint));
    let distance = |state: &State| {
        let [own, wanted] = choice.values(state);
        (own - wanted).abs()
    };
    states.reverse();
    states.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    let [nearest, target] = choice.values(&states[0]);
    let wanted = match choice {
        _ if agrees(nearest, target) => return Ok(states.swap_remove(0)),
        Choice::Redshift(_) if states[0].redshift.is_none() => return Err(Fault::new("its run had no redshifts")),
        Choice::Last => String::new(),
        Choice::Iteration(iteration) => format!("iteration {iteration}"),
        Choice::Time(time) => format!("t = {time}"),
        Choice::Redshift(z) => format!("z = {z}"),
    };
    states.dedup_by_key(|state| state.iteration);
    let nearest: Vec<String> = states.iter().take(3).map(State::describe).collect();
    let help = format!("nothing is interpolated; the nearest that it has: {}", nearest.join(", "));
    Err(Fault::new(format!("it holds no state at {wanted}")).with_help(help))
}
