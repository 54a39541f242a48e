//! A context's memory pool. Only its size is modelled: every buffer still has an address that no other ever had, so
//! an overrun, a stale pointer or a read of what an earlier buffer left is refused as it is without a pool.

use std::collections::HashSet;

use super::context::Context;
use super::order::{Clock, Ticket};
use crate::fault::{Code, Result};
use crate::machine::Touch;

#[derive(Default)]
pub struct Pool {
    pub handle: usize,
    /// What it holds on to when the host waits.
    pub threshold: usize,
    /// What it has taken from the device and no buffer has.
    pub idle_bytes: usize,
    buffers: HashSet<u64>,
    /// Freeings that the host has not waited for. Their bytes can be used again, but not given back.
    unseen: Vec<(Ticket, usize)>,
}

impl Pool {
    pub fn trim(&mut self, idle_bytes_to_keep: usize, host: &Clock) {
        self.unseen.retain(|&(ticket, _)| !host.is_after(ticket));
        let unseen: usize = self.unseen.iter().map(|&(_, bytes)| bytes).sum();
        self.idle_bytes = self.idle_bytes.min(idle_bytes_to_keep.max(unseen));
    }
}

impl Context {
    pub fn check_pool(&self, handle: usize) -> Result<()> {
        Code::InvalidValue.unless(handle != 0 && handle == self.pool.handle, "not a pool of this context")
    }

    pub fn allocate_from_pool(&mut self, bytes: usize, stream: usize) -> Result<u64> {
        let reused = bytes.min(self.pool.idle_bytes);
        let address = self.allocate(bytes, reused)?;
        self.pool.idle_bytes -= reused;
        self.pool.buffers.insert(address);
        self.touch_whole(address, stream).map(|_| address)
    }

    pub fn free_to_pool(&mut self, address: u64, stream: usize) -> Result<()> {
        Code::InvalidValue.unless(self.pool.buffers.remove(&address), "not a buffer of this context's pool")?;
        let (ticket, bytes) = (self.touch_whole(address, stream)?, self.release(address)?);
        self.pool.idle_bytes += bytes;
        self.pool.unseen.push((ticket, bytes));
        Ok(())
    }

    /// Allocating and freeing count as writes, so that another stream's use must be ordered between the two.
    fn touch_whole(&mut self, address: u64, stream: usize) -> Result<Ticket> {
        let allocation = self.machine.memory.allocation_at(address);
        self.order.enqueue(stream, vec![Touch { allocation, words: 0..usize::MAX, writes: true }])
    }
}
