//! What a thorn may ask of one solve.

use cereus_core::{Component, Expr};

/// When a problem is to be solved, and what follows if it cannot be. The unknowns of one that is not solved are 0.
#[derive(Clone, Copy, Default)]
pub struct SolveOptions {
    /// The problem is solved only if this global value is 0.
    pub unless: Option<Expr>,
    /// A global variable that is set to 1 if the problem is solved, and otherwise to 0. With one, a failure is no
    /// error.
    pub success: Option<Component>,
    /// Whether the problem may converge slowly, and so gets six times the cycles.
    pub is_slow: bool,
    /// Words to add to the help after a failure, from the comma that joins them to it.
    pub advice: &'static str,
}
