//! Each rank's part of its node: threads, memory and a GPU.

use crate::backend::Backend;
use crate::backend::cpu::CpuBackend;
use crate::backend::cuda::{self, CudaBackend};
use crate::comm::{Operation, World};
use crate::ground::records::backend_choice::BackendChoice;
use crate::ground::system::host;
use crate::params::RunSettings;
use crate::snapshot::Snapshot;
use crate::{Error, Result};

pub struct Resources {
    pub backend: Box<dyn Backend>,
    /// `cpu`, `cuda`, or `mixed` when only some ranks have a GPU.
    pub backend_name: &'static str,
    pub threads: usize,
}

pub fn claim(world: &World, snapshot: &Snapshot, particles: u64, settings: RunSettings) -> Result<Resources> {
    let node = world.node();
    world.agree(check_memory(world, &node, snapshot, particles))?;
    let threads = start_threads(world, &node, settings.threads)?;

    let gpu = world.agree(choose_gpu(settings.backend, node.rank()))?;
    let identity = world.agree(gpu.map_or(Ok(0), cuda::device_identity))?;
    let sharers = node.gather(identity).iter().filter(|&&other| other == identity).count();
    let crowding = || format!("{sharers} ranks share one GPU, which is slower; start one rank for each GPU");
    warn_once(world, (gpu.is_some() && sharers > 1).then(crowding));
    let (backend, description) = world.agree(open(gpu, sharers))?;

    let on_gpus = world.reduce(gpu.is_some().into(), Operation::Sum) as usize;
    let backend_name = if on_gpus == 0 {
        "cpu"
    } else if on_gpus == world.size() {
        "cuda"
    } else {
        "mixed"
    };
    let counted = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    log::info!(
        "backend {backend_name} ({description}), {} × {}",
        counted(world.size(), "rank"),
        counted(threads, "thread")
    );
    Ok(Resources { backend, backend_name, threads })
}

/// The backend of a process that has its node to itself, and its description.
pub fn open_backend(choice: BackendChoice) -> Result<(Box<dyn Backend>, String)> {
    open(choose_gpu(choice, 0)?, 1)
}

fn open(gpu: Option<usize>, sharers: usize) -> Result<(Box<dyn Backend>, String)> {
    let Some(ordinal) = gpu else {
        let cpu = CpuBackend::new();
        let description = cpu.description().to_owned();
        return Ok((Box::new(cpu), description));
    };
    let gpu = CudaBackend::open(ordinal, sharers)?;
    let description = gpu.description();
    Ok((Box::new(gpu), description))
}

fn choose_gpu(choice: BackendChoice, place_on_node: usize) -> Result<Option<usize>> {
    if choice == BackendChoice::Cpu {
        return Ok(None);
    }
    match (cuda::device_count(), choice) {
        (Ok(0), BackendChoice::Cuda) => Err(Error::new(
            "the CUDA backend was asked for, but there is no NVIDIA GPU or no driver",
            "run on a node with a GPU, or use --backend cpu",
        )),
        (Ok(devices), _) => Ok(place_on_node.checked_rem(devices)),
        (Err(error), BackendChoice::Cuda) => Err(error),
        (Err(error), _) => {
            log::warn!("the CPU does the work, because {error}");
            Ok(None)
        }
    }
}

/// By default a rank takes the cores that it is bound to, divided among the ranks that are bound to them too.
fn start_threads(world: &World, node: &World, wanted: Option<usize>) -> Result<usize> {
    let own = host::cores();
    let mut users = vec![0; node.reduce(own.last().map_or(0, |&last| last as u64 + 1), Operation::Max) as usize];
    own.iter().for_each(|&core| users[core] = 1);
    node.reduce_each(&mut users, Operation::Sum);
    let share = own.iter().map(|&core| 1.0 / users[core] as f64).sum::<f64>();
    // The standard library also knows of container quotas.
    let usable = std::thread::available_parallelism().map_or(1, usize::from);
    let threads = wanted.unwrap_or(((share + 1e-6) as usize).clamp(1, usable));

    let complaint = || {
        let (rank, cores) = (world.rank(), own.len());
        format!(
            "rank {rank} has {threads} threads but is bound to {cores} core(s); \
             give mpirun `--bind-to none` or `--map-by slot:PE={threads}`, or srun `--cpus-per-task={threads}`"
        )
    };
    warn_once(world, (threads > own.len()).then(complaint));
    let started = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
    world.agree(
        started.map_err(|error| Error::new(format!("cannot start {threads} threads: {error}"), "lower --threads")),
    )?;
    Ok(threads)
}

/// Refuses a run whose particles alone exceed the node's memory, which would otherwise be killed with no message.
fn check_memory(world: &World, node: &World, snapshot: &Snapshot, particles: u64) -> Result<()> {
    const BYTES_A_PARTICLE: f64 = 32.0;
    let needed = particles as f64 * BYTES_A_PARTICLE * node.size() as f64 / world.size() as f64;
    match host::memory().map(|bytes| bytes as f64) {
        Some(present) if needed > present => Err(Error::in_file(
            snapshot.path(),
            format!(
                "{particles} particles need over {:.0} GB on a node that has {:.0} GB",
                needed / 1e9,
                present / 1e9
            ),
            "run on more nodes; `matchmaker info` gives the memory that a run needs",
        )),
        _ => Ok(()),
    }
}

fn warn_once(world: &World, warning: Option<String>) {
    if let Some(warning) = world.first_message(warning) {
        log::warn!("{warning}");
    }
}
