//! Each rank's threads.

use crate::comm::{Operation, World};
use crate::ground::system::host;
use crate::ground::system::limits::{self, Bytes};
use crate::{Error, Result};

/// The standard library's default.
const STACK_BYTES: u64 = 2 << 20;

/// The cores that a rank is bound to, divided among the ranks that are bound to them too.
pub fn share_of_cores(world: &World) -> usize {
    let node = world.node();
    let own = host::cores();
    let mut users = vec![0; node.reduce(own.last().map_or(0, |&last| last as u64 + 1), Operation::Max) as usize];
    own.iter().for_each(|&core| users[core] = 1);
    node.reduce_each(&mut users, Operation::Sum);
    let share = own.iter().map(|&core| 1.0 / users[core] as f64).sum::<f64>();
    // The standard library also knows of container quotas.
    let usable = std::thread::available_parallelism().map_or(1, usize::from);
    ((share + 1e-6) as usize).clamp(1, usable)
}

pub fn start(world: &World, wanted: Option<usize>) -> Result<usize> {
    let (threads, own) = (wanted.unwrap_or(share_of_cores(world)), host::cores());
    let complaint = || {
        let (rank, cores) = (world.rank(), own.len());
        format!(
            "rank {rank} has {threads} threads but is bound to {cores} core(s); \
             give mpirun `--bind-to none` or `--map-by slot:PE={threads}`, or srun `--cpus-per-task={threads}`"
        )
    };
    world.warn_once((threads > own.len()).then(complaint));
    // This thread is one of them, so that a short pass need not wake another and wait for it.
    let started = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global();
    world.agree(started.map_err(|error| refusal(threads, &error)))?;
    Ok(threads)
}

fn refusal(threads: usize, error: &rayon::ThreadPoolBuildError) -> Error {
    let stacks = Bytes(threads as u64 * STACK_BYTES);
    let limit = limits::of_process().first().map_or(String::new(), |limit| format!(", and {limit}"));
    Error::new(
        format!("cannot start {threads} thread(s): {error}; they need {stacks} of memory{limit}"),
        "lower --threads, or raise the limit on processes (ulimit -u) or on memory",
    )
}
