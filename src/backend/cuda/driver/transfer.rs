//! Copies between host and device. They go in pieces through two pinned stages, so that the host's own copying, the
//! bus and the kernels all work at once.

use std::ops::Range;

use bytemuck::Pod;
use cudarc::driver::result;
use rayon::prelude::*;

use super::explain::Explain;
use super::stage::STAGE_WORDS;
use super::{Buffer, Device};
use crate::Result;
use crate::backend::sizes::SORT_TILE;
use crate::ground::system::memory;

/// Items that one host thread copies at a time.
const HOST_CHUNK: usize = 1 << 14;

fn pieces(len: usize, piece: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(piece).map(move |start| start..len.min(start + piece))
}

impl Device {
    pub fn upload<T: Pod + Send + Sync>(&self, items: &[T]) -> Result<Buffer<T>> {
        let fill = |first: usize, chunk: &mut [T]| chunk.copy_from_slice(&items[first..][..chunk.len()]);
        self.upload_in_pieces(items.len(), fill, |_, _| Ok(()))
    }

    /// Uploads `item(0)`, `item(1)` and so on.
    pub fn gather<T: Pod + Send>(&self, len: usize, item: impl Fn(usize) -> T + Sync) -> Result<Buffer<T>> {
        let fill = |first: usize, chunk: &mut [T]| chunk.iter_mut().zip(first..).for_each(|(to, at)| *to = item(at));
        self.upload_in_pieces(len, fill, |_, _| Ok(()))
    }

    /// `fill` writes the items from an index on. `arrived` queues the kernels that need one piece, a whole number of
    /// the sort's tiles, and they run while the next is on its way.
    pub fn upload_in_pieces<T: Pod + Send>(
        &self,
        len: usize,
        fill: impl Fn(usize, &mut [T]) + Sync,
        mut arrived: impl FnMut(&Buffer<T>, Range<usize>) -> Result<()>,
    ) -> Result<Buffer<T>> {
        // No queued kernel can be using a new buffer, so the uploads need not wait for any.
        let buffer = self.allocate_for::<T>(&self.uploads, len)?;
        let item_words = size_of::<T>() / size_of::<u32>();
        let tiles = (len / 4).clamp(8 * SORT_TILE, STAGE_WORDS / item_words) / SORT_TILE;
        for piece in pieces(len, tiles * SORT_TILE) {
            let stages = &mut *self.stages.borrow_mut();
            stages.swap(0, 1);
            let items: &mut [T] = bytemuck::cast_slice_mut(stages[0].words(piece.len() * item_words)?);
            let chunks = items.par_chunks_mut(HOST_CHUNK).enumerate();
            chunks.for_each(|(index, chunk)| fill(piece.start + index * HOST_CHUNK, chunk));
            let address = buffer.address() + (piece.start * size_of::<T>()) as u64;
            // While it waited for the chunks, this thread may have run other work that uses another device.
            (self.context.bind_to_thread())
                // SAFETY: the piece lies in the buffer, and the stage is not touched again before `copied`.
                .and_then(|()| unsafe { result::memcpy_htod_async(address, items, self.uploads.cu_stream()) })
                .and_then(|()| stages[0].copied.record(&self.uploads))
                .and_then(|()| self.compute.wait(&stages[0].copied))
                .or_cannot("receive data")?;
            arrived(&buffer, piece)?;
        }
        Ok(buffer)
    }

    /// Some items of a buffer, once the queued kernels have run.
    pub fn download<T: Pod>(&self, buffer: &Buffer<T>, range: Range<usize>) -> Result<Vec<T>> {
        let mut items = memory::untouched(range.len().min(buffer.len()));
        self.download_into(buffer, range.start, &mut items)?;
        Ok(items)
    }

    /// The same, for as many items from `first` on as `items` has room for.
    pub fn download_into<T: Pod>(&self, buffer: &Buffer<T>, first: usize, items: &mut [T]) -> Result<()> {
        assert!(first + items.len() <= buffer.len());
        let words: &mut [u32] = bytemuck::cast_slice_mut(items);
        let start = buffer.address() + (first * size_of::<T>()) as u64;
        let stages = &mut *self.stages.borrow_mut();
        let mut on_its_way: Option<Range<usize>> = None;
        for next in pieces(words.len(), STAGE_WORDS).map(Some).chain([None]) {
            stages.swap(0, 1);
            if let Some(piece) = &next {
                let (stage, address) = (stages[0].words(piece.len())?, start + (piece.start * size_of::<u32>()) as u64);
                // SAFETY: the piece lies in the buffer, and the stage is not touched again before `copied`.
                unsafe { result::memcpy_dtoh_async(stage, address, self.compute.cu_stream()) }
                    .and_then(|()| stages[0].copied.record(&self.compute))
                    .or_cannot("send results")?;
            }
            if let Some(piece) = std::mem::replace(&mut on_its_way, next) {
                let arrived = stages[1].words(piece.len())?.par_chunks(HOST_CHUNK);
                words[piece].par_chunks_mut(HOST_CHUNK).zip(arrived).for_each(|(to, from)| to.copy_from_slice(from));
            }
        }
        Ok(())
    }

    pub fn read<T: Pod>(&self, buffer: &Buffer<T>, index: usize) -> Result<T> {
        Ok(self.download(buffer, index..index + 1)?[0])
    }
}
