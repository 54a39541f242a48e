//! Communication between ranks, as typed operations over a byte transport.

mod launcher;
#[cfg(feature = "mpi")]
mod mpi;
mod relay;
#[cfg(test)]
pub mod threads;
mod transport;

use std::cell::Cell;

#[cfg(feature = "mpi")]
pub use self::mpi::abort_all_ranks;
use bytemuck::Pod;
pub use launcher::leaves_job_to_first_task;
#[cfg(feature = "mpi")]
pub use mpi::Mpi;
pub use relay::{Relay, serve};
use transport::Solo;
pub use transport::{Operation, Transport};

use crate::ground::system::memory;
use crate::{Error, Result};

/// What one rank has sent to the others in point-to-point messages.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    pub bytes: u64,
    pub messages: u64,
}

/// The ranks of a run. Unless it says otherwise, every rank must call a method, and in the same order.
pub struct World {
    transport: Box<dyn Transport>,
    traffic: Cell<Traffic>,
}

impl World {
    pub fn new(transport: Box<dyn Transport>) -> Self {
        Self { transport, traffic: Cell::default() }
    }

    /// One rank, with no MPI.
    pub fn solo() -> Self {
        Self::new(Box::new(Solo))
    }

    /// The ranks that the launcher started. For one rank MPI is left alone, which saves its start-up time.
    pub fn launched() -> Result<Self> {
        #[cfg(feature = "mpi")]
        let world = if launcher::may_have_several_ranks() {
            Self::new(Box::new(mpi::Mpi::initialise()?))
        } else {
            Self::solo()
        };
        #[cfg(not(feature = "mpi"))]
        let world = Self::solo();
        if world.size() == 1 {
            launcher::refuse_unconnected_ranks()?;
        }
        Ok(world)
    }

    /// The ranks that share this one's node.
    pub fn node(&self) -> Self {
        Self::new(self.transport.node())
    }

    pub fn rank(&self) -> usize {
        self.transport.rank()
    }

    pub fn size(&self) -> usize {
        self.transport.size()
    }

    pub fn is_first(&self) -> bool {
        self.rank() == 0
    }

    pub fn traffic(&self) -> Traffic {
        self.traffic.get()
    }

    /// Replaces each value with its sum, minimum or maximum over the ranks.
    pub fn reduce_each(&self, values: &mut [u64], operation: Operation) {
        self.transport.reduce(values, operation);
    }

    pub fn reduce(&self, value: u64, operation: Operation) -> u64 {
        let mut values = [value];
        self.reduce_each(&mut values, operation);
        values[0]
    }

    pub fn barrier(&self) {
        self.reduce(0, Operation::Max);
    }

    /// Each rank's value.
    pub fn gather(&self, value: u64) -> Vec<u64> {
        self.transport.transpose(&vec![value; self.size()])
    }

    /// Each value summed over the ranks before this one.
    pub fn sums_before(&self, values: &[u64]) -> Vec<u64> {
        self.transport.sums_before(values)
    }

    /// The bytes that rank `root` passed.
    pub fn broadcast(&self, root: usize, mut bytes: Vec<u8>) -> Vec<u8> {
        let length = self.reduce(if self.rank() == root { bytes.len() as u64 } else { 0 }, Operation::Max);
        bytes.resize(length as usize, 0);
        self.transport.broadcast(root, &mut bytes);
        bytes
    }

    /// The text of the lowest rank that has one.
    pub fn first_message(&self, message: Option<String>) -> Option<String> {
        let root = self.reduce(if message.is_some() { self.rank() } else { self.size() } as u64, Operation::Min);
        (root < self.size() as u64).then(|| {
            String::from_utf8_lossy(&self.broadcast(root as usize, message.unwrap_or_default().into())).into_owned()
        })
    }

    /// Logs the warning of the lowest rank that has one.
    pub fn warn_once(&self, warning: Option<String>) {
        if let Some(warning) = self.first_message(warning) {
            log::warn!("{warning}");
        }
    }

    /// Fails on every rank if it failed on any, so that none is left waiting.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        match self.first_message(result.as_ref().err().map(Error::encoded)) {
            Some(text) => Err(Error::decoded(&text)),
            None => result,
        }
    }

    /// Sends `outgoing[r]` to rank `r`, and returns what the ranks sent here, joined in rank order.
    pub fn all_to_all<T: Pod>(&self, mut outgoing: Vec<Vec<T>>) -> Vec<T> {
        if self.size() == 1 {
            return outgoing.swap_remove(0);
        }
        let outgoing: Vec<&[T]> = outgoing.iter().map(Vec::as_slice).collect();
        let counts = self.incoming_counts(&outgoing);
        let mut incoming = memory::untouched(counts.iter().sum());
        self.exchange(&outgoing, &counts, &mut incoming);
        incoming
    }

    /// Sends each item to the rank paired with it, and returns the items sent here.
    pub fn deliver<T: Pod>(&self, items: impl IntoIterator<Item = (usize, T)>) -> Vec<T> {
        if self.size() == 1 {
            // This allocates once if the count is known, and not at all for items that come in a vector.
            return items.into_iter().map(|(_, item)| item).collect();
        }
        let mut outgoing = vec![Vec::new(); self.size()];
        for (rank, item) in items {
            outgoing[rank].push(item);
        }
        self.all_to_all(outgoing)
    }

    /// Shows the first rank, one at a time, the labelled pieces of each other rank that `has_pieces`.
    ///
    /// Such a rank runs `produce`, which passes them to its argument. The first rank runs `consume`.
    pub fn relay_to_first(
        &self,
        has_pieces: bool,
        produce: impl FnOnce(&mut dyn FnMut(u64, &[u8])),
        mut consume: impl FnMut(u64, &[u8]),
    ) {
        const END: u64 = u64::MAX;
        let senders = self.gather(has_pieces.into());
        if self.is_first() {
            let mut piece = Vec::new();
            for rank in (1..self.size()).filter(|&rank| senders[rank] != 0) {
                self.send_and_receive(&[(rank, &[0])], &mut []);
                loop {
                    let mut envelope = [0u64; 2];
                    self.send_and_receive(&[], &mut [(rank, bytemuck::bytes_of_mut(&mut envelope))]);
                    let [label, length] = envelope;
                    if length == END {
                        break;
                    }
                    piece.resize(length as usize, 0);
                    self.send_and_receive(&[], &mut [(rank, &mut piece)]);
                    consume(label, &piece);
                }
            }
        } else if has_pieces {
            let send = |bytes: &[u8]| self.send_and_receive(&[(0, bytes)], &mut []);
            // Wait to be asked: unasked messages from thousands of ranks would pile up on the first.
            self.send_and_receive(&[], &mut [(0, &mut [0])]);
            produce(&mut |label, piece| {
                send(bytemuck::bytes_of(&[label, piece.len() as u64]));
                send(piece);
            });
            send(bytemuck::bytes_of(&[0, END]));
        }
    }

    /// How many items each rank has for this one.
    pub fn incoming_counts<T>(&self, outgoing: &[&[T]]) -> Vec<usize> {
        let counts: Vec<u64> = outgoing.iter().map(|items| items.len() as u64).collect();
        self.transport.transpose(&counts).into_iter().map(|count| count as usize).collect()
    }

    /// Sends `outgoing[r]` to rank `r`, and fills the start of `space` with the `counts` that come, in rank order.
    pub fn exchange<T: Pod>(&self, outgoing: &[&[T]], counts: &[usize], space: &mut [T]) {
        let (mut sends, mut receives) = (Vec::new(), Vec::new());
        for (rank, (items, slot)) in outgoing.iter().zip(memory::split(space, counts.iter().copied())).enumerate() {
            if rank == self.rank() {
                memory::copy(items, slot);
                continue;
            }
            if !items.is_empty() {
                sends.push((rank, bytemuck::cast_slice(items)));
            }
            if !slot.is_empty() {
                receives.push((rank, bytemuck::cast_slice_mut(slot)));
            }
        }
        self.send_and_receive(&sends, &mut receives);
    }

    fn send_and_receive(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        let Traffic { bytes, messages } = self.traffic.get();
        let sent: usize = sends.iter().map(|(_, bytes)| bytes.len()).sum();
        self.traffic.set(Traffic { bytes: bytes + sent as u64, messages: messages + sends.len() as u64 });
        self.transport.exchange(sends, receives);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_ranks_error_becomes_every_ranks() {
        let outcomes = threads::run(4, |world| {
            world.agree(if world.rank() >= 2 { Err(Error::new(world.rank(), "retry")) } else { Ok(()) })
        });
        assert_eq!(outcomes, vec![Err(Error::new(2, "retry")); 4]);
    }

    #[test]
    fn the_first_rank_sees_the_pieces_of_those_that_have_some() {
        let seen = threads::run(4, |world| {
            let (rank, mut seen) = (world.rank(), Vec::new());
            let produce = |put: &mut dyn FnMut(u64, &[u8])| (0..rank).for_each(|size| put(rank as u64, &vec![7; size]));
            world.relay_to_first(rank != 2, produce, |label, piece| seen.push((label, piece.to_vec())));
            seen
        });
        assert_eq!(seen[0], [(1, vec![]), (3, vec![]), (3, vec![7]), (3, vec![7, 7])]);
        assert!(seen[1..].iter().all(Vec::is_empty));
    }

    #[test]
    fn sums_run_over_the_earlier_ranks() {
        let sums = threads::run(3, |world| world.sums_before(&[1, 10 << world.rank()]));
        assert_eq!(sums, [[0, 0], [1, 10], [2, 30]]);
    }
}
