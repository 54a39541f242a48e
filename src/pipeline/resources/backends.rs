//! Each rank's backend: one of its node's GPUs, or the CPU.

use std::thread::JoinHandle;

use crate::backend::cpu::CpuBackend;
use crate::backend::cuda::{self, CudaBackend};
use crate::backend::{Backend, BackendTimes};
use crate::comm::{Operation, World};
use crate::ground::records::backend_choice::BackendChoice;
use crate::{Error, Result};

/// A device that has passed its self-test.
struct Gpu {
    backend: CudaBackend,
    identity: u64,
}

pub struct Resources {
    choice: BackendChoice,
    /// The driver starts, compiles the kernels and tests them while the snapshot is read.
    starting: Option<JoinHandle<Result<Option<Gpu>>>>,
    backend: Option<Box<dyn Backend>>,
    /// `cpu`, `cuda`, or `mixed` when only some ranks have a GPU.
    pub backend_name: &'static str,
    pub threads: usize,
}

pub fn claim(world: &World, choice: BackendChoice, threads: usize) -> Result<Resources> {
    let place_on_node = world.node().rank();
    // A pool of its own, or the self-test's work would queue behind the reading.
    let start = move || match rayon::ThreadPoolBuilder::new().num_threads(1).build() {
        Ok(pool) => pool.install(|| start_gpu(place_on_node)),
        Err(error) => Err(no_thread(error)),
    };
    let starting = match choice != BackendChoice::Cpu && cuda::has_driver() {
        true => std::thread::Builder::new().spawn(start).map(Some).map_err(no_thread),
        false => accept(choice, Ok(None)).map(|_| None),
    };
    Ok(Resources { choice, starting: world.agree(starting)?, backend: None, backend_name: "cpu", threads })
}

fn no_thread(error: impl std::fmt::Display) -> Error {
    Error::of_device(
        format!("cannot start a thread for the GPU: {error}"),
        "raise the limit on processes, or use --backend cpu",
    )
}

impl Resources {
    /// The first call waits for the device, and all ranks must make it together.
    pub fn backend(&mut self, world: &World) -> Result<&mut dyn Backend> {
        let backend = match self.backend.take() {
            Some(backend) => backend,
            None => self.settle(world)?,
        };
        Ok(self.backend.insert(backend).as_mut())
    }

    pub fn times(&self) -> BackendTimes {
        self.backend.as_ref().map(|backend| backend.times()).unwrap_or_default()
    }

    fn settle(&mut self, world: &World) -> Result<Box<dyn Backend>> {
        let join = |thread: JoinHandle<_>| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        let started: Result<Option<Gpu>> = self.starting.take().map_or(Ok(None), join);
        let identity = started.as_ref().ok().and_then(|gpu| Some(gpu.as_ref()?.identity | 1));
        let sharers =
            world.node().gather(identity.unwrap_or(0)).iter().filter(|&&other| Some(other) == identity).count();
        let crowding = || format!("{sharers} ranks share one GPU, which is slower; start one rank for each GPU");
        world.warn_once((sharers > 1).then(crowding));

        let share = |mut gpu: Gpu| gpu.backend.share_with(sharers).map(|()| gpu);
        let started = started.and_then(|gpu| gpu.map(share).transpose());
        world.warn_once(excuse(self.choice, &started));
        let gpu = world.agree(accept(self.choice, started))?;
        self.backend_name = match world.reduce(gpu.is_some().into(), Operation::Sum) as usize {
            0 => "cpu",
            on_gpus if on_gpus == world.size() => "cuda",
            _ => "mixed",
        };
        let (backend, description) = described(gpu);
        let counted = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        let (ranks, threads) = (counted(world.size(), "rank"), counted(self.threads, "thread"));
        log::info!("backend {} ({description}), {ranks} × {threads}", self.backend_name);
        Ok(backend)
    }
}

impl Drop for Resources {
    /// A process must not end while a thread is inside the driver.
    fn drop(&mut self) {
        drop(self.starting.take().map(JoinHandle::join));
    }
}

/// The GPU of the process at this place on its node, and its identity, unless the CPU is to do the work.
pub fn open_gpu(choice: BackendChoice, place_on_node: usize) -> Result<Option<(CudaBackend, u64)>> {
    let started = if choice == BackendChoice::Cpu { Ok(None) } else { start_gpu(place_on_node) };
    if let Some(warning) = excuse(choice, &started) {
        log::warn!("{warning}");
    }
    Ok(accept(choice, started)?.map(|gpu| (gpu.backend, gpu.identity)))
}

fn start_gpu(place_on_node: usize) -> Result<Option<Gpu>> {
    let Some(ordinal) = place_on_node.checked_rem(cuda::device_count()?) else { return Ok(None) };
    Ok(Some(Gpu { identity: cuda::device_identity(ordinal)? << 1, backend: CudaBackend::open(ordinal)? }))
}

fn excuse(choice: BackendChoice, started: &Result<Option<Gpu>>) -> Option<String> {
    let error = started.as_ref().err().filter(|_| choice != BackendChoice::Cuda)?;
    Some(format!("the CPU does the work, because {error}"))
}

/// Only a run that asked for a GPU fails without one.
fn accept(choice: BackendChoice, started: Result<Option<Gpu>>) -> Result<Option<Gpu>> {
    match (choice, started) {
        (BackendChoice::Cuda, Ok(None)) => Err(Error::of_device(
            "the CUDA backend was asked for, but there is no NVIDIA GPU or no driver",
            "run on a node with a GPU, or use --backend cpu",
        )),
        (BackendChoice::Cuda, started) => started,
        (_, started) => Ok(started.unwrap_or(None)),
    }
}

fn described(gpu: Option<Gpu>) -> (Box<dyn Backend>, String) {
    let Some(Gpu { backend, .. }) = gpu else {
        let cpu = CpuBackend::new();
        let description = cpu.description().to_owned();
        return (Box::new(cpu), description);
    };
    let description = backend.description();
    (Box::new(backend), description)
}
