//! Each public Rust item with its signature. If one is taken away or changed, the tests no longer compile.
#![allow(clippy::type_complexity, reason = "the signatures are what is tested")]

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::rc::Rc;

use cereus::elliptic::{ELLIPTIC_SOLVER, Solver};
use cereus::framework::functions::*;
use cereus::framework::ndarray::{Array2, Array3, Array4, ArrayView3};
use cereus::framework::*;
use cereus::interfaces::*;
use cereus::{Run, RunOptions, Until};

type Vector = (Up,);
type Covector = (Down,);
type Lower = (Down, Down);
type Matrix = fn(usize, usize) -> Expr;
type Action = fn(&mut Context) -> Result<()>;
type Lookup = fn(&str) -> std::result::Result<Expr, String>;
type Spatial = Tensor<Lower>;

/// Asserts that each of some values has the type before them.
macro_rules! have {
    ($($type:ty = $($value:expr),+;)*) => { $($(let _: $type = $value;)+)* };
}

const _: fn() = || {
    have! {
        fn() -> ExitCode = cereus::main;
        fn(PathBuf) -> RunOptions = RunOptions::from_file;
        fn(String) -> RunOptions = RunOptions::from_text;
        fn(RunOptions, String) -> RunOptions = RunOptions::set;
        fn(RunOptions, PathBuf) -> RunOptions = RunOptions::output;
        fn(RunOptions) -> RunOptions = RunOptions::resume, RunOptions::overwrite, RunOptions::gpu;
        fn(RunOptions, usize) -> RunOptions = RunOptions::threads;
        fn(RunOptions) -> Result<Run> = RunOptions::start;
        Until = Until::End, Until::Steps(1), Until::Time(1.0), Until::Redshift(1.0);
        fn(&mut Run, Until) -> Result<()> = Run::evolve;
        fn(&Run) -> f64 = Run::time;
        fn(&Run) -> u64 = Run::iteration;
        fn(&Run) -> bool = Run::is_finished;
        fn(&Run, &str) -> Result<f64> = Run::number;
        fn(&Run, &str) -> Result<Array3<f64>> = Run::field;
        fn(&Run) -> Vec<String> = Run::warnings;
        fn(Run) -> Result<()> = Run::close;

        fn(Expr, Expr) -> Expr = atan2;
        fn(i32, Expr) -> Expr = besselj, bessely;
        fn(Expr) -> Expr = abs, acos, acosh, asin, asinh, atan, atanh, cbrt, cos, cosh, exp, log, log10, sin, sinh,
            sqrt, tan, tanh, sum, integral, maximum, minimum;
        fn(Expr, Expr) -> Expr = max, min, pow;
        fn(Expr, Expr, Expr) -> Expr = if_positive;
        fn(Matrix) -> Expr = det;
        fn(Matrix, usize, usize) -> Expr = inverse;
        fn() -> Expr = Expr::time;
        fn(usize) -> Expr = Expr::coordinate, Expr::spacing;
        fn(Expr, usize) -> Expr = Expr::partial;
        fn(Expr, [Expr; 4]) -> Expr = Expr::compose;
        fn(Expr, [f64; 4]) -> f64 = Expr::at;
        fn(Expr) -> Option<f64> = Expr::as_number;
        fn(&'static str, fn(&[f64]) -> f64) -> Function = Function::new;
        fn(Function, fn(&[Expr], usize) -> Expr) -> Function = Function::with_partial;
        fn(&'static Function, &[Expr]) -> Expr = Function::call;
        fn(fn([usize; 2]) -> Expr) -> Spatial = Tensor::build;
        fn(&Spatial, &[usize]) -> Expr = Tensor::component;
        fn(Equations, Variable<()>, Expr) -> Equations = Equations::with;

        fn(Declaration) -> Declaration = Declaration::symmetric, Declaration::global, Declaration::positive,
            Declaration::non_negative, Declaration::vanishes;
        fn(Declaration, &'static str) -> Declaration = Declaration::named, Declaration::stem, Declaration::on_failure,
            Declaration::label;
        fn(Declaration, &'static [&'static str]) -> Declaration = Declaration::components;
        fn(Declaration, f64) -> Declaration = Declaration::default;
        fn(Variable<Lower>) -> Vec<Component> = Variable::components;
        fn(Variable<Lower>, &[usize]) -> Expr = Variable::at;
        fn(Variable<()>) -> Expr = Variable::value;
        fn(Component) -> &'static str = Component::name;
        fn(Component) -> bool = Component::is_global;
        fn(Component) -> Expr = Component::value;

        fn(String) -> Error = Error::input, Error::failure;
        fn(&Path, String) -> Error = Error::writing;
        fn(Error, String) -> Error = Error::with_help;
        fn(&Located<f64>, String) -> Error = Located::error;
        fn(&Formula, String) -> Error = Formula::error;
        fn(&Formula, Lookup) -> Result<Expr> = Formula::parse;
        fn([f64; 3]) -> PerAxis<f64> = PerAxis;
        fn(Vec<(Located<String>, f64)>) -> Named<f64> = Named;
    }
};

const _: fn() = || {
    have! {
        fn(&'static str, &'static str) -> Capability<f64> = Capability::new;
        fn(&Setup, &str, String) -> Error = Setup::error;
        fn(&mut Setup, Capability<f64>, f64) = Setup::provide;
        fn(&Setup, Capability<f64>) -> Option<f64> = Setup::get;
        fn(&Setup, Capability<f64>) -> Result<f64> = Setup::require;
        fn(&Setup, &str, Capability<f64>) -> Result<f64> = Setup::require_for;
        fn(&mut Setup, fn(&mut Setup) -> Result<()>) = Setup::later;
        fn(&mut Setup, Hint<f64>, f64, String) = Setup::hint;
        fn(&Setup, Hint<f64>) -> Option<(f64, &str)> = Setup::hinted;
        fn(&mut Setup, Auto<f64>) -> Result<f64> =
            |setup, given| setup.choose("name", given, 0.0, |_| Ok((1.0, String::new())));
        fn(&Auto<f64>) -> Option<&f64> = Auto::stated;
        fn(&Setup) -> bool = Setup::is_trial, Setup::is_listed;
        Hint<f64> = Hint::new("name");
        fn(&mut Setup, &str, &str) -> Variable<()> = Setup::declare, Setup::declare_global;
        fn(&Setup, &str) -> Option<Component> = Setup::component;
        fn(&Setup, &[Located<String>]) -> Result<Vec<Component>> = Setup::select;
        for<'a> fn(&'a mut Setup, Bin, &str, Equations) -> &'a mut Routine = Setup::equations;
        for<'a> fn(&'a mut Setup, Bin, &str, Action) -> &'a mut Routine = Setup::routine;
        Bin = Bin::Startup, Bin::InitialData, Bin::PostStage, Bin::Rhs, Bin::PostStep, Bin::Analysis, Bin::Output,
            Bin::Checkpoint, Bin::Shutdown;
        fn(&mut Routine, Vec<Expr>) -> &mut Routine = Routine::reads;
        fn(&mut Routine, Vec<Component>) -> &mut Routine = Routine::writes;
        fn(&mut Routine, u64) -> &mut Routine = Routine::every;
        fn(&mut Routine, usize) -> &mut Routine = Routine::scratch;
        for<'a> fn(&'a mut Routine, &str) -> &'a mut Routine = Routine::after, Routine::before;

        fn(&Context) -> (u64, f64, bool, Vec<Region>) = |it| (it.iteration(), it.time(), it.is_last(), it.blocks());
        for<'a> fn(&'a Context) -> (&'a Grid, Option<&'a Segment>) = |it| (it.grid(), it.segment());
        fn(&mut Context<'static>, &[Expr]) -> Result<Vec<f64>> = Context::scalars;
        fn(&mut Context<'static>, &[Expr], &Region) -> Result<Array4<f64>> = Context::evaluate;
        fn(&mut Context<'static>, &[Expr], &Region) -> Result<Option<Array4<f64>>> = Context::gather;
        fn(&mut Context<'static>, &[Expr], &[[f64; 3]]) -> Result<Array2<f64>> = Context::interpolate;
        fn(&mut Context<'static>, Component, f64) -> Result<()> = Context::set;
        fn(&mut Context<'static>, Component, &Region, ArrayView3<f64>) -> Result<()> = Context::write;
        fn(&Segment) -> &str = Segment::name;
        fn(&Segment, &str) -> Result<PathBuf> = Segment::file;
        fn(&Segment, &str, &str, &str) -> Result<()> = Segment::append;
    }
};

const _: fn(Grid, Clock) = |grid, clock| {
    have! {
        Capability<Grid> = GRID;
        Grid = Grid::new(grid.lower, grid.upper, grid.cells, grid.faces[0][0]);
        bool = grid.has(Boundary::Exact), grid.is_fully_periodic(), grid.is_periodic(0);
        [f64; 3] = grid.lower, grid.upper, grid.size(), grid.spacing(), grid.position(grid.cells);
        Boundary = Boundary::Periodic, Boundary::Exact, Boundary::Radiative, Boundary::Reflecting;
        fn(&Grid, usize, isize) -> f64 = Grid::coordinate;
        fn([Range<usize>; 3]) -> Region = Region::new;
        fn(&Region, usize) -> Range<usize> = Region::range;
        fn(&Region) -> [usize; 3] = Region::start, Region::extent;
        fn(&Region) -> usize = Region::points;
        fn(&Region, usize, Range<usize>) -> Region = Region::with;
        fn(&Region, &Region) -> Option<Region> = Region::intersection;
        fn(&Region, &Region) -> [Range<usize>; 3] = Region::within;
        Vec<Region> = grid.region().slabs(1).collect();

        Capability<Clock> = CLOCK;
        fn(f64, Option<f64>, Option<u64>, StepRule) -> Clock = Clock::new;
        Clock = Clock::new(clock.start, clock.end, clock.steps, clock.rule);
        StepRule = StepRule::Fixed(1.0), StepRule::Adaptive(Expr::time());
        Capability<Integrator> = INTEGRATOR;
        fn(&[(f64, f64)]) -> Integrator = Integrator::new;
        Capability<Stencils> = STENCILS;
        fn(Stencils) -> Stencils = |it| Stencils::new(it.order(), it.dissipation());
        Capability<Solver> = ELLIPTIC_SOLVER;
        fn(Solver, &mut Setup, &'static str, Equations) = Solver::steady_state;
    }
};

const _: fn(ExactSolution, Background, Cosmology, Perturbation) = |exact, background, cosmology, field| {
    use {matter::*, spacetime::*};
    let slice: Slice = exact.slice();
    have! {
        Variable<()> = K, alpha, sqrt_gamma, ricci, psi, energy, frequency, rho, eps, press, w, D, perturbation;
        Variable<Vector> = beta, Gt, vel;
        Variable<Covector> = momentum;
        Variable<Lower> = gamma, curv, ricci_tensor, gt, At, stress;
        Variable<(Up, Up)> = gt_inv;

        Capability<()> = INITIAL_DATA, SPACETIME;
        Capability<f64> = COSMOLOGICAL_CONSTANT;
        Hint<()> = hints::BLACK_HOLES, hints::ISOLATED_BODY, hints::SHOCKS, hints::DUST, hints::UNSOLVED;
        Hint<()> = hints::GIVEN_LAPSE, hints::GIVEN_SHIFT, hints::FREE_WAVES, hints::SECOND_ORDER;
        Hint<f64> = hints::HOLE_MASS, hints::SHORTEST_WAVE, hints::MOST_PHASE, hints::MOST_EXPANSION;
        Capability<Fluid> = FLUID;
        fn(Fluid) -> Fluid = |it| Fluid::new(it.adiabatic_index);
        Capability<Gauge> = LAPSE, SHIFT;
        Gauge = Gauge::default(), Gauge::evolved(Expr::time());
        fn(Gauge) -> (Option<Expr>, f64) = |it| (it.speed_squared, it.damping);

        Capability<ExactSolution> = EXACT_SOLUTION;
        ExactSolution = ExactSolution::new(exact.metric, exact.rho, exact.eps, exact.velocity);
        fn(Matrix, Expr) -> ExactSolution = ExactSolution::comoving_dust;
        Equations = exact.initial_data();
        Expr = slice.lapse;
        Tensor<Vector> = slice.shift, slice.velocity;
        Spatial = slice.metric, slice.curvature;

        Capability<Background> = BACKGROUND;
        Background = Background::new(background.scale_factor, background.hubble, background.lambda);
        f64 = background.density(), background.omega_matter();
        Capability<Cosmology> = COSMOLOGY;
        Cosmology = Cosmology::new(cosmology.h, cosmology.start, cosmology.end);
        Capability<Perturbation> = PERTURBATION;
        Perturbation = Perturbation::new(field.formula);
        Option<f64> = field.unit;
        Capability<Perturbed> = PERTURBED;
        Perturbed = Perturbed::Density, Perturbed::Potential, Perturbed::Curvature, Perturbed::LongWave;
    }
};

const _: fn() = || {
    have! {
        Bin = Bin::PreStep, Bin::Watch, Bin::Regrid, Bin::AfterRun;
        fn(&str) -> Kept<u8> = Kept::new;
        fn(&str) -> Rows<2> = Rows::new;
        fn(&mut Routine, Kept<u8>) -> &mut Routine = Routine::keeps;
        fn(&mut Routine, Rows<2>, f64) -> &mut Routine = Routine::carries;
        fn(&mut Routine, Vec<Component>) -> &mut Routine = Routine::overwrites, Routine::overwrites_ahead;
        fn(&mut Routine, Vec<f64>) -> &mut Routine = Routine::at_times;
        fn(&mut Routine, u64, Expr) -> &mut Routine = Routine::strides;
        for<'a> fn(&'a mut Routine, &'static [f64]) -> &'a mut Routine = Routine::cuts_first_step;
        fn(&Context<'static>, Kept<u8>) -> Result<Option<u8>> = Context::load;
        fn(&mut Context<'static>, Kept<u8>, &u8) -> Result<()> = Context::store;
        fn(&Context<'static>, Rows<2>) -> Result<OwnRows<2>> = Context::rows;
        fn(&Context<'static>, Component) -> Option<f64> = Context::remembered;
        fn(&Context) -> (Option<f64>, String, Ranks) = |it| (it.next_call(), it.date(), it.ranks());
        fn(&mut Context<'static>) -> Result<()> = Context::leave_waypoint;
        fn(&mut OwnRows<2>, [f64; 2]) = OwnRows::push;
        fn(&mut OwnRows<2>) -> (usize, usize) = |it| (it.iter().count(), it.iter_mut().count());
        fn(OwnRows<2>) -> (Vec<Vec<f64>>, bool) = |it| (it.groups.clone(), it.is_arranged);

        fn(&Ranks) -> usize = Ranks::rank, Ranks::size, Ranks::on_node;
        fn(&Ranks, f64) -> f64 = Ranks::greatest;
        fn(&Ranks, [f64; 2]) -> [f64; 2] = Ranks::totals;
        fn(&Ranks, &[f64]) -> Vec<f64> = Ranks::all_gather, Ranks::broadcast;
        fn(&Ranks, &[f64]) -> Vec<Vec<f64>> = Ranks::all_lists;
        fn(&Ranks, BTreeMap<usize, Vec<f64>>) -> Vec<Vec<f64>> = Ranks::deliver;
        fn(&[Expr], &[Expr], &[(Expr, f64)]) -> Result<Vectorised> = Vectorised::new;
        fn(&Vectorised) -> Batch = Vectorised::batch;
        for<'a> fn(&'a mut Batch<'static>) -> &'a mut [[f64; BATCH]] = Batch::inputs;
        for<'a> fn(&'a mut Batch<'static>, usize) -> &'a [[f64; BATCH]] = Batch::evaluate;

        fn(&'static str, String) -> Doubt = Doubt::new;
        fn(Doubt, Blame, String) -> Doubt = Doubt::explaining;
        fn(Doubt) = Doubt::raise;

        for<'a> fn(&'a mut Setup, &str, Rc<dyn AfterRun>) -> &'a mut Routine = Setup::after_run;
        fn(&dyn AfterRun, &History) -> Result<Outcome> = |work, history| work.run(history);
        Outcome = Outcome::Finished, Outcome::Stopped { has_advanced: true };
        fn(&History) -> (Ranks, u64, f64) = |it| (it.ranks(), it.last_iteration(), it.end_time());
        fn(&History<'static>, f64) -> bool = History::should_stop;
        fn(&History<'static>, &str) -> Result<PathBuf> = History::file, History::scratch_file;
        for<'a> fn(&'a History<'static>, u64) -> Result<Replay<'a>> = History::replay;
        fn(&Replay) -> (u64, f64) = |it| (it.iteration(), it.time());
        fn(&mut Replay<'static>) -> Result<()> = Replay::step, Replay::leave_waypoint;
        fn(&mut Replay<'static>) -> Frozen = Replay::freeze;
        fn(&mut Replay<'static>, Action) -> Result<()> = Replay::inspect;
        fn(&mut Replay<'static>, &Frozen, Action) -> Result<()> = Replay::inspect_frozen;
        fn(&Frozen) -> (u64, f64, usize) = |it| (it.iteration(), it.time(), it.bytes());

        fn(&Run) -> &'static str = Run::verdict;
        fn(&Run, &str, usize) -> Result<cereus::Reading> = Run::read;
        fn(&Run) -> Result<Vec<&'static str>> = Run::variables;
        fn(&Run) -> Result<[Vec<f64>; 3]> = Run::axes;
        fn(&Run) -> Result<usize> = Run::levels;
        fn(&Run) -> Result<String> = Run::parameters;
    }
};
