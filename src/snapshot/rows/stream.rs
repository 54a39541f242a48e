//! Takes a column from file to consumer, in parallel, block by block.

use std::ops::Range;

use bytemuck::Pod;
use rayon::prelude::*;

use super::convert::Flaw;
use crate::ground::system::memory;
use crate::snapshot::stored::piece::{Column, Piece, Quantity};
use crate::snapshot::values::source::{Source, Values};
use crate::{Error, Result};

/// Rows read at a time: few enough that they are still in the core's cache when they are converted.
const BLOCK_ROWS: u64 = 1 << 14;

/// Each call of the HDF5 library has a fixed cost. Blocks also end where compressed chunks do, so none is unpacked twice.
const LIBRARY_BLOCK_ROWS: u64 = 1 << 16;

/// The library serves one thread at a time. A few more convert meanwhile; the rest would only hold buffers.
const LIBRARY_READERS: usize = 4;

/// Is shown each block once, from any thread and in any order, with the place of its first row among the rows asked for.
pub type Visitor<'a, T> = &'a (dyn Fn(usize, &[T]) + Sync);

/// Is told, from any thread, how many more rows are done.
pub type Progress<'a> = &'a (dyn Fn(u64) + Sync);

/// Where converted values go.
pub enum Sink<'a, T> {
    /// Straight into an array with a place for each row.
    Fill(&'a mut [T], Progress<'a>),
    Visit(Visitor<'a, T>),
}

/// Consecutive particles of one type in one file.
pub struct Run<'a> {
    pub piece: &'a Piece,
    pub kind: usize,
    /// Among the file's particles of this type.
    rows: Range<u64>,
    /// The particles of this type in earlier files.
    pub earlier: u64,
    /// Of the first row, among the rows asked for.
    place: usize,
}

/// Delivers each run's column. The runs are consecutive, from the first of the rows asked for.
pub fn deliver<T: Pod + Send>(
    runs: Vec<(Run<'_>, Column)>,
    quantity: Quantity,
    sink: Sink<'_, T>,
    convert: impl Fn(Values<'_>, &mut [T]) -> std::result::Result<(), Flaw> + Sync,
) -> Result<()> {
    // A large file keeps all the threads busy by itself, and the library serves one at a time.
    let is_small = |(run, column): &(Run<'_>, Column)| {
        run.len() < BLOCK_ROWS as usize * rayon::current_num_threads() && column.packed_rows().is_none()
    };
    let sinks: Vec<Sink<'_, T>> = match sink {
        Sink::Fill(target, progress) => {
            let parts = memory::split(target, runs.iter().map(|(run, _)| run.len()));
            parts.into_iter().map(|part| Sink::Fill(part, progress)).collect()
        }
        Sink::Visit(visit) => runs.iter().map(|_| Sink::Visit(visit)).collect(),
    };
    let mut tasks: Vec<_> = runs.iter().zip(sinks).collect();
    let deliver_one =
        |((run, column), sink): &mut (&(Run<'_>, Column), _)| run.deliver(column, quantity, sink, &convert);
    tasks.chunk_by_mut(|a, b| is_small(a.0) && is_small(b.0)).try_for_each(|together| match together {
        [alone] => deliver_one(alone),
        _ => together.par_iter_mut().map(deliver_one).find_first(Result::is_err).unwrap_or(Ok(())),
    })
}

/// Cuts up `rows`, which number the particles of `types[0]` through all the files, then those of `types[1]`, and so on.
pub fn runs<'a>(pieces: &'a [Piece], types: &[usize], rows: Range<u64>) -> Vec<Run<'a>> {
    let (mut runs, mut first_row) = (Vec::new(), 0);
    for &kind in types {
        let type_start = first_row;
        for piece in pieces {
            let (start, end) = (rows.start.max(first_row), rows.end.min(first_row + piece.counts[kind]));
            if start < end {
                let (earlier, place) = (first_row - type_start, (start - rows.start) as usize);
                runs.push(Run { piece, kind, rows: start - first_row..end - first_row, earlier, place });
            }
            first_row += piece.counts[kind];
        }
    }
    assert!(rows.start <= rows.end && rows.end <= first_row, "rows {rows:?} of {first_row}");
    runs
}

/// One thread's space for a block.
struct Buffers<T> {
    stored: Vec<u64>,
    converted: Vec<T>,
}

impl Run<'_> {
    fn len(&self) -> usize {
        (self.rows.end - self.rows.start) as usize
    }

    /// An array to fill has this run's rows alone.
    fn deliver<T: Pod + Send>(
        &self,
        column: &Column,
        quantity: Quantity,
        sink: &mut Sink<'_, T>,
        convert: impl Fn(Values<'_>, &mut [T]) -> std::result::Result<(), Flaw> + Sync,
    ) -> Result<()> {
        let source = Source::open(self.piece)?;
        let read = |rows: &Range<u64>, stored: &mut Vec<u64>, converted: &mut [T]| {
            let stored = source.read(column, quantity, rows.clone(), stored)?;
            convert(stored, converted).map_err(|flaw| self.flawed(rows.start, &flaw))
        };
        let (block_rows, readers) = match column.packed_rows() {
            None => (BLOCK_ROWS, usize::MAX),
            Some(packed_rows) => (LIBRARY_BLOCK_ROWS.next_multiple_of(packed_rows), LIBRARY_READERS),
        };
        let blocks = match self.piece.sieve(column) {
            Some(sieve) => sieve.blocks(&self.rows),
            None => aligned_blocks(&self.rows, block_rows),
        };
        let len = |rows: &Range<u64>| (rows.end - rows.start) as usize;
        match sink {
            Sink::Fill(target, progress) => {
                let parts = memory::split(target, blocks.iter().map(len));
                in_parallel(blocks.iter().zip(parts).collect(), readers, |buffers: &mut Buffers<T>, (rows, part)| {
                    read(rows, &mut buffers.stored, part).map(|()| progress(rows.end - rows.start))
                })
            }
            Sink::Visit(visit) => in_parallel(blocks, readers, |Buffers { stored, converted }, rows| {
                converted.resize(len(&rows), T::zeroed());
                read(&rows, stored, converted)?;
                visit(self.place + (rows.start - self.rows.start) as usize, converted);
                Ok(())
            }),
        }
    }

    fn flawed(&self, first_row: u64, flaw: &Flaw) -> Error {
        let cause = format!("row {} of type {} has {}", first_row + flaw.row as u64, self.kind, flaw.what);
        Error::in_file(self.piece.path(), cause, "check the file's units, and that it was written and copied correctly")
    }
}

fn in_parallel<B: Send, T>(
    blocks: Vec<B>,
    readers: usize,
    read: impl Fn(&mut Buffers<T>, B) -> Result<()> + Sync + Send,
) -> Result<()> {
    let blocks_a_reader = (blocks.len() / readers).max(1);
    let blocks = blocks.into_par_iter().with_min_len(blocks_a_reader);
    let buffers = || Buffers { stored: Vec::new(), converted: Vec::new() };
    // The first error in the file, not the first to be met, so that every run reports the same one.
    blocks.map_init(buffers, read).find_first(Result::is_err).unwrap_or(Ok(()))
}

/// Cuts `rows` at the multiples of `block_rows`.
fn aligned_blocks(rows: &Range<u64>, block_rows: u64) -> Vec<Range<u64>> {
    let starts = (rows.start / block_rows * block_rows..rows.end).step_by(block_rows as usize);
    starts.map(|start| start.max(rows.start)..rows.end.min(start + block_rows)).collect()
}
