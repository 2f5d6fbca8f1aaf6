//! Tells from the environment whether a launcher started this process, without starting MPI.
//!
//! Environment variables are inherited. A shell of `salloc` or `srun --pty` is itself the task of a step, so every
//! command that is typed there has a launcher's variables, and so have the jobs and steps that are started from there.

mod task;

use std::sync::LazyLock;

use self::task::Task;

/// Launchers that may run inside a step of Slurm's, and so take precedence over it. Each has three variables: one that
/// no other launcher sets, the process's rank, and the number of ranks. The last launcher is Hydra, of MPICH and Intel
/// MPI.
const INNER: [[&str; 3]; 3] = [
    ["OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"],
    ["MPI_LOCALNRANKS", "PMI_RANK", "PMI_SIZE"],
];
/// Variables that hold a rank, where nothing tells the number of ranks.
const RANK_ALONE: [&str; 3] = ["PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE"];

/// What a launcher has told this process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Launch {
    pub rank: usize,
    /// The number of ranks, where the launcher says.
    pub size: Option<usize>,
}

impl Launch {
    pub fn detect() -> Option<Launch> {
        // The answer must not change while the program runs.
        static LAUNCH: LazyLock<Option<Launch>> = LazyLock::new(|| {
            let number = |name: &str| std::env::var(name).ok()?.parse().ok();
            Launch::from_variables(number, Task::find(number("SLURM_TASK_PID")))
        });
        *LAUNCH
    }

    /// The launch, unless this process is known to be the only one.
    pub fn of_several() -> Option<Launch> {
        Launch::detect().filter(|launch| launch.size != Some(1))
    }

    fn from_variables(number: impl Fn(&str) -> Option<usize>, task: Task) -> Option<Launch> {
        let told = |rank, size| Some(Launch { rank: number(rank).unwrap_or(0), size: Some(number(size)?) });
        if let Some(launch) = INNER.into_iter().find_map(|[mark, rank, size]| number(mark).and(told(rank, size))) {
            return Some(launch);
        }
        // A batch script has SLURM_PROCID and SLURM_NTASKS as well, but the size of a step only by inheritance.
        let step = told("SLURM_PROCID", "SLURM_STEP_NUM_TASKS");
        let is_below_shell = number("SLURM_PTY_PORT").is_some();
        match task {
            Task::BatchScript if is_below_shell || step.is_some() => None,
            Task::AtTerminal if is_below_shell => None,
            // The other variables may be the shell's, whereas srun has set these anew.
            _ if is_below_shell => step,
            _ => told("PMI_RANK", "PMI_SIZE")
                .or(step)
                .or_else(|| RANK_ALONE.into_iter().find_map(&number).map(|rank| Launch { rank, size: None })),
        }
    }

    /// How the program was started, for messages: "as 4 ranks", say.
    pub fn manner(self) -> String {
        self.size.map_or("by an MPI launcher".to_owned(), |size| format!("as {size} ranks"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn launch(task: Task, variables: &[(&str, usize)]) -> Option<(usize, Option<usize>)> {
        let number = |name: &str| variables.iter().rfind(|&&(known, _)| known == name).map(|&(_, value)| value);
        Launch::from_variables(number, task).map(|launch| (launch.rank, launch.size))
    }

    #[test]
    fn launchers_are_told_from_scripts() {
        let script = [("SLURM_PROCID", 0), ("SLURM_NTASKS", 8)];
        let step = ("SLURM_STEP_NUM_TASKS", 2);
        let open_mpi = [script[0], step, ("OMPI_COMM_WORLD_RANK", 5), ("OMPI_COMM_WORLD_SIZE", 8)];
        assert_eq!(launch(Task::AtTerminal, &[]), None);
        assert_eq!(launch(Task::BatchScript, &script), None);
        assert_eq!(launch(Task::BatchScript, &[script[0], step, ("PMI_SIZE", 2)]), None);
        assert_eq!(launch(Task::BatchScript, &[script[0], ("PMI_RANK", 2), ("PMI_SIZE", 3)]), Some((2, Some(3))));
        assert_eq!(launch(Task::Rank, &[("SLURM_PROCID", 1), step, ("PMIX_RANK", 1)]), Some((1, Some(2))));
        assert_eq!(launch(Task::Rank, &open_mpi), Some((5, Some(8))));
        assert_eq!(launch(Task::AtTerminal, &[("PMI_RANK", 2), ("PMI_SIZE", 3)]), Some((2, Some(3))));
        assert_eq!(launch(Task::AtTerminal, &[("PMIX_RANK", 2)]), Some((2, None)));
    }

    #[test]
    fn what_a_shell_hands_down_does_not_count() {
        let step = [("SLURM_PTY_PORT", 4000), ("SLURM_PROCID", 0), ("SLURM_STEP_NUM_TASKS", 2)];
        let shell = [&step[..], &[("PMI_RANK", 0), ("PMI_SIZE", 2), ("PMIX_RANK", 0)]].concat();
        let below = |task, more: &[(&str, usize)]| launch(task, &[&shell, more].concat());
        assert_eq!(below(Task::AtTerminal, &[]), None);
        assert_eq!(below(Task::BatchScript, &[]), None);
        assert_eq!(below(Task::Rank, &[("SLURM_PROCID", 3), ("SLURM_STEP_NUM_TASKS", 4)]), Some((3, Some(4))));
        for task in [Task::AtTerminal, Task::BatchScript, Task::Rank] {
            assert_eq!(below(task, &[("MPI_LOCALNRANKS", 2), ("PMI_RANK", 1)]), Some((1, Some(2))));
            assert_eq!(below(task, &[("OMPI_COMM_WORLD_SIZE", 3), ("OMPI_COMM_WORLD_RANK", 2)]), Some((2, Some(3))));
        }
    }
}
