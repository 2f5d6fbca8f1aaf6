//! A user's formula of the run's variables, which steers the run.

use cereus_framework::expressions::level;
use cereus_framework::functions::{abs, if_positive, maximum, min};
use cereus_framework::{Component, Context, Expr, Formula, Result, Setup};

/// What a name stands for in a formula of the run's variables.
pub(crate) fn lookup(setup: &Setup, name: &str) -> std::result::Result<Expr, String> {
    let spacing = min(Expr::spacing(0), min(Expr::spacing(1), Expr::spacing(2)));
    let coordinates = ["x", "y", "z"].into_iter().zip([0, 1, 2].map(Expr::coordinate));
    let mut known = coordinates.chain([("t", Expr::time()), ("level", level()), ("spacing", spacing)]);
    let built_in = known.find(|&(own, _)| own == name).map(|(_, meaning)| meaning);
    let found = built_in.or(setup.component(name).map(|it| it.value()));
    found.ok_or_else(|| {
        setup.miss(name);
        format!("unknown name `{name}`: it is no variable of the listed thorns, nor x, y, z, t, level or spacing")
    })
}

/// The greatest value on the grid, or the least double if it is NaN everywhere.
pub(crate) fn greatest_number(value: Expr) -> Expr {
    maximum(or_least(value))
}

fn or_least(value: Expr) -> Expr {
    if_positive(1.0 + abs(value), value, f64::MIN.into())
}

/// Ends a run whose formula is NaN everywhere, and so steers nothing. A formula may wait for a variable that is NaN
/// itself, as a horizon's mass is until there is a horizon.
pub(crate) struct NanCheck {
    formula: Formula,
    /// The greatest value of the formula that is not NaN, followed by that of each of its variables.
    pub reads: Vec<Expr>,
}

impl NanCheck {
    /// The check of a `formula` with that `value`, which `is_local` if it differs from point to point.
    pub fn new(formula: &Formula, value: Expr, is_local: bool, variables: &[Component]) -> NanCheck {
        let all = [(value, is_local)].into_iter().chain(variables.iter().map(|it| (it.value(), !it.is_global())));
        let reads = all.map(|(value, is_local)| if is_local { greatest_number(value) } else { or_least(value) });
        NanCheck { formula: formula.clone(), reads: reads.collect() }
    }

    pub fn run(&self, context: &mut Context) -> Result<()> {
        if context.scalars(&self.reads[..1])?[0] != f64::MIN || context.scalars(&self.reads[1..])?.contains(&f64::MIN) {
            return Ok(());
        }
        let message = format!("at {} this formula is NaN everywhere, though its variables are not", context.date());
        Err(self.formula.error(message).with_help("look for 0/0, or for a root or a logarithm of a negative number"))
    }
}
