//! The parts of a run, in which routines sit.

/// A part of the run. Within a bin, routines are ordered by what they read and write, and a routine can read what
/// those of the earlier bins write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Bin {
    /// Once, first of all. What equations write here holds in every other bin.
    Startup,
    /// Once, to give each evolved variable its first value. Of the other variables that are written here, only global
    /// ones keep their values.
    InitialData,
    /// On the initial data and after every stage: equations at a point, which derive variables from the evolved ones.
    /// Those that change evolved variables apply after stages only.
    PostStage,
    /// At every stage: equations for the time derivatives.
    Rhs,
    /// Before every step, once [its end](crate::Context::next_call) is known: Rust routines that move what a thorn
    /// keeps beside the grid. They also run once on the finished initial data.
    PreStep,
    /// After every step: changes to evolved variables, and Rust routines that keep count in global ones.
    PostStep,
    /// Between steps, when something reads the result.
    Analysis,
    /// After the analysis: Rust routines that look for signs of trouble, and raise [doubts](crate::Doubt). Nothing that
    /// shapes the solution can depend on them, so a [replay](crate::Replay) leaves them out.
    Watch,
    /// Rust routines that [choose the boxes](crate::Context::regrid) of the finer levels. They run on the initial data
    /// until the boxes stay, and later only at multiples of [`Routine::every`](crate::Routine::every).
    Regrid,
    /// Between steps: Rust routines that write files.
    Output,
    /// After the output: Rust routines that save the state.
    Checkpoint,
    /// Once, after the last step.
    Shutdown,
    /// Once the run has ended: [work that goes back through its history](crate::Setup::after_run).
    AfterRun,
}

impl Bin {
    pub(crate) const ALL: [Bin; 13] = [
        Bin::Startup,
        Bin::InitialData,
        Bin::PostStage,
        Bin::Rhs,
        Bin::PreStep,
        Bin::PostStep,
        Bin::Analysis,
        Bin::Watch,
        Bin::Regrid,
        Bin::Output,
        Bin::Checkpoint,
        Bin::Shutdown,
        Bin::AfterRun,
    ];

    /// The bin's name in the printed schedule.
    pub fn name(self) -> &'static str {
        match self {
            Bin::Startup => "startup",
            Bin::InitialData => "initial_data",
            Bin::PostStage => "post_stage",
            Bin::Rhs => "rhs",
            Bin::PreStep => "pre_step",
            Bin::PostStep => "post_step",
            Bin::Analysis => "analysis",
            Bin::Watch => "watch",
            Bin::Regrid => "regrid",
            Bin::Output => "output",
            Bin::Checkpoint => "checkpoint",
            Bin::Shutdown => "shutdown",
            Bin::AfterRun => "after_run",
        }
    }

    /// Whether the bin's routines can change the solution.
    pub(crate) fn shapes_the_solution(self) -> bool {
        self < Bin::Analysis || self == Bin::Regrid
    }

    /// Whether the bin's routines only warn or write files, so that a replay leaves them out.
    pub(crate) fn only_reports(self) -> bool {
        matches!(self, Bin::Watch | Bin::Output | Bin::Checkpoint | Bin::Shutdown)
    }

    /// Whether the bin's routines run at every step, and what they write carries over to the next.
    pub(crate) fn is_part_of_a_step(self) -> bool {
        matches!(self, Bin::PreStep | Bin::PostStep)
    }
}
