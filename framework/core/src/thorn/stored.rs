//! What thorns tell of another run, from the parameters that it has stored.

use std::any::Any;
use std::collections::BTreeMap;

use cereus_compiler::{ExprMap, rewrite};

use crate::capability::CapabilityName;
use crate::parameters::{Json, Value, from_json};
use crate::{Capability, Component, Equations, Expr, Hint, Result};

/// Another run, whose output or checkpoint is to be the initial data of this one.
///
/// Each of that run's thorns reads its own stored parameters in [`Thorn::recall`](super::Thorn::recall), whether or not
/// it is active in this run, and says here what they meant.
#[derive(Default)]
pub struct StoredRun {
    /// The stored parameters of the thorn whose turn it is.
    pub(super) parameters: Json,
    /// The capabilities that the run's thorns declare.
    pub(super) roles: Vec<CapabilityName>,
    values: BTreeMap<&'static str, Box<dyn Any>>,
    hints: BTreeMap<&'static str, Box<dyn Any>>,
    /// The definition of each component that followed from the evolved ones.
    definitions: ExprMap<Expr>,
}

impl StoredRun {
    /// The parameters that the thorn whose turn it is had in that run. Those that it chose there count as stated.
    pub fn parameters<T: Value>(&self) -> Result<T> {
        from_json(&self.parameters)
    }

    /// Gives the value that a capability had in that run.
    pub fn provide<T: 'static>(&mut self, capability: Capability<T>, value: T) {
        self.values.insert(capability.name().name, Box::new(value));
    }

    /// Whether one of that run's thorns declares that it provides a capability.
    pub fn had<T>(&self, capability: Capability<T>) -> bool {
        self.roles.contains(&capability.name())
    }

    /// The value that a capability had in that run, if its provider has told it.
    pub fn get<T: Clone + 'static>(&self, capability: Capability<T>) -> Option<T> {
        self.values.get(capability.name().name)?.downcast_ref().cloned()
    }

    /// Leaves a hint for a run that goes on from that one's state.
    pub fn hint<T: 'static>(&mut self, hint: Hint<T>, value: T) {
        self.hints.insert(hint.name, Box::new(value));
    }

    /// The value of a hint, if a thorn has left it.
    pub fn hinted<T: Clone + 'static>(&self, hint: Hint<T>) -> Option<T> {
        self.hints.get(hint.name)?.downcast_ref().cloned()
    }

    /// Gives equations by which that run derived variables from the evolved ones. Their order does not matter.
    pub fn derive(&mut self, equations: Equations) {
        self.definitions.extend(equations.writes.iter().map(|write| (write.component.value(), write.value)));
    }

    /// A component in terms of those that no thorn derives, which are all that a checkpoint holds.
    pub fn derived(&self, component: Component) -> Expr {
        let mut value = component.value();
        // No chain of definitions is longer than their number.
        for _ in 0..self.definitions.len() {
            let substituted = rewrite(&[value], |node, _| self.definitions.get(&node).copied())[0];
            if substituted == value {
                break;
            }
            value = substituted;
        }
        value
    }
}
