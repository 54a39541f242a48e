//! Pinned host memory, through which copies go.

use std::sync::Arc;

use cudarc::driver::{CudaContext, CudaEvent, PinnedHostSlice};

use super::capture::Exemption;
use super::explain::Explain;
use crate::Result;

/// Half a million positions, which is long enough to run the bus at its full rate.
pub const STAGE_WORDS: usize = 3 << 19;
pub struct Stage {
    memory: PinnedHostSlice<u32>,
    /// Follows the last copy that uses `memory`.
    pub copied: CudaEvent,
}

impl Stage {
    pub fn new(context: &Arc<CudaContext>) -> Result<Self> {
        // No flags: cudarc's default is write-combined memory, which the host reads very slowly.
        // SAFETY: only the words that the host or a copy has written are ever read.
        let memory = unsafe { context.alloc_pinned_with_flags(STAGE_WORDS, 0) }.or_cannot("pin host memory")?;
        Ok(Self { memory, copied: context.new_event(None).or_cannot("make an event")? })
    }

    /// Waits until no copy uses the stage. It also makes the context current.
    pub fn words(&mut self, count: usize) -> Result<&mut [u32]> {
        let _exemption = Exemption::new(self.copied.context()).or_cannot("finish its work")?;
        let words = self.copied.synchronize().and_then(|()| self.memory.as_mut_slice());
        Ok(&mut words.or_cannot("finish its work")?[..count])
    }
}
