//! One writer's share of a file's values, and writing it in runs that suit a parallel file system.
//!
//! A file's values lie in sections, such as the datasets of an HDF5 file. Within each, the writers' shares follow each
//! other. So any threads and processes can write them, in any order, with one result.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use rayon::prelude::*;

use super::file_system;

/// The bytes that are made at a time where the file system has no wishes.
const PIECE: u64 = 1 << 20;

/// `starts` are always the share's offsets in the file, one a section.
pub trait Share: Sync {
    /// The bytes that this share takes in each section.
    fn section_bytes(&self) -> &[u64];

    /// Appends some of them, counted from the share's start in that section.
    fn append(&self, section: usize, within: Range<u64>, bytes: &mut Vec<u8>);

    /// With all the threads, for a file system that takes small writes well.
    fn write_in_pieces(&self, file: &File, starts: &[u64]) -> io::Result<()> {
        pieces(self.section_bytes()).into_par_iter().with_max_len(1).try_for_each(|(section, within)| {
            let mut bytes = Vec::new();
            self.append(section, within.clone(), &mut bytes);
            put(file, starts[section] + within.start, &bytes)
        })
    }

    /// Shows `put` what would be written and where, a bounded piece at a time, on this thread.
    fn for_each_piece(&self, starts: &[u64], put: &mut dyn FnMut(u64, &[u8])) {
        let mut bytes = Vec::new();
        for (section, within) in pieces(self.section_bytes()) {
            bytes.clear();
            self.append(section, within.clone(), &mut bytes);
            put(starts[section] + within.start, &bytes);
        }
    }
}

fn pieces(section_bytes: &[u64]) -> Vec<(usize, Range<u64>)> {
    let of_section = |(section, &length): (usize, &u64)| {
        (0..length).step_by(PIECE as usize).map(move |start| (section, start..length.min(start + PIECE)))
    };
    section_bytes.iter().enumerate().flat_map(of_section).collect()
}

pub fn put(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    file.write_all_at(bytes, offset)?;
    file_system::start_writing_back(file, offset, bytes.len());
    Ok(())
}

/// Writes a share that is all of its file's values, as suits the file system.
pub fn write_whole(file: &File, share: &dyn Share, starts: &[u64]) -> io::Result<()> {
    if !file_system::is_parallel(file) {
        return share.write_in_pieces(file, starts);
    }
    let blocks = Blocks::of_file(end_of(share, starts), Blocks::USUAL_BYTES);
    write_runs(share, blocks.cut(share, starts), &|offset, bytes| put(file, offset, bytes))
}

/// The offset that follows a share's last byte.
pub fn end_of(share: &dyn Share, starts: &[u64]) -> u64 {
    starts.iter().zip(share.section_bytes()).map(|(start, length)| start + length).max().unwrap_or(0)
}

/// A file cut into the parts that are written in one call each. The last takes in a short remainder.
#[derive(Clone, Copy)]
pub struct Blocks {
    bytes: u64,
    pub count: usize,
}

/// Consecutive bytes of one block.
pub struct Stretch<'a> {
    pub block: usize,
    pub offset: u64,
    pub content: Content<'a>,
}

pub enum Content<'a> {
    /// Of the writer's own share, and not yet made.
    Own {
        section: usize,
        within: Range<u64>,
    },
    Received(&'a [u8]),
}

impl Blocks {
    /// A multiple of the usual stripes. Even the first block, less the header, and the last have more than 4 MiB.
    pub const USUAL_BYTES: u64 = 8 << 20;

    pub fn of_file(length: u64, bytes: u64) -> Self {
        Self { bytes, count: (length.saturating_sub(bytes / 2) / bytes) as usize + 1 }
    }

    pub fn start(self, block: usize) -> u64 {
        block as u64 * self.bytes
    }

    pub fn at(self, offset: u64) -> usize {
        ((offset / self.bytes) as usize).min(self.count - 1)
    }

    /// The share, cut at the blocks' edges.
    pub fn cut(self, share: &dyn Share, starts: &[u64]) -> Vec<Stretch<'static>> {
        let mut stretches = Vec::new();
        for (section, (&start, length)) in starts.iter().zip(share.section_bytes()).enumerate() {
            let (mut offset, end) = (start, start + length);
            while offset < end {
                let block = self.at(offset);
                let next = if block + 1 == self.count { end } else { end.min(self.start(block + 1)) };
                let content = Content::Own { section, within: offset - start..next - start };
                stretches.push(Stretch { block, offset, content });
                offset = next;
            }
        }
        stretches
    }
}

impl Stretch<'_> {
    pub fn length(&self) -> u64 {
        match &self.content {
            Content::Own { within, .. } => within.end - within.start,
            Content::Received(bytes) => bytes.len() as u64,
        }
    }

    pub fn append(&self, share: &dyn Share, bytes: &mut Vec<u8>) {
        match &self.content {
            Content::Own { section, within } => share.append(*section, within.clone(), bytes),
            Content::Received(received) => bytes.extend_from_slice(received),
        }
    }
}

/// Takes bytes with their offset in the file, from any thread.
pub type Sink<'a> = dyn Fn(u64, &[u8]) -> io::Result<()> + Sync + 'a;

/// Joins the stretches that touch within a block, and writes each such run in one call, with all the threads.
pub fn write_runs(share: &dyn Share, mut stretches: Vec<Stretch<'_>>, put: &Sink<'_>) -> io::Result<()> {
    stretches.sort_unstable_by_key(|stretch| stretch.offset);
    let runs: Vec<_> = stretches.chunk_by(|a, b| a.block == b.block && a.offset + a.length() == b.offset).collect();
    runs.into_par_iter().with_max_len(1).try_for_each(|run| {
        let mut bytes = Vec::with_capacity(run.iter().map(Stretch::length).sum::<u64>() as usize);
        run.iter().for_each(|stretch| stretch.append(share, &mut bytes));
        put(run[0].offset, &bytes)
    })
}
