//! Each rank's backend: one of its node's GPUs, or the CPU.

use crate::backend::Backend;
use crate::backend::cpu::CpuBackend;
use crate::backend::cuda::{self, CudaBackend};
use crate::comm::{Operation, World};
use crate::ground::records::backend_choice::BackendChoice;
use crate::{Error, Result};

pub struct Resources {
    pub backend: Box<dyn Backend>,
    /// `cpu`, `cuda`, or `mixed` when only some ranks have a GPU.
    pub backend_name: &'static str,
    pub threads: usize,
}

pub fn claim(world: &World, choice: BackendChoice, threads: usize) -> Result<Resources> {
    let node = world.node();
    let gpu = world.agree(choose_gpu(choice, node.rank()))?;
    let identity = world.agree(gpu.map_or(Ok(0), cuda::device_identity))?;
    let sharers = node.gather(identity).iter().filter(|&&other| other == identity).count();
    let crowding = || format!("{sharers} ranks share one GPU, which is slower; start one rank for each GPU");
    world.warn_once((gpu.is_some() && sharers > 1).then(crowding));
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
