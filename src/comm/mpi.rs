//! Every MPI call of the program. They are all made by the main thread.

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

pub struct Mpi {
    communicator: SimpleCommunicator,
    /// Finalises MPI when it is dropped.
    _universe: Option<Universe>,
}

impl Mpi {
    pub fn initialise() -> Result<Self> {
        let (universe, threading) = mpi::initialize_with_threading(Threading::Funneled)
            .ok_or_else(|| Error::new("MPI has been started already", "run one search in each process"))?;
        if threading < Threading::Funneled {
            return Err(Error::new("this MPI library allows no threads", "build against one with MPI_THREAD_FUNNELED"));
        }
        // Unwinding would wait in MPI_Finalize for ranks that wait for this one. The launcher stops them instead.
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            report(panic);
            unfinished::remove_all();
            std::process::abort();
        }));
        Ok(Self { communicator: universe.world(), _universe: Some(universe) })
    }
}

impl Transport for Mpi {
    fn rank(&self) -> usize {
        self.communicator.rank() as usize
    }

    fn size(&self) -> usize {
        self.communicator.size() as usize
    }

    fn node(&self) -> Box<dyn Transport> {
        Box::new(Self { communicator: self.communicator.split_shared(self.communicator.rank()), _universe: None })
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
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
        let mut received = vec![0; values.len()];
        self.communicator.all_to_all_into(values, &mut received[..]);
        received
    }

    fn reduce(&self, values: &mut [u64], operation: Operation) {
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
        // The exclusive scan would leave the first rank's result undefined.
        let mut sums = vec![0u64; values.len()];
        self.communicator.scan_into(values, &mut sums[..], SystemOperation::sum());
        sums.iter().zip(values).map(|(sum, own)| sum - own).collect()
    }

    fn broadcast(&self, root: usize, bytes: &mut [u8]) {
        for part in bytes.chunks_mut(LONGEST_MESSAGE) {
            self.communicator.process_at_rank(root as Rank).broadcast_into(part);
        }
    }
}
