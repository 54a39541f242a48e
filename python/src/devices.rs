//! A finder for each call. A GPU's is kept, since it takes long to start.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError};

use matchmaker::{BackendChoice, Finder};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::exception;

enum Gpu {
    Untried,
    Absent,
    Ready(Finder),
}

static GPU: Mutex<Gpu> = Mutex::new(Gpu::Untried);
/// The process that started a GPU, or 0. CUDA does not work in a fork of it.
static OWNER: AtomicU32 = AtomicU32::new(0);

pub fn with_finder<T>(choice: BackendChoice, work: impl FnOnce(&mut Finder) -> matchmaker::Result<T>) -> PyResult<T> {
    if choice != BackendChoice::Cpu && !is_fork_of_owner(choice)? {
        let mut gpu = lock();
        // It is out of its place during the work, so that a device which fails is started afresh.
        let finder = match std::mem::replace(&mut *gpu, Gpu::Untried) {
            Gpu::Ready(finder) => Some(finder),
            Gpu::Absent if choice == BackendChoice::Auto => None,
            _ => Some(start(choice)?).filter(Finder::is_on_gpu),
        };
        if let Some(mut finder) = finder {
            OWNER.store(std::process::id(), SeqCst);
            let result = work(&mut finder).map_err(exception)?;
            *gpu = Gpu::Ready(finder);
            return Ok(result);
        }
        *gpu = Gpu::Absent;
    }
    work(&mut start(BackendChoice::Cpu)?).map_err(exception)
}

/// At exit: a process must not end while interrupted work is inside the driver.
#[pyfunction]
pub fn wait_for_gpu(py: Python<'_>) {
    py.detach(|| drop(lock()));
}

fn lock() -> MutexGuard<'static, Gpu> {
    GPU.lock().unwrap_or_else(PoisonError::into_inner)
}

fn start(choice: BackendChoice) -> PyResult<Finder> {
    Finder::new(choice).map_err(|error| PyRuntimeError::new_err(error.to_string()))
}

fn is_fork_of_owner(choice: BackendChoice) -> PyResult<bool> {
    const CAUSE: &str = "CUDA does not work in a fork of a process that has used it; use multiprocessing's start \
                         method \"spawn\", or backend=\"cpu\"";
    if [0, std::process::id()].contains(&OWNER.load(SeqCst)) {
        return Ok(false);
    }
    if choice == BackendChoice::Cuda {
        return Err(PyRuntimeError::new_err(CAUSE));
    }
    log::warn!("the CPU does the work, because {CAUSE}");
    Ok(true)
}
