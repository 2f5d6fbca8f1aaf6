//! The energy and momentum of all matter but the fluid, on the initial data with their metric rescaled to Ψ⁴ γ_ij.
//!
//! Thorns add theirs to `energy` and `momentum` in the right-hand sides, in terms of evolved variables. Those are
//! traced back to the initial data here, so no thorn has to say anything more.

use cereus_framework::expressions::{ExprMap, Op, rewrite, topological};
use cereus_framework::functions::{cbrt, det, inverse, pow, sqrt};
use cereus_framework::{Bin, Equations, Expr, Setup};
use cereus_interfaces::matter::{energy, eps, momentum, rho, vel, w};
use cereus_interfaces::spacetime::{alpha, beta, curv, gamma, gt, gt_inv, psi, sqrt_gamma};

const OF_THE_RUN: [Bin; 2] = [Bin::PostStage, Bin::Rhs];

/// What stands for Ψ.
fn factor() -> Expr {
    Expr::build(Op::Input("the factor of the correction"), &[])
}

/// ℰ and J_i.
#[derive(Clone, Copy)]
pub(crate) struct Sources([Expr; 4]);

impl Sources {
    /// ℰ and J_i for a value of Ψ.
    pub fn at(self, value: Expr) -> (Expr, [Expr; 3]) {
        let all = rewrite(&self.0, |node, _| (node == factor()).then_some(value));
        (all[0], [all[1], all[2], all[3]])
    }

    pub fn is_empty(self) -> bool {
        self.0.iter().all(|source| source.as_number() == Some(0.0))
    }

    /// The sources, in terms of variables that are added to `equations`. Matter that cannot be traced is left out, with
    /// a warning if that is to be `told`. Call it in [`Setup::later`].
    pub fn new(setup: &mut Setup, equations: Equations, told: bool) -> (Sources, Equations) {
        let fluids = setup.writers(w.components()[0]);
        let mut tracer = Tracer { setup, known: ExprMap::default() };
        let traced = [energy.components(), momentum.components()].concat().into_iter().map(|component| {
            tracer
                .setup
                .definition(component.name(), &OF_THE_RUN, &fluids)
                .map_or(Ok(0.0.into()), |it| tracer.trace(it, false))
        });
        let traced = traced.collect::<Result<Vec<_>, _>>().unwrap_or_else(|cause| {
            if told {
                tracing::warn!(
                    "solve_constraints: it leaves out all matter but the fluid, since that depends on {cause}"
                );
            }
            vec![0.0.into(); 4]
        });
        let mut store = Store { setup, equations, kept: ExprMap::default() };
        (Sources([0, 1, 2, 3].map(|n| store.in_powers(traced[n]))), store.equations)
    }
}

struct Tracer<'a> {
    setup: &'a Setup,
    known: ExprMap<Expr>,
}

impl Tracer<'_> {
    /// An expression in terms of the given data and Ψ, or else what it depends on that the solver cannot follow.
    fn trace(&mut self, value: Expr, in_data: bool) -> Result<Expr, String> {
        let mut meanings = ExprMap::default();
        for node in topological(&[value], |_| true) {
            if let Op::Symbol(symbol) = node.op() {
                meanings.insert(node, self.meaning(node, symbol.name, in_data)?);
            }
        }
        let traced = rewrite(&[value], |node, _| meanings.get(&node).copied())[0];
        let is_spread = |node: Expr| matches!(node.op(), Op::Difference(..) | Op::Reduce(_)) && has_factor(node);
        match topological(&[traced], |_| true).into_iter().any(is_spread) {
            true => Err("derivatives or means of the metric".into()),
            false => Ok(traced),
        }
    }

    fn meaning(&mut self, variable: Expr, name: &str, in_data: bool) -> Result<Expr, String> {
        let is_among = |components: Vec<cereus_framework::Component>| components.iter().any(|it| it.name() == name);
        if is_among(curv.components()) || is_among(vel.components()) {
            return Err("the extrinsic curvature or the fluid's velocity".into());
        }
        let is_kept = [rho.value(), eps.value()].contains(&variable).then_some(variable);
        let in_data = in_data || self.setup.is_evolved(name);
        if let Some(known) = rescaled(variable).or(is_kept).or(self.known.get(&variable).copied()) {
            return Ok(known);
        }
        let bins = if in_data { &[Bin::InitialData][..] } else { &OF_THE_RUN };
        let Some(definition) = self.setup.definition(name, bins, &Default::default()) else {
            // The data may hold a lapse and a shift that the run does not take.
            let defaults = [(alpha.components(), 1.0), (beta.components(), 0.0)];
            let unused = defaults.into_iter().find(|(components, _)| !in_data && is_among(components.clone()));
            return Ok(unused.map_or(variable, |(_, default)| default.into()));
        };
        // A definition that changes the variable reads it too.
        self.known.insert(variable, variable);
        let traced = self.trace(definition, in_data)?;
        self.known.insert(variable, traced);
        Ok(traced)
    }
}

fn has_factor(value: Expr) -> bool {
    topological(&[value], |_| true).contains(&factor())
}

/// The value of a part of the metric after the correction.
fn rescaled(variable: Expr) -> Option<Expr> {
    let metric = |i: usize, j: usize| gamma.at(&[i, j]);
    let volume = sqrt(det(metric));
    let size = cbrt(det(metric));
    let scalars = [(psi.value(), pow(factor(), -2.0) / sqrt(size)), (sqrt_gamma.value(), pow(factor(), 6.0) * volume)];
    let tensors = (0..9).map(|n| (n / 3, n % 3)).flat_map(|(i, j)| {
        let own = metric(i, j);
        [
            (own, pow(factor(), 4.0) * own),
            (gt.at(&[i, j]), own / size),
            (gt_inv.at(&[i, j]), inverse(metric, i, j) * size),
        ]
    });
    scalars.into_iter().chain(tensors).find(|&(own, _)| own == variable).map(|(_, value)| value)
}

/// The product of a power of Ψ, any other function of Ψ, and a coefficient without Ψ.
#[derive(Clone, Copy)]
struct Term {
    power: i32,
    function: Expr,
    coefficient: Expr,
}

impl Term {
    fn new(power: i32, function: Expr, coefficient: Expr) -> Term {
        Term { power, function, coefficient }
    }

    fn times(self, other: Term) -> Term {
        Term::new(self.power + other.power, self.function * other.function, self.coefficient * other.coefficient)
    }

    /// Whether two terms differ only in their coefficients.
    fn is_like(self, other: Term) -> bool {
        self.power == other.power && self.function == other.function
    }
}

/// Keeps the coefficients. The solver averages them for its coarser levels, where a gradient's energy must still be
/// felt although the gradient itself averages to nothing.
struct Store<'a> {
    setup: &'a mut Setup,
    equations: Equations,
    kept: ExprMap<Expr>,
}

impl Store<'_> {
    /// Rewrites a value as a sum over functions of Ψ, each times a variable.
    fn in_powers(&mut self, value: Expr) -> Expr {
        let one = Expr::from(1.0);
        let mut sums = ExprMap::<Vec<Term>>::default();
        let is_plain = |terms: &Vec<Term>| terms.len() == 1 && terms[0].is_like(Term::new(0, one, one));
        for node in topological(&[value], |_| true) {
            let args: Vec<&Vec<Term>> = node.args().iter().map(|arg| &sums[arg]).collect();
            let terms: Vec<Term> = match (node.op(), &args[..]) {
                _ if node == factor() => vec![Term::new(1, one, one)],
                _ if args.iter().copied().all(is_plain) => {
                    let coefficients: Vec<Expr> = args.iter().map(|arg| arg[0].coefficient).collect();
                    vec![Term::new(0, one, Expr::build(node.op(), &coefficients))]
                }
                (Op::Add | Op::Rounded, _) => args.into_iter().flatten().copied().collect(),
                (Op::Neg, [a]) => a.iter().map(|&a| Term { coefficient: -a.coefficient, ..a }).collect(),
                (Op::Mul, [a, b]) => a.iter().flat_map(|a| b.iter().map(move |&b| a.times(b))).collect(),
                (Op::Reciprocal, [a]) if a.len() == 1 => {
                    vec![Term::new(-a[0].power, 1.0 / a[0].function, 1.0 / a[0].coefficient)]
                }
                (op, _) => {
                    let sums: Vec<Expr> = args.iter().map(|arg| self.sum(arg)).collect();
                    vec![Term::new(0, Expr::build(op, &sums), one)]
                }
            };
            let mut gathered: Vec<Term> = Vec::new();
            for term in terms {
                match gathered.iter_mut().find(|like| like.is_like(term)) {
                    Some(like) => like.coefficient = like.coefficient + term.coefficient,
                    None => gathered.push(term),
                }
            }
            sums.insert(node, gathered);
        }
        self.sum(&sums[&value])
    }

    fn sum(&mut self, terms: &[Term]) -> Expr {
        terms
            .iter()
            .map(|term| self.keep(term.coefficient) * term.function * pow(factor(), f64::from(term.power)))
            .sum()
    }

    fn keep(&mut self, value: Expr) -> Expr {
        if value.as_number().is_none() && !self.kept.contains_key(&value) {
            let variable =
                self.setup.declare(&format!("given: matter {}", self.kept.len()), "A term of the constraints");
            self.equations = std::mem::take(&mut self.equations).with(variable, value);
            self.kept.insert(value, variable.value());
        }
        self.kept.get(&value).copied().unwrap_or(value)
    }
}
