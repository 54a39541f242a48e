//! Every MPI call of the program. They are made by the main thread, but for a last one that ends the run.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
use mpi::{Rank, Threading};

use super::transport::{Operation, Transport};
use crate::ground::files::unfinished;
use crate::{Error, Result};

/// MPI counts are 32-bit, so longer messages go in parts. Parts between two ranks arrive in order. The limit is low in
/// debug builds so that the tests' small messages are cut too.
const LONGEST_MESSAGE: usize = if cfg!(debug_assertions) { 50_001 } else { 1 << 30 };

/// Whether this program has started MPI, and has not begun to end it.
static IS_RUNNING: AtomicBool = AtomicBool::new(false);
/// Whether the library lets any thread call, one at a time.
static ANY_THREAD_MAY_CALL: AtomicBool = AtomicBool::new(false);
static IS_IN_USE: AtomicBool = AtomicBool::new(false);

thread_local! {
    static IS_MAIN_THREAD: Cell<bool> = const { Cell::new(false) };
}

/// The main thread's turn at the library. It waits for ever if another thread is ending the run.
struct Turn;

impl Turn {
    fn take() -> Self {
        // Threads of a caller's program, in which nothing ends the run, must not wait for each other.
        while IS_MAIN_THREAD.get() && IS_IN_USE.swap(true, SeqCst) {
            std::thread::sleep(Duration::from_secs(1));
        }
        Self
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        IS_IN_USE.store(false, SeqCst);
    }
}

/// Takes the library from the main thread for good, if that one's call ends within about three seconds.
fn seize_library() -> bool {
    (0..3000).any(|_| {
        std::thread::sleep(Duration::from_millis(1));
        !IS_IN_USE.swap(true, SeqCst)
    })
}

/// For a rank that cannot go on, since `srun` would let the others wait for it until the time limit.
///
/// Returns if MPI is not running, or if this thread may not call it now.
pub fn abort_all_ranks() {
    const PATIENCE_IN_SECONDS: u32 = 10;
    let may_call = || IS_MAIN_THREAD.get() || (ANY_THREAD_MAY_CALL.load(SeqCst) && seize_library());
    if IS_RUNNING.load(SeqCst) && may_call() && IS_RUNNING.swap(false, SeqCst) {
        // SAFETY: no memory is passed. With no memory left the library may hang, and the alarm then ends the process.
        unsafe { libc::alarm(PATIENCE_IN_SECONDS) };
        SimpleCommunicator::world().abort(1);
    }
}

pub struct Mpi {
    communicator: SimpleCommunicator,
    rank: usize,
    size: usize,
    /// Finalises MPI when it is dropped.
    universe: Option<Universe>,
}

impl Drop for Mpi {
    fn drop(&mut self) {
        if self.universe.is_some() {
            IS_RUNNING.store(false, SeqCst);
        }
    }
}

impl Mpi {
    pub fn initialise() -> Result<Self> {
        let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized)
            .ok_or_else(|| Error::new("MPI has been started already", "run one search in each process"))?;
        if threading < Threading::Funneled {
            return Err(Error::new("this MPI library allows no threads", "build against one with MPI_THREAD_FUNNELED"));
        }
        IS_MAIN_THREAD.set(true);
        ANY_THREAD_MAY_CALL.store(threading >= Threading::Serialized, SeqCst);
        IS_RUNNING.store(true, SeqCst);
        // Unwinding would wait in MPI_Finalize for ranks that wait for this one.
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            report(panic);
            unfinished::remove_all();
            abort_all_ranks();
            std::process::abort();
        }));
        Ok(Self::over(universe.world(), Some(universe)))
    }

    fn over(communicator: SimpleCommunicator, universe: Option<Universe>) -> Self {
        Self { rank: communicator.rank() as usize, size: communicator.size() as usize, communicator, universe }
    }

    /// A copy of a caller's communicator, so that our messages and theirs cannot meet.
    ///
    /// # Safety
    /// `fortran_handle` must be one of this MPI library's.
    pub unsafe fn duplicate(fortran_handle: i32) -> Result<Self> {
        use mpi::{ffi, raw::FromRaw};

        if !mpi::environment::is_initialized() || mpi::environment::is_finalized() {
            let remedy = "search between MPI_Init and MPI_Finalize, with the MPI that this library was built with";
            return Err(Error::new("MPI is not running", remedy));
        }
        // SAFETY: MPI is running, the caller vouches for the handle, and the copy is ours to free.
        unsafe {
            let original = ffi::RSMPI_Comm_f2c(fortran_handle);
            let (mut copy, mut joins_groups) = (ffi::RSMPI_COMM_NULL, 0);
            if original == copy
                || ffi::MPI_Comm_test_inter(original, &mut joins_groups) != 0
                || joins_groups != 0
                || ffi::MPI_Comm_dup(original, &mut copy) != 0
            {
                let cause = "the communicator is null, joins two groups or cannot be duplicated";
                return Err(Error::new(cause, "give an intracommunicator that this rank belongs to"));
            }
            Ok(Self::over(SimpleCommunicator::from_raw(copy), None))
        }
    }
}

impl Transport for Mpi {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn node(&self) -> Box<dyn Transport> {
        let _turn = Turn::take();
        Box::new(Self::over(self.communicator.split_shared(self.rank as Rank), None))
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        let _turn = Turn::take();
        let process = |rank: usize| self.communicator.process_at_rank(rank as Rank);
        mpi::request::scope(|scope| {
            let mut requests = Vec::new();
            for (rank, bytes) in receives {
                let parts = bytes.chunks_mut(LONGEST_MESSAGE);
                requests.extend(parts.map(|part| process(*rank).immediate_receive_into(scope, part)));
            }
            // Starting with the next rank up spreads the arrivals, which would otherwise all begin at rank 0.
            let (lower, higher) = sends.split_at(sends.partition_point(|(rank, _)| *rank < self.rank()));
            for (rank, bytes) in higher.iter().chain(lower) {
                requests.extend(bytes.chunks(LONGEST_MESSAGE).map(|part| process(*rank).immediate_send(scope, part)));
            }
            requests.into_iter().for_each(|request| request.wait_without_status());
        });
    }

    fn transpose(&self, values: &[u64]) -> Vec<u64> {
        let _turn = Turn::take();
        let mut received = vec![0; values.len()];
        self.communicator.all_to_all_into(values, &mut received[..]);
        received
    }

    fn reduce(&self, values: &mut [u64], operation: Operation) {
        let _turn = Turn::take();
        let operation = match operation {
            Operation::Sum => SystemOperation::sum(),
            Operation::Min => SystemOperation::min(),
            Operation::Max => SystemOperation::max(),
        };
        // Some libraries compare unsigned integers as signed ones; below 2⁶³ that makes no difference.
        debug_assert!(values.iter().all(|&value| value < 1 << 63));
        let own = values.to_vec();
        self.communicator.all_reduce_into(&own[..], values, operation);
    }

    fn sums_before(&self, values: &[u64]) -> Vec<u64> {
        let _turn = Turn::take();
        // The exclusive scan would leave the first rank's result undefined.
        let mut sums = vec![0u64; values.len()];
        self.communicator.scan_into(values, &mut sums[..], SystemOperation::sum());
        sums.iter().zip(values).map(|(sum, own)| sum - own).collect()
    }

    fn broadcast(&self, root: usize, bytes: &mut [u8]) {
        let _turn = Turn::take();
        for part in bytes.chunks_mut(LONGEST_MESSAGE) {
            self.communicator.process_at_rank(root as Rank).broadcast_into(part);
        }
    }
}
