//! `NAME.iord`, which lists the IDs of all the particles after their count, in binary or as text.

use std::path::{Path, PathBuf};

use crate::snapshot::formats::text;
use crate::snapshot::stored::gathered::census::{Census, Subject, Takers, block_size};
use crate::snapshot::stored::gathered::field::{Field, Shape};
use crate::snapshot::stored::gathered::lines::{Lines, Text};
use crate::snapshot::stored::gathered::store::{Origin, Store};
use crate::snapshot::stored::gathered::stream::Stream;
use crate::snapshot::stored::plain_file::PlainFile;
use crate::{Error, Result};

const REMEDY: &str = "copy the snapshot's own .iord again, or move this one away";

/// Beside the snapshot, or beside the stem of its pieces.
pub fn beside(file: &Path, is_split: bool) -> Option<PathBuf> {
    let stems = std::iter::once(file.to_owned()).chain(is_split.then(|| file.with_extension("")));
    let named = |stem: PathBuf| PathBuf::from(std::ffi::OsString::from_iter([stem.as_os_str(), ".iord".as_ref()]));
    stems.map(named).find(|path| path.symlink_metadata().is_ok())
}

/// Where the first particle's ID lies. `swapped` is the snapshot's byte order.
pub fn open(path: &Path, total: u64, swapped: bool, store: &mut Store, takers: Takers<'_>) -> Result<Origin> {
    let file = PlainFile::open(path)?;
    let stream = store.add(Stream::of([(path.to_owned(), file.len)]));
    let word = file.bytes(0)?.map_or(0, u32::from_ne_bytes);
    let count = |swapped: bool| if swapped { word.swap_bytes() } else { word };
    let order = [swapped, !swapped].into_iter().find(|&swapped| count(swapped) == total as u32);
    let width = [4, 8].into_iter().find(|&width| file.len == 4 + width as u64 * total);
    if let (Some(swapped), Some(width)) = (order, width) {
        if width == 4 && total > 1 << 32 {
            return Err(Error::in_file(path, format!("IDs of 32 bits cannot tell {total} particles apart"), REMEDY));
        }
        return Ok(Origin::Field(Field { stream, offset: 4, stride: width, width, swapped, shape: Shape::Scalar }));
    }

    let other_length =
        |what: String| Error::damaged(path, format!("{what}, but the snapshot has {total} particles"), REMEDY);
    let start = text::start_of(path, 64)?;
    let first_line = start.iter().position(|&byte| byte == b'\n').filter(|_| !start.contains(&0));
    let stated = first_line.and_then(|len| str::from_utf8(&start[..len]).ok()?.trim().parse::<u64>().ok());
    let (Some(first_line), Some(stated)) = (first_line, stated) else {
        return Err(other_length(format!("the file counts {} IDs and is {} bytes long", count(swapped), file.len)));
    };
    if stated != total {
        return Err(other_length(format!("the file counts {stated} IDs")));
    }
    let mut tail = vec![0; file.len.min(256) as usize];
    file.fill(file.len - tail.len() as u64, &mut tail)?;
    let end = file.len - (tail.len() - tail.trim_ascii_end().len()) as u64;
    let text = Text { stream, bytes: end.min(first_line as u64)..end, block_bytes: block_size(end, 32 << 10) };
    let tallies = takers(&Census { subjects: vec![(store.streams.clone(), Subject::Lines(text.clone()))] })?;
    let mut lines = 0;
    let ends = tallies.iter().map(|tally| {
        lines += u64::from(tally.count);
        lines
    });
    store.lines = Some(Lines { text, ends: ends.collect() });
    if lines != total {
        return Err(other_length(format!("the file lists {lines} IDs")));
    }
    Ok(Origin::Lines(0))
}

/// The IDs from a later row on.
pub fn skipping(ids: Origin, rows: u64) -> Origin {
    match ids {
        Origin::Field(field) => Origin::Field(Field { offset: field.offset + rows * field.stride as u64, ..field }),
        Origin::Lines(first) => Origin::Lines(first + rows),
        Origin::Counted(first) => Origin::Counted(first + rows),
        Origin::Marked(..) => unreachable!("Tipsy's IDs are not marked"),
    }
}
