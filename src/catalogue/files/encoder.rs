//! Turns a run of rows into bytes, each with its place in the file.
//!
//! A run is a [`Share`] of its file. The formats that store whole rows have one section, and HDF5 has one a dataset.

use std::fs::File;
use std::io;
use std::ops::Range;

use rayon::prelude::*;

use crate::catalogue::contents::counts::Counts;
use crate::catalogue::contents::datasets;
use crate::catalogue::contents::header::{Format, Header};
use crate::catalogue::contents::table::{List, Table};
use crate::catalogue::contents::values::Dataset;
#[cfg(feature = "fits")]
use crate::catalogue::formats::fits;
use crate::catalogue::formats::{ascii, binary};
use crate::ground::files::sections::{self, Share};
use crate::ground::records::halo::Halo;
use crate::ground::records::rows::Rows;
use crate::{Error, Result};

/// Rows that one thread encodes at a time: few enough to stay in its cache, and enough to be worth a system call.
const HALOS_A_BATCH: usize = 1 << 12;
const MEMBERS_A_BATCH: usize = 1 << 16;

/// Appends the bytes of the row with this `ID`.
type PushRow = fn(&mut Vec<u8>, u64, &Halo);

pub struct Encoder<'a> {
    layout: Layout<'a>,
    batches: Vec<Batch>,
    section_bytes: Vec<u64>,
}

enum Layout<'a> {
    Rows(WholeRows<'a>),
    Columns { table: Table<'a>, datasets: Vec<Dataset> },
}

struct WholeRows<'a> {
    halos: &'a [Halo],
    first_id: u64,
    push_row: PushRow,
}

struct Batch {
    list: List,
    rows: Range<usize>,
    /// For whole rows, whose lengths may differ: the bytes of the batches before this one.
    bytes_before: u64,
}

impl<'a> Encoder<'a> {
    /// `before` counts the catalogue's earlier rows, in all its files.
    pub fn new(format: Format, header: &Header, rows: &'a Rows, before: Counts) -> Result<Self> {
        let (halos, first_id) = (&rows.halos[..], before.halos);
        Ok(match format {
            Format::Hdf5 => {
                check_complete(header, rows)?;
                Self::of_columns(Table::new(rows, before), datasets::all(header))
            }
            Format::Binary => {
                binary::check_sizes(halos)?;
                Self::of_rows(halos, first_id, binary::push_row, |_, _| binary::ROW_BYTES)
            }
            #[cfg(feature = "fits")]
            Format::Fits if fits::has_wide_ids(header) => {
                Self::of_rows(halos, first_id, fits::push_wide_row, |_, _| fits::WIDE_ROW_BYTES)
            }
            #[cfg(feature = "fits")]
            Format::Fits => Self::of_rows(halos, first_id, fits::push_row, |_, _| fits::ROW_BYTES),
            _ => Self::of_rows(halos, first_id, ascii::push_row, ascii::row_bytes),
        })
    }

    fn of_rows(halos: &'a [Halo], first_id: u64, push_row: PushRow, row_bytes: fn(u64, &Halo) -> usize) -> Self {
        let mut batches: Vec<Batch> = batches_of(List::Halos, halos.len()).collect();
        let bytes_of =
            |batch: &Batch| batch.rows.clone().map(|row| row_bytes(first_id + row as u64, &halos[row])).sum();
        let lengths: Vec<usize> = batches.par_iter().map(bytes_of).collect();
        let mut total = 0;
        for (batch, length) in batches.iter_mut().zip(lengths) {
            batch.bytes_before = total;
            total += length as u64;
        }
        Self { layout: Layout::Rows(WholeRows { halos, first_id, push_row }), batches, section_bytes: vec![total] }
    }

    fn of_columns(table: Table<'a>, datasets: Vec<Dataset>) -> Self {
        let lists = [List::Halos, List::Subhalos, List::Members];
        let batches = lists.into_iter().flat_map(|list| batches_of(list, table.length(list))).collect();
        let section_bytes = datasets.iter().map(|set| table.length(set.list) as u64 * set.row_bytes()).collect();
        Self { layout: Layout::Columns { table, datasets }, batches, section_bytes }
    }

    fn write_batch(&self, batch: &Batch, file: &File, starts: &[u64]) -> io::Result<()> {
        match &self.layout {
            Layout::Rows(rows) => sections::put(file, starts[0] + batch.bytes_before, &rows.bytes(batch)),
            Layout::Columns { table, datasets } => {
                for (dataset, start) in datasets.iter().zip(starts).filter(|(set, _)| set.list == batch.list) {
                    let offset = start + batch.rows.start as u64 * dataset.row_bytes();
                    sections::put(file, offset, dataset.values(table, batch.rows.clone()).bytes())?;
                }
                Ok(())
            }
        }
    }
}

impl Share for Encoder<'_> {
    fn section_bytes(&self) -> &[u64] {
        &self.section_bytes
    }

    fn append(&self, section: usize, within: Range<u64>, bytes: &mut Vec<u8>) {
        let mut append_overlap = |start: u64, whole_rows: &[u8]| {
            let place = |offset: u64| (offset.saturating_sub(start) as usize).min(whole_rows.len());
            bytes.extend_from_slice(&whole_rows[place(within.start)..place(within.end)]);
        };
        match &self.layout {
            Layout::Rows(rows) => {
                let first = self.batches.partition_point(|batch| batch.bytes_before <= within.start).saturating_sub(1);
                for batch in self.batches[first..].iter().take_while(|batch| batch.bytes_before < within.end) {
                    append_overlap(batch.bytes_before, &rows.bytes(batch));
                }
            }
            Layout::Columns { table, datasets } => {
                let (dataset, row_bytes) = (&datasets[section], datasets[section].row_bytes());
                let rows = (within.start / row_bytes) as usize..within.end.div_ceil(row_bytes) as usize;
                append_overlap(rows.start as u64 * row_bytes, dataset.values(table, rows).bytes());
            }
        }
    }

    /// A thread makes all the datasets of a batch while its rows are in the cache.
    fn write_in_pieces(&self, file: &File, starts: &[u64]) -> io::Result<()> {
        self.batches.par_iter().with_max_len(1).try_for_each(|batch| self.write_batch(batch, file, starts))
    }
}

impl WholeRows<'_> {
    fn bytes(&self, batch: &Batch) -> Vec<u8> {
        let mut bytes = Vec::new();
        for row in batch.rows.clone() {
            (self.push_row)(&mut bytes, self.first_id + row as u64, &self.halos[row]);
        }
        bytes
    }
}

fn batches_of(list: List, rows: usize) -> impl Iterator<Item = Batch> {
    let step = if list == List::Members { MEMBERS_A_BATCH } else { HALOS_A_BATCH };
    (0..rows).step_by(step).map(move |start| Batch { list, rows: start..rows.min(start + step), bytes_before: 0 })
}

/// The file is laid out from the halos' counts, so one whose lists disagree with them must never be written.
fn check_complete(header: &Header, rows: &Rows) -> Result<()> {
    let counts = Counts::of(rows);
    let subhalos = if header.settings.subhalos.is_some() { counts.subhalos } else { 0 };
    for (what, given, expected) in [
        ("centres", rows.structures.len(), counts.halos),
        ("members", rows.members.len(), counts.members),
        ("subhalos", rows.subhalos.len(), subhalos),
    ] {
        if given as u64 != expected {
            let cause = format!("HDF5 needs these halos' {expected} {what}, and the catalogue has {given}");
            return Err(Error::new(cause, "find the halos with the format `hdf5`, or write another format"));
        }
    }
    match rows.subhalos.iter().map(|subhalo| subhalo.members()).find(|&members| members > i32::MAX as u64) {
        Some(members) => {
            let cause = format!("a subhalo has {members} members, and SubhaloLen holds at most {}", i32::MAX);
            Err(Error::new(cause, "run without --subhalos"))
        }
        None => Ok(()),
    }
}
