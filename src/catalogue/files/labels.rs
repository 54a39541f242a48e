//! The labels file: each particle's group and subhalo, in the snapshot's order.

use std::ops::Range;
use std::path::Path;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::writer::Frame;
use crate::Result;
use crate::catalogue::contents::counts::Counts;
use crate::catalogue::contents::header::{Format, Header};
use crate::ground::files::sections::Share;
use crate::ground::records::halo::Source;
use crate::ground::records::rows::Rows;

const VALUE_BYTES: u64 = size_of::<i64>() as u64;

/// One member's place in the snapshot, and its rows in the catalogue.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Label {
    pub source: Source,
    pub group: i64,
    pub subhalo: i64,
}

impl Label {
    /// Stands for no group, or no subhalo.
    pub const NONE: i64 = -1;

    /// Those of all the members of `rows`. `before` counts the catalogue's earlier rows.
    pub fn of_members(rows: &Rows, before: Counts) -> Vec<Self> {
        let mut labels = Vec::with_capacity(rows.members.len());
        let (mut members, mut subhalos) = (rows.members.iter(), rows.subhalos.iter().zip(before.subhalos as i64..));
        for ((halo, structure), group) in rows.halos.iter().zip(&rows.structures).zip(before.halos as i64..) {
            let own_subhalos = subhalos.by_ref().take(structure.subhalos as usize);
            let bound = own_subhalos.flat_map(|(subhalo, row)| std::iter::repeat_n(row, subhalo.members() as usize));
            let mut subhalo_rows = bound.fuse();
            for member in members.by_ref().take(halo.members as usize) {
                // This drops the mark of a wind cell, which would upset the order.
                let source = Source::new(member.source.particle_type(), member.source.row());
                labels.push(Self { source, group, subhalo: subhalo_rows.next().unwrap_or(Self::NONE) });
            }
        }
        labels
    }
}

struct Dataset {
    kind: usize,
    is_of_subhalos: bool,
}

/// In the order of the file. Every type that the snapshot has gets its own.
fn datasets(header: &Header) -> Vec<Dataset> {
    let kinds = (0..header.snapshot_counts.len()).filter(|&kind| header.snapshot_counts[kind] > 0);
    let levels: &[bool] = if header.settings.subhalos.is_some() { &[false, true] } else { &[false] };
    kinds.flat_map(|kind| levels.iter().map(move |&is_of_subhalos| Dataset { kind, is_of_subhalos })).collect()
}

/// One of several writers' consecutive rows of each type. Only the members among them take memory.
pub struct Labels {
    /// By type and row.
    members: Vec<Label>,
    /// Each with this writer's first row.
    datasets: Vec<(Dataset, u64)>,
    section_bytes: Vec<u64>,
}

impl Labels {
    /// Which of `writers` has a particle's row.
    pub fn writer_of(header: &Header, source: Source, writers: usize) -> usize {
        (source.row() / header.snapshot_counts[source.particle_type()].div_ceil(writers as u64)) as usize
    }

    /// `members` are those whose [`Labels::writer_of`] is `writer`, in any order.
    pub fn new(header: &Header, mut members: Vec<Label>, writer: usize, writers: usize) -> Self {
        members.par_sort_unstable_by_key(|label| label.source);
        let mut labels = Self { members, datasets: Vec::new(), section_bytes: Vec::new() };
        for dataset in datasets(header) {
            let count = header.snapshot_counts[dataset.kind];
            let edge = |writer: usize| count.min(count.div_ceil(writers as u64) * writer as u64);
            labels.section_bytes.push((edge(writer + 1) - edge(writer)) * VALUE_BYTES);
            labels.datasets.push((dataset, edge(writer)));
        }
        labels
    }

    /// The file, with room for all the writers' rows.
    #[cfg_attr(not(feature = "hdf5"), expect(unused_variables))]
    pub fn frame(path: &Path, header: &Header) -> Result<Frame> {
        Format::Hdf5.check_built(path)?;
        #[cfg(feature = "hdf5")]
        return lay_out(path, header);
        #[cfg(not(feature = "hdf5"))]
        unreachable!("a build without HDF5 has refused")
    }
}

impl Share for Labels {
    fn section_bytes(&self) -> &[u64] {
        &self.section_bytes
    }

    fn append(&self, section: usize, within: Range<u64>, bytes: &mut Vec<u8>) {
        let (Dataset { kind, is_of_subhalos }, first_row) = self.datasets[section];
        let rows = first_row + within.start / VALUE_BYTES..first_row + within.end.div_ceil(VALUE_BYTES);
        let place = |row: u64| self.members.partition_point(|label| label.source < Source::new(kind, row));
        let mut values = vec![Label::NONE; (rows.end - rows.start) as usize];
        for label in &self.members[place(rows.start)..place(rows.end)] {
            let value = if is_of_subhalos { label.subhalo } else { label.group };
            values[(label.source.row() - rows.start) as usize] = value;
        }
        let whole_rows: &[u8] = bytemuck::cast_slice(&values);
        bytes.extend(&whole_rows[(within.start % VALUE_BYTES) as usize..][..(within.end - within.start) as usize]);
    }
}

#[cfg(feature = "hdf5")]
fn lay_out(path: &Path, header: &Header) -> Result<Frame> {
    use hdf5::H5Type;

    use crate::ground::files::hdf5_skeleton::{self, Room, attribute};
    use crate::ground::files::staged_file::StagedFile;

    let (output, datasets) = (StagedFile::create(path)?, datasets(header));
    let rows = |dataset: &Dataset| header.snapshot_counts[dataset.kind];
    let room = Room { metadata: 24 << 10, values: datasets.iter().map(rows).sum::<u64>() * VALUE_BYTES };
    let starts = hdf5_skeleton::lay_out(&output, room, |file| {
        // With a catalogue's or a snapshot's attributes, the file would be taken for one.
        let top = file.group("Header")?;
        attribute(&top, "MatchmakerLabelsVersion", 1i32)?;
        attribute(&top, "Redshift", header.redshift)?;
        let allocate = |dataset: &Dataset| {
            let group = format!("PartType{}", dataset.kind);
            if !dataset.is_of_subhalos {
                file.group(&group)?;
            }
            let name = format!("{group}/{}", if dataset.is_of_subhalos { "SubhaloNr" } else { "GroupNr" });
            file.dataset(&name, &i64::type_descriptor(), [rows(dataset) as usize, 1], None)
        };
        datasets.iter().map(allocate).collect()
    })?;
    Ok(Frame { output, starts })
}
