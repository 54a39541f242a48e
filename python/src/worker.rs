//! Runs each call on threads of its own, while the calling thread waits without the GIL and heeds Ctrl-C.
//!
//! No thread outlives its call's work, so a forked child misses none.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use matchmaker::Interrupt;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::ThreadPool;

use crate::logging::{self, Message};

/// The longest time between two looks at Python's signals.
const PATIENCE: Duration = Duration::from_millis(50);

/// The calls whose work has not ended, those that were interrupted too.
static RUNNING: AtomicU64 = AtomicU64::new(0);

enum Event<T> {
    Said(Message),
    Ended(PyResult<T>),
}

/// On Ctrl-C this returns at once. The work, which owns all that it reads, then stops by itself at its next step.
pub fn compute<T: Send + 'static>(
    py: Python<'_>,
    threads: Option<usize>,
    work: impl FnOnce() -> PyResult<T> + Send + 'static,
) -> PyResult<T> {
    let interrupt = Interrupt::default();
    let mut events = start(threads, interrupt.clone(), work)?;
    wait(py, &mut events).inspect_err(|_| interrupt.raise())
}

/// On Ctrl-C this stops the work at its next step, and waits for that: its kernels read memory that the caller may free.
pub fn borrow<T: Send + 'static>(
    py: Python<'_>,
    threads: Option<usize>,
    work: impl FnOnce() -> PyResult<T> + Send + 'static,
) -> PyResult<T> {
    let interrupt = Interrupt::default();
    let mut events = start(threads, interrupt.clone(), work)?;
    wait(py, &mut events).inspect_err(|_| {
        interrupt.raise();
        py.detach(move || events.iter().for_each(drop));
    })
}

/// On Ctrl-C this lets the work end first, so that Python cannot exit and leave a part of a file.
pub fn write<T: Send + 'static>(py: Python<'_>, work: impl FnOnce() -> PyResult<T> + Send + 'static) -> PyResult<T> {
    let mut events = start(None, Interrupt::default(), work)?;
    wait(py, &mut events).inspect_err(|_| py.detach(move || events.iter().for_each(drop)))
}

/// Before a fork: a child would find locked for ever what another thread held, such as the HDF5 library.
///
/// It keeps the GIL, so that no other call starts.
#[pyfunction]
pub fn wait_for_workers() {
    while RUNNING.load(SeqCst) > 0 {
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// With 0 threads, one for each core. `listen` gets their messages.
pub fn pool(threads: usize, listen: impl Fn(Message) + Clone + Send + Sync + 'static) -> Result<ThreadPool, String> {
    logging::install();
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(threads).start_handler(move |_| logging::listen(listen.clone()));
    pool.build().map_err(|error| format!("cannot start the threads: {error}; lower `threads`"))
}

pub fn bug() -> PyErr {
    PyRuntimeError::new_err("matchmaker met a bug; please report it")
}

fn start<T: Send + 'static>(
    threads: Option<usize>,
    interrupt: Interrupt,
    work: impl FnOnce() -> PyResult<T> + Send + 'static,
) -> PyResult<Receiver<Event<T>>> {
    let (sender, events) = mpsc::channel();
    let for_messages = sender.clone();
    let listen = move |message| drop(for_messages.send(Event::Said(message)));
    let pool = pool(threads.unwrap_or(0), listen).map_err(PyRuntimeError::new_err)?;
    RUNNING.fetch_add(1, SeqCst);
    pool.spawn(move || {
        let outcome = catch_unwind(AssertUnwindSafe(|| interrupt.watch(work)));
        let outcome = outcome.unwrap_or_else(|_| Err(bug()));
        drop(sender.send(Event::Ended(outcome)));
        RUNNING.fetch_sub(1, SeqCst);
    });
    Ok(events)
}

fn wait<T: Send>(py: Python<'_>, events: &mut Receiver<Event<T>>) -> PyResult<T> {
    loop {
        let events = &mut *events;
        match py.detach(move || events.recv_timeout(PATIENCE)) {
            Ok(Event::Ended(outcome)) => return outcome,
            Ok(Event::Said(message)) => message.emit(py)?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => unreachable!("the work always reports its end"),
        }
        py.check_signals()?;
    }
}
