//! Communication between ranks, as typed operations over a byte transport.

mod launcher;
#[cfg(feature = "mpi")]
mod mpi;
#[cfg(test)]
pub mod threads;
mod transport;

use std::cell::Cell;

use bytemuck::Pod;
pub use transport::Operation;
use transport::{Solo, Transport};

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
    fn new(transport: Box<dyn Transport>) -> Self {
        Self { transport, traffic: Cell::default() }
    }

    /// One rank, with no MPI.
    pub fn solo() -> Self {
        Self::new(Box::new(Solo))
    }

    /// The ranks that the launcher started. Without one MPI is left alone, which saves its start-up time.
    pub fn launched() -> Result<Self> {
        #[cfg(feature = "mpi")]
        let world = if launcher::is_present() { Self::new(Box::new(mpi::Mpi::initialise()?)) } else { Self::solo() };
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

    /// Fails on every rank if it failed on any, so that none is left waiting.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        match self.first_message(result.as_ref().err().map(Error::to_string)) {
            Some(message) => Err(Error::relayed(message)),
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
        let mut incoming = memory::zeroed(counts.iter().sum());
        self.exchange(&outgoing, &counts, &mut incoming);
        incoming
    }

    /// [`World::all_to_all`] into the start of `space`. Returns how many items came.
    pub fn all_to_all_into<T: Pod>(&self, outgoing: &[&[T]], space: &mut [T]) -> usize {
        let counts = self.incoming_counts(outgoing);
        self.exchange(outgoing, &counts, space);
        counts.iter().sum()
    }

    /// Sends each item to the rank paired with it, and returns the items sent here.
    pub fn deliver<T: Pod>(&self, items: impl IntoIterator<Item = (usize, T)>) -> Vec<T> {
        let mut outgoing = vec![Vec::new(); self.size()];
        for (rank, item) in items {
            outgoing[rank].push(item);
        }
        self.all_to_all(outgoing)
    }

    /// Shows the first rank every rank's items in order, a bounded run at a time.
    pub fn stream_to_first<T: Pod>(&self, items: &[T], mut consume: impl FnMut(&[T])) {
        const RUN: usize = 1 << 18;
        let counts = self.gather(items.len() as u64);
        if !self.is_first() {
            if !items.is_empty() {
                // Wait to be asked: unasked messages from thousands of ranks would pile up on the first.
                self.send_and_receive(&[], &mut [(0, &mut [0])]);
            }
            return items.chunks(RUN).for_each(|run| self.send_and_receive(&[(0, bytemuck::cast_slice(run))], &mut []));
        }
        items.chunks(RUN).for_each(&mut consume);
        for (rank, &count) in counts.iter().enumerate().skip(1).filter(|(_, count)| **count > 0) {
            self.send_and_receive(&[(rank, &[0])], &mut []);
            for start in (0..count as usize).step_by(RUN) {
                let mut run = bytemuck::zeroed_vec::<T>(RUN.min(count as usize - start));
                self.send_and_receive(&[], &mut [(rank, bytemuck::cast_slice_mut(&mut run))]);
                consume(&run);
            }
        }
    }

    fn incoming_counts<T>(&self, outgoing: &[&[T]]) -> Vec<usize> {
        let counts: Vec<u64> = outgoing.iter().map(|items| items.len() as u64).collect();
        self.transport.transpose(&counts).into_iter().map(|count| count as usize).collect()
    }

    fn exchange<T: Pod>(&self, outgoing: &[&[T]], counts: &[usize], space: &mut [T]) {
        let (mut sends, mut receives) = (Vec::new(), Vec::new());
        for (rank, (items, slot)) in outgoing.iter().zip(memory::split(space, counts.iter().copied())).enumerate() {
            if rank == self.rank() {
                slot.copy_from_slice(items);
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
    fn the_first_rank_sees_all_items_in_order() {
        let ends = [0, 5, 5, 600_000, 600_001];
        let seen = threads::run(4, |world| {
            let mut seen = Vec::new();
            let items: Vec<u32> = (ends[world.rank()]..ends[world.rank() + 1]).collect();
            world.stream_to_first(&items, |run| seen.extend_from_slice(run));
            seen
        });
        assert!(seen[0].iter().copied().eq(0..600_001));
        assert!(seen[1..].iter().all(Vec::is_empty));
    }
}
