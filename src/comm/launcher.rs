//! What `mpirun`, `srun` and their kind leave in the environment.

use crate::{Error, Result};

/// Variables that hold the number of ranks.
const SIZES: [&str; 4] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "JSM_NAMESPACE_SIZE"];

/// The same from a scheduler. An `mpirun` inside one of its steps knows better.
const STEP_SIZES: [&str; 2] = ["FLUX_JOB_SIZE", "SLURM_STEP_NUM_TASKS"];

/// Variables that hold this process's rank, for launchers that give no size.
const RANKS: [&str; 5] = ["PMIX_RANK", "PMI_RANK", "PMI_ID", "PALS_RANKID", "ALPS_APP_PE"];

/// Every variable that holds this process's rank. A launcher within a scheduler's step comes before that scheduler.
const TASK_NUMBERS: [&str; 10] = [
    "OMPI_COMM_WORLD_RANK",
    "MV2_COMM_WORLD_RANK",
    "JSM_NAMESPACE_RANK",
    "PMI_RANK",
    "PMIX_RANK",
    "PMI_ID",
    "PALS_RANKID",
    "ALPS_APP_PE",
    "FLUX_TASK_RANK",
    "SLURM_PROCID",
];

/// Set by a user whose tasks each have a job of their own.
const EVERY_TASK: &str = "MATCHMAKER_EVERY_TASK";

type Variable = (&'static str, usize);

fn first_set(names: &[&'static str]) -> Option<Variable> {
    names.iter().find_map(|&name| Some((name, std::env::var(name).ok()?.parse().ok()?)))
}

fn size() -> Option<Variable> {
    first_set(&SIZES).or_else(|| first_set(&STEP_SIZES).filter(|&(_, size)| size > 1 || !has_launcher_within_step()))
}

/// Slurm itself may set the ranks of PMI and PMIx, but not the others.
fn has_launcher_within_step() -> bool {
    let is_foreign = |namespace: String| !namespace.starts_with("slurm");
    first_set(&["PMI_ID", "PALS_RANKID", "ALPS_APP_PE"]).is_some()
        || std::env::var("PMIX_NAMESPACE").is_ok_and(is_foreign)
}

/// One task needs no MPI, which could not even start under a scheduler that it was not built for.
#[cfg(feature = "mpi")]
pub fn may_have_several_ranks() -> bool {
    proof_of_several_ranks().is_some() || (size().is_none() && first_set(&RANKS).is_some())
}

fn proof_of_several_ranks() -> Option<Variable> {
    match first_set(&SIZES) {
        Some(size) => Some(size).filter(|&(_, size)| size > 1),
        None => size().filter(|&(_, size)| size > 1).or(first_set(&RANKS).filter(|&(_, rank)| rank > 0)),
    }
}

/// For a process that sees no other ranks: fails if there are some, since each would write the same file.
pub fn refuse_unconnected_ranks() -> Result<()> {
    let Some((name, value)) = proof_of_several_ranks() else { return Ok(()) };
    let situation = format!("running as several ranks ({name}={value})");
    #[cfg(feature = "mpi")]
    return Err(Error::new(
        format!("{situation}, but MPI sees only one"),
        "use the launcher of the MPI library that matchmaker was built with, or srun's --mpi option for it",
    ));
    #[cfg(not(feature = "mpi"))]
    Err(Error::missing_feature("mpi", &situation))
}

/// For a job that one process does: whether a launcher started this one beside a first, which will do it.
///
/// It needs no MPI, and so cannot see that the tasks have the same arguments. Hence each one says that it stands by.
pub fn leaves_job_to_first_task() -> bool {
    let is_own_job = std::env::var_os(EVERY_TASK).is_some_and(|value| !value.is_empty() && value != "0");
    let Some((name, task)) = first_set(&TASK_NUMBERS).filter(|&(_, task)| task > 0 && !is_own_job) else {
        return false;
    };
    log::info!("{name} is {task}, so this is left to task 0; {EVERY_TASK}=1 gives each task its own job");
    true
}
