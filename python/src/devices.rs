//! A finder for each call. Each GPU's is kept, since it takes long to start.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError};

use matchmaker::{BackendChoice, ErrorKind, Finder};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::exception;
use crate::worker;

/// Where a call's work is to be done.
#[derive(Clone, Copy)]
pub enum Site {
    /// By a process at this place on its node.
    Chosen(BackendChoice, usize),
    /// On the GPU of the call's arrays.
    Gpu(usize),
}

struct Gpus {
    /// By CUDA ordinal.
    finders: BTreeMap<usize, Finder>,
    /// The GPU of each place on the node that has been tried, if it has one.
    places: BTreeMap<usize, Option<usize>>,
}

static GPUS: Mutex<Gpus> = Mutex::new(Gpus { finders: BTreeMap::new(), places: BTreeMap::new() });
/// The process that started a GPU, or 0. CUDA does not work in a fork of it.
static OWNER: AtomicU32 = AtomicU32::new(0);

/// A finder that is out of its place during the work, so that a device which fails is started afresh.
pub struct Lease {
    finder: Finder,
    gpus: Option<MutexGuard<'static, Gpus>>,
}

pub fn with_finder<T>(site: Site, work: impl FnOnce(&mut Finder) -> matchmaker::Result<T>) -> PyResult<T> {
    Lease::new(site).map_err(PyRuntimeError::new_err)?.run(work)
}

impl Lease {
    pub fn new(site: Site) -> Result<Self, String> {
        let choice = if let Site::Chosen(choice, _) = site { choice } else { BackendChoice::Cuda };
        if choice != BackendChoice::Cpu && !is_fork_of_owner(choice)? {
            let mut gpus = lock();
            if let Some(finder) = gpus.take(site).map_err(|error| error.to_string())? {
                OWNER.store(std::process::id(), SeqCst);
                return Ok(Self { finder, gpus: Some(gpus) });
            }
        }
        Ok(Self { finder: Finder::new(BackendChoice::Cpu).map_err(|error| error.to_string())?, gpus: None })
    }

    pub fn run<T>(mut self, work: impl FnOnce(&mut Finder) -> matchmaker::Result<T>) -> PyResult<T> {
        let result = work(&mut self.finder);
        let is_sound =
            !result.as_ref().is_err_and(|error| matches!(error.kind(), ErrorKind::Device | ErrorKind::WrongAnswer));
        if let (Some(gpus), Some(ordinal), true) = (&mut self.gpus, self.finder.gpu(), is_sound) {
            gpus.finders.insert(ordinal, self.finder);
        }
        result.map_err(exception)
    }
}

impl Gpus {
    fn take(&mut self, site: Site) -> matchmaker::Result<Option<Finder>> {
        let ordinal = match site {
            Site::Gpu(ordinal) => ordinal,
            Site::Chosen(choice, place) => match self.places.get(&place) {
                Some(&Some(ordinal)) if self.finders.contains_key(&ordinal) => ordinal,
                Some(None) if choice == BackendChoice::Auto => return Ok(None),
                _ => {
                    let finder = Finder::for_place(choice, place)?;
                    self.places.insert(place, finder.gpu());
                    return Ok(finder.gpu().map(|ordinal| self.finders.remove(&ordinal).unwrap_or(finder)));
                }
            },
        };
        self.finders.remove(&ordinal).map_or_else(|| Finder::on_gpu(ordinal), Ok).map(Some)
    }
}

/// Gives the GPUs back the memory that calls on device arrays keep for the next. Labels that are in use stay.
#[pyfunction]
pub fn free_gpu_memory(py: Python<'_>) -> PyResult<()> {
    if OWNER.load(SeqCst) != std::process::id() {
        return Ok(());
    }
    worker::compute(py, Some(1), || {
        lock().finders.values_mut().try_for_each(Finder::free_gpu_memory).map_err(exception)
    })
}

/// At exit: a process must not end while interrupted work is inside the driver.
#[pyfunction]
pub fn wait_for_gpu(py: Python<'_>) {
    py.detach(|| drop(lock()));
}

fn lock() -> MutexGuard<'static, Gpus> {
    GPUS.lock().unwrap_or_else(PoisonError::into_inner)
}

fn is_fork_of_owner(choice: BackendChoice) -> Result<bool, String> {
    const CAUSE: &str = "CUDA does not work in a fork of a process that has used it; use multiprocessing's start \
                         method \"spawn\", or backend=\"cpu\"";
    if [0, std::process::id()].contains(&OWNER.load(SeqCst)) {
        return Ok(false);
    }
    if choice == BackendChoice::Cuda {
        return Err(CAUSE.to_owned());
    }
    log::warn!("the CPU does the work, because {CAUSE}");
    Ok(true)
}
