//! Lists of members that the device makes from pieces of its own arrays.

use std::ops::Range;

use crate::Result;
use crate::backend::Frame;
use crate::backend::cuda::driver::{Buffer, Device};
use crate::backend::cuda::kernels::Blocks;
use crate::backend::schedule::Pieces;
use crate::ground::algorithms::buckets;

/// Sets whose members are in pieces of an array on the device.
pub struct Lists {
    pub starts: Vec<usize>,
    pub pieces: Pieces,
    pub frames: Vec<Frame>,
}

impl Lists {
    pub fn new() -> Self {
        Self { starts: vec![0], pieces: Vec::new(), frames: Vec::new() }
    }

    /// Returns where its members start among those of all the sets.
    pub fn add(&mut self, pieces: &[Range<usize>], frame: Frame) -> u32 {
        let start = self.starts[self.starts.len() - 1];
        self.starts.push(start + pieces.iter().map(Range::len).sum::<usize>());
        self.pieces.extend_from_slice(pieces);
        self.frames.push(frame);
        start as u32
    }
}

/// Where some pieces go when they are laid end to end.
pub struct Joiner<'a> {
    device: &'a Device,
    table: Buffer<[u32; 2]>,
    len: usize,
}

impl<'a> Joiner<'a> {
    pub fn new(device: &'a Device, pieces: &[Range<usize>]) -> Result<Self> {
        let starts = buckets::starts(pieces.iter().map(Range::len));
        let table = device.gather(pieces.len(), |piece| [starts[piece] as u32, pieces[piece].start as u32])?;
        Ok(Self { device, table, len: starts[pieces.len()] })
    }

    /// For items of one word.
    pub fn join<T: bytemuck::Pod>(&self, items: &Buffer<T>) -> Result<Buffer<T>> {
        let (joined, blocks) = (self.device.allocate(self.len)?, Blocks::one_thread_each(self.len));
        self.device.join_pieces(
            blocks,
            &self.table,
            self.table.len(),
            *items.address(),
            self.len,
            *joined.address(),
        )?;
        Ok(joined)
    }
}
