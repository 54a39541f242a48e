//! The datasets of a file of tracks, each with the bytes that one rank has of it.

use std::ops::Range;

use bytemuck::Pod;

use super::columns::{self, Element, Shape};
use crate::catalogue::contents::datasets;
use crate::catalogue::contents::table::Table;
use crate::catalogue::contents::values::{Content, Integer};
use crate::catalogue::{Counts, Header};
use crate::ground::algorithms::buckets;
use crate::ground::records::rows::Rows;
use crate::ground::records::track::{Track, TrackRows};
use crate::ground::records::unit::NUMBER;

/// The IDs and the types of the bound particles, and then those of the spare ones.
pub const LISTS: [[&str; 2]; 2] =
    [["Particles/ParticleIDs", "Particles/ParticleTypes"], ["History/SpareIDs", "History/SpareTypes"]];

/// One rank's rows of a dataset.
pub(super) struct Section<'a> {
    pub rows: usize,
    /// Gives the bytes of some of them.
    pub encode: Box<dyn Fn(Range<usize>) -> Vec<u8> + Sync + 'a>,
}

/// One rank's run of the groups, and its run of the tracks.
pub struct Contents<'a> {
    pub(super) header: &'a Header,
    groups: Table<'a>,
    tracks: &'a TrackRows,
    /// Where each track's source starts.
    starts: Vec<usize>,
}

impl<'a> Contents<'a> {
    /// `before` counts the groups of the earlier ranks.
    pub fn new(header: &'a Header, groups: &'a Rows, before: Counts, tracks: &'a TrackRows) -> Self {
        let starts = buckets::starts(tracks.tracks.iter().map(Track::source_len));
        Self { header, groups: Table::new(groups, before), tracks, starts }
    }

    /// In the order of the file.
    pub(super) fn datasets(&self) -> Vec<(Shape, Section<'_>)> {
        let mut all = self.of_groups();
        for column in columns::all(self.header) {
            let tracks = &self.tracks.tracks;
            let encode = move |rows: Range<usize>| {
                tracks[rows]
                    .iter()
                    .flat_map(|track| &bytemuck::bytes_of(track)[column.place.clone()])
                    .copied()
                    .collect()
            };
            all.push(with_section(column.shape, tracks.len(), encode));
        }
        let parts: [fn(&Track) -> Range<usize>; 2] =
            [|track| 0..track.bound as usize, |track| track.bound as usize..track.source_len()];
        for ([ids, types], part) in LISTS.into_iter().zip(parts) {
            all.push(self.of_sources(ids, Element::U64, &self.tracks.ids, part));
            all.push(self.of_sources(types, Element::U8, &self.tracks.types, part));
        }
        all
    }

    /// Without the members' rows in the snapshot, so that the order of the particles changes no byte.
    fn of_groups(&self) -> Vec<(Shape, Section<'_>)> {
        let mut all = Vec::new();
        for dataset in datasets::all(self.header) {
            let element = match dataset.content {
                Content::MemberRow => continue,
                Content::Reals { .. } => Element::F32,
                Content::Integers { stored_as: Integer::I32, .. } => Element::I32,
                Content::Integers { stored_as: Integer::I64, .. } => Element::I64,
                Content::Integers { stored_as: Integer::U64, .. } | Content::MemberId => Element::U64,
                Content::MemberType => Element::U8,
            };
            let shape = Shape { name: dataset.name.clone(), element, width: dataset.width, unit: dataset.unit };
            let rows = self.groups.length(dataset.list);
            all.push(with_section(shape, rows, move |rows| dataset.values(&self.groups, rows).bytes().to_vec()));
        }
        all
    }

    /// One `part` of each source, end to end.
    fn of_sources<'b, T: Pod + Sync>(
        &'b self,
        name: &str,
        element: Element,
        values: &'b [T],
        part: fn(&Track) -> Range<usize>,
    ) -> (Shape, Section<'b>) {
        let tracks = &self.tracks.tracks;
        let firsts = buckets::starts(tracks.iter().map(|track| part(track).len()));
        let len = firsts[tracks.len()];
        let encode = move |rows: Range<usize>| {
            let mut bytes = Vec::with_capacity(rows.len() * size_of::<T>());
            let first = firsts.partition_point(|&first| first <= rows.start) - 1;
            for track in (first..tracks.len()).take_while(|&track| firsts[track] < rows.end) {
                let own = &values[self.starts[track]..][part(&tracks[track])];
                let wanted = rows.start.saturating_sub(firsts[track])..own.len().min(rows.end - firsts[track]);
                bytes.extend_from_slice(bytemuck::cast_slice(&own[wanted]));
            }
            bytes
        };
        with_section(Shape { name: name.to_owned(), element, width: 1, unit: NUMBER }, len, encode)
    }
}

fn with_section<'a>(
    shape: Shape,
    rows: usize,
    encode: impl Fn(Range<usize>) -> Vec<u8> + Sync + 'a,
) -> (Shape, Section<'a>) {
    (shape, Section { rows, encode: Box::new(encode) })
}

/// The datasets of a file with this header.
pub fn shapes(header: &Header) -> Vec<Shape> {
    let (groups, tracks) = (Rows::default(), TrackRows::default());
    Contents::new(header, &groups, Counts::default(), &tracks).datasets().into_iter().map(|(shape, _)| shape).collect()
}
