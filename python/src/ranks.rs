//! A caller's ranks, through the methods of an mpi4py communicator. So the wheel needs no MPI library.
//!
//! Those methods are compiled, and run no signal handler that could raise while a message is on its way.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;
use std::sync::mpsc;

use matchmaker::{Operation, Ranks, Transport};
use pyo3::exceptions::PyRuntimeError;
use pyo3::ffi;
use pyo3::prelude::*;

use crate::errors::exception;
use crate::worker;

/// MPI counts are 32-bit, so longer messages go in parts. The limit is low in debug builds, so that the tests' are cut.
const LONGEST_MESSAGE: usize = if cfg!(debug_assertions) { 50_001 } else { 1 << 30 };

/// A communicator of our own, which is freed with this.
struct Communicator {
    comm: Py<PyAny>,
    rank: usize,
    size: usize,
    /// Shared with those that are made from it.
    failure: Rc<RefCell<Option<PyErr>>>,
}

/// Runs `work` on `threads` threads, or on this rank's share of the cores, while the calling one makes its MPI calls.
///
/// Ctrl-C waits for its end, since the other ranks would wait for ever. Only the first rank logs, as in the command.
pub fn compute<T: Send>(
    comm: &Bound<'_, PyAny>,
    threads: Option<usize>,
    work: impl FnOnce(&Ranks) -> PyResult<T> + Send,
) -> PyResult<T> {
    let (py, (sender, messages)) = (comm.py(), mpsc::channel());
    let in_pool = |ranks: &Ranks| {
        let (sender, is_first) = (sender.clone(), ranks.rank() == 0);
        let listen = move |message| drop(is_first.then(|| sender.send(message)));
        agreed(ranks, worker::pool(threads.unwrap_or(ranks.cores()), listen))?.install(|| work(ranks))
    };
    let comm = comm.as_unbound();
    let outcome = py.detach(|| {
        let failure = Rc::default();
        let own = Python::attach(|py| Communicator::new(comm.bind(py).call_method0("Dup")?, Rc::clone(&failure)))?;
        match catch_unwind(AssertUnwindSafe(|| Ranks::serve(Box::new(own), in_pool))) {
            Ok(served) => served.map_err(exception)?,
            Err(_) => Err(failure.take().unwrap_or_else(worker::bug)),
        }
    });
    messages.try_iter().try_for_each(|message| message.emit(py))?;
    outcome
}

/// For a step that raises RuntimeError: fails on all the ranks if it failed on any.
pub fn agreed<T>(ranks: &Ranks, outcome: Result<T, String>) -> PyResult<T> {
    let own = outcome.as_ref().err().map(|message| format!("rank {}: {message}", ranks.rank()));
    ranks.first_message(own).map_or(outcome, Err).map_err(PyRuntimeError::new_err)
}

impl Communicator {
    fn new(comm: Bound<'_, PyAny>, failure: Rc<RefCell<Option<PyErr>>>) -> PyResult<Self> {
        let (rank, size) = (comm.call_method0("Get_rank")?.extract()?, comm.call_method0("Get_size")?.extract()?);
        Ok(Self { comm: comm.unbind(), rank, size, failure })
    }

    /// `call` is given the communicator and the module `mpi4py.MPI`.
    fn call<T>(&self, call: impl for<'py> FnOnce(&Bound<'py, PyAny>, &Bound<'py, PyAny>) -> PyResult<T>) -> T {
        Python::attach(|py| call(self.comm.bind(py), py.import("mpi4py.MPI")?.as_any())).unwrap_or_else(|error| {
            self.failure.replace(Some(error));
            resume_unwind(Box::new(()))
        })
    }
}

impl Drop for Communicator {
    fn drop(&mut self) {
        Python::attach(|py| drop(self.comm.call_method0(py, "Free")));
    }
}

/// A `memoryview` that must not be used after the values' borrow has ended. It is writable, as mpi4py wants of some
/// buffers that MPI only reads.
fn view<T>(py: Python<'_>, values: *const [T]) -> PyResult<Bound<'_, PyAny>> {
    const WRITABLE: i32 = 0x200;
    let bytes = (values.len() * size_of::<T>()) as isize;
    // SAFETY: the view is made of the slice's own bytes, and goes only to calls that have ended before the borrow has.
    unsafe { Bound::from_owned_ptr_or_err(py, ffi::PyMemoryView_FromMemory(values as *mut _, bytes, WRITABLE)) }
}

/// A buffer with its MPI datatype.
fn integers<'py>(mpi: &Bound<'py, PyAny>, values: *const [u64]) -> PyResult<(Bound<'py, PyAny>, Bound<'py, PyAny>)> {
    Ok((view(mpi.py(), values)?, mpi.getattr("UINT64_T")?))
}

impl Transport for Communicator {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn node(&self) -> Box<dyn Transport> {
        Box::new(self.call(|comm, mpi| {
            let node = comm.call_method1("Split_type", (mpi.getattr("COMM_TYPE_SHARED")?, self.rank))?;
            Self::new(node, Rc::clone(&self.failure))
        }))
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        self.call(|comm, mpi| {
            // Starting with the next rank up spreads the arrivals, which would otherwise all begin at rank 0.
            let (lower, higher) = sends.split_at(sends.partition_point(|(rank, _)| *rank < self.rank));
            let incoming = receives.iter_mut().flat_map(|(rank, bytes)| {
                bytes.chunks_mut(LONGEST_MESSAGE).map(|part| ("Irecv", *rank, (&raw mut *part).cast_const()))
            });
            let outgoing = higher
                .iter()
                .chain(lower)
                .flat_map(|(rank, bytes)| bytes.chunks(LONGEST_MESSAGE).map(|part| ("Isend", *rank, &raw const *part)));
            let mut requests = Vec::new();
            let posted = incoming.chain(outgoing).try_for_each(|(method, rank, part)| {
                comm.call_method1(method, (view(comm.py(), part)?, rank, 0)).map(|request| requests.push(request))
            });
            let waited = posted.and_then(|()| mpi.getattr("Request")?.call_method1("Waitall", (&requests,)).map(drop));
            // Their buffers are about to be freed.
            waited.inspect_err(|_| requests.iter().for_each(|request| drop(request.call_method0("Cancel"))))
        });
    }

    fn transpose(&self, values: &[u64]) -> Vec<u64> {
        let mut received = vec![0; values.len()];
        let into = &raw mut received[..];
        self.call(|comm, mpi| comm.call_method1("Alltoall", (integers(mpi, values)?, integers(mpi, into)?)).map(drop));
        received
    }

    fn reduce(&self, values: &mut [u64], operation: Operation) {
        let name = match operation {
            Operation::Sum => "SUM",
            Operation::Min => "MIN",
            Operation::Max => "MAX",
        };
        self.call(|comm, mpi| {
            let arguments = (mpi.getattr("IN_PLACE")?, integers(mpi, &raw mut *values)?, mpi.getattr(name)?);
            comm.call_method1("Allreduce", arguments).map(drop)
        });
    }

    fn sums_before(&self, values: &[u64]) -> Vec<u64> {
        // The exclusive scan would leave the first rank's result undefined.
        let mut sums = vec![0; values.len()];
        let into = &raw mut sums[..];
        self.call(|comm, mpi| comm.call_method1("Scan", (integers(mpi, values)?, integers(mpi, into)?)).map(drop));
        sums.iter().zip(values).map(|(sum, own)| sum - own).collect()
    }

    fn broadcast(&self, root: usize, bytes: &mut [u8]) {
        for part in bytes.chunks_mut(LONGEST_MESSAGE) {
            self.call(|comm, _| comm.call_method1("Bcast", (view(comm.py(), &raw mut *part)?, root)).map(drop));
        }
    }
}
