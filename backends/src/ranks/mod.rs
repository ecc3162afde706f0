//! Joins the job of a launcher such as `mpirun` or `srun`.

#[cfg(feature = "mpi")]
mod mpi;

use std::env;

use flambeau_runtime::{Error, Team};

/// What Open MPI, MPICH and Slurm set in each process: the number of them, and its own.
const LAUNCHERS: [[&str; 2]; 3] = [
    ["OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"],
    ["PMI_SIZE", "PMI_RANK"],
    ["SLURM_STEP_NUM_TASKS", "SLURM_PROCID"],
];

/// This process, as a launcher has started it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Launch {
    /// Its number, from 0.
    pub rank: usize,
    /// The number of processes.
    pub ranks: usize,
}

impl Launch {
    /// Looks at the environment. It starts nothing.
    pub fn detect() -> Option<Self> {
        let number = |name| env::var(name).ok()?.trim().parse().ok();
        LAUNCHERS.into_iter().find_map(|[ranks, rank]| {
            Some(Self { ranks: number(ranks)?, rank: number(rank).unwrap_or(0) })
        })
    }

    /// Starts MPI, if there are several ranks. Call it once, on the main thread.
    pub fn join(self) -> Result<Option<Job>, Error> {
        if self.ranks < 2 {
            return Ok(None);
        }
        #[cfg(feature = "mpi")]
        return mpi::start(self).map(|(team, universe)| Some(Job { team, universe }));
        #[cfg(not(feature = "mpi"))]
        Err(Error::Input(format!(
            "this process is one of {} ranks, but the program was built without MPI; \
             rebuild it with `--features mpi`, as in `cargo install --path . --features mpi`",
            self.ranks
        )))
    }
}

/// This process's part in a job of several ranks. A process that exits without
/// [`finish`](Self::finish) makes the launcher end the others.
pub struct Job {
    team: Team,
    /// Ending MPI waits for all ranks, so it must never happen in passing, as a panic unwinds.
    #[cfg(feature = "mpi")]
    universe: std::mem::ManuallyDrop<::mpi::environment::Universe>,
}

impl Job {
    /// Its ranks.
    pub fn team(&self) -> &Team {
        &self.team
    }

    /// Ends MPI, once the team has concluded that all are done.
    pub fn finish(self) {
        #[cfg(feature = "mpi")]
        drop(std::mem::ManuallyDrop::into_inner(self.universe));
    }
}
