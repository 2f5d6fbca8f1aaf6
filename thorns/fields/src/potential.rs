//! Potentials with narrow steps and bumps, and the frequency with which a potential limits the time step.

use cereus_framework::Expr;
use cereus_framework::Function;
use cereus_framework::expressions::sech;
use cereus_framework::expressions::{Op, rewrite, topological};
use cereus_framework::functions::{abs, cbrt, if_positive, sqrt};
use cereus_framework::portable;
use cereus_interfaces::field::{Pi, ScalarField, phi};

portable! {
    fn logistic_of_number(x: f64) -> f64 {
        1.0 / (1.0 + x.exp())
    }
}

/// 1/(1 + eˣ).
fn logistic(x: Expr) -> Expr {
    static LOGISTIC: Function = Function::portable::<logistic_of_number>("logistic")
        .with_partial(|args, _| -logistic(args[0]) * logistic(-args[0]));
    LOGISTIC.call(&[x])
}

/// The argument of an expression that is a call of that function.
fn argument_of(name: &str, value: Expr) -> Option<Expr> {
    matches!(value.op(), Op::Call(function) if function.name() == name).then(|| value.args()[0])
}

/// 1/value, if it has a form whose derivatives stay finite where the value overflows.
fn safe_reciprocal(value: Expr) -> Option<Expr> {
    match (value.op(), value.args()) {
        (Op::Mul, &[a, b]) => match [a, b].map(safe_reciprocal) {
            [None, None] => None,
            [of_a, of_b] => Some(of_a.unwrap_or(1.0 / a) * of_b.unwrap_or(1.0 / b)),
        },
        (Op::Add, &[a, b]) => [(a, b), (b, a)].into_iter().find_map(|(constant, power)| {
            let constant = constant.as_number().filter(|&it| it > 0.0)?;
            Some(logistic(argument_of("exp", power)? - constant.ln()) / constant)
        }),
        _ => argument_of("cosh", value).map(sech),
    }
}

/// Rewrites a potential in an equal form whose derivatives stay finite. Far from a narrow feature, the derivatives of
/// 1/cosh x and of 1/(1 + eˣ) as typed would be ∞/∞.
pub(crate) fn with_finite_derivatives(potential: Expr) -> Expr {
    rewrite(&[potential], |node, args| (node.op() == Op::Reciprocal).then(|| safe_reciprocal(args[0])).flatten())[0]
}

/// The rate at which the force on the field changes. It is the field's mass √|V″|, unless the field runs through a
/// place where V″ vanishes, as at the foot of a quartic potential. There the next two terms of the series count.
pub(crate) fn effective_frequency(field: &ScalarField) -> Expr {
    let [second, third, fourth] = [2, 3, 4].map(|order| abs(field.potential(order, phi.value())));
    let [cubic, quartic] = [cbrt(abs(Pi.value()) * third / 2.0), abs(Pi.value()) * sqrt(fourth / 6.0)];
    let terms = [cubic * cubic, quartic].into_iter().chain(argument_rates(field.potential).map(|rate| rate * rate));
    let if_finite = |value: Expr, other: f64| if_positive(f64::MAX - value, value, other.into());
    // Where V″ is not finite the rate is infinite, so that no time step is guessed.
    sqrt(terms.map(|term| if_finite(term, 0.0)).sum::<Expr>() + if_finite(second, f64::INFINITY))
}

/// The relative rates of change of the arguments of all functions in a `potential`, in which the time stands for φ. No
/// derivative tells of a narrow bump ahead, but the argument of the function that makes the bump does: it must not
/// change by much of itself in a step.
fn argument_rates(potential: Expr) -> impl Iterator<Item = Expr> {
    let has_call = |value: Expr| topological(&[value], |_| true).iter().any(|node| matches!(node.op(), Op::Call(_)));
    let relative_slope = move |node: Expr| match (node.op(), node.args()) {
        (Op::Call(_), &[argument]) => Some(argument.partial(0) / (1.0 + abs(argument))),
        (Op::Reciprocal, &[divisor]) if divisor.op() == Op::Add && !has_call(divisor) => {
            Some(divisor.partial(0) / divisor)
        }
        _ => None,
    };
    let slopes = topological(&[potential], |_| true).into_iter().filter_map(relative_slope);
    slopes.map(|slope| Pi.value() * slope.compose([phi.value(); 4]))
}
