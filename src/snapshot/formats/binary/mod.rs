//! GADGET's binary formats 1 and 2, in either byte order and precision.

mod blocks;
mod header;
mod records;

use blocks::{Block, Wanted};
use header::Header;
use records::{LABEL_BYTES, Records, can_mark};

use super::foreign;
use crate::ground::records::particles::TYPE_COUNT;
use crate::snapshot::stored::piece::{Column, Piece, Quantity, Storage};
use crate::snapshot::stored::plain_file::PlainFile;
use crate::snapshot::stored::stated::{Stated, by_type, byte_order};
use crate::{Error, Result};

/// A file up to the end of its header.
struct Start<'a> {
    records: Records<'a>,
    header: Header,
    header_size: u64,
    /// Where the blocks start.
    end: u64,
}

pub fn open(file: &PlainFile<'_>) -> Result<(Stated, Piece)> {
    let start = Start::read(file)?;
    let (counts, total) = (&start.header.counts, start.total());
    if total > file.len {
        let cause = format!("the header counts {total} particles, but the file has only {} bytes", file.len);
        return Err(Error::damaged(file.path, cause, "the file is truncated or its header is damaged: copy it again"));
    }
    let is_listed = |quantity, kind: usize| match quantity {
        Quantity::Mass => start.header.masses[kind] == 0.0,
        Quantity::Energy => kind == 0 && !start.header.has_entropy,
        // Without labels, its place among the later blocks is not known.
        Quantity::StarFormationRate => kind == 0 && start.records.labelled,
        Quantity::BirthTime => false,
        Quantity::Position | Quantity::Velocity | Quantity::Id => true,
    };
    let types = |quantity| (0..counts.len()).filter(move |&kind| counts[kind] > 0 && is_listed(quantity, kind));
    let wanted: Vec<Wanted> = Quantity::ALL
        .into_iter()
        .map(|quantity| Wanted { quantity, particles: types(quantity).map(|kind| counts[kind]).sum() })
        .filter(|block| block.particles > 0)
        .collect();
    let found = if start.records.labelled {
        blocks::by_label(&start.records, start.end, &wanted)?
    } else {
        blocks::in_order(&start.records, start.end, &wanted, counts)?
    };

    let mut piece = Piece::new(file.path, by_type(counts));
    for block @ Block { wanted, record } in found {
        let mut offset = record.payload;
        for kind in types(wanted.quantity).filter(|&kind| kind < TYPE_COUNT) {
            let storage = Storage::Plain { offset, swapped: start.records.swapped };
            piece.set(kind, wanted.quantity, Ok(Column { wide: block.is_wide(), storage }));
            offset += record.size / wanted.particles * counts[kind];
        }
    }
    Ok((Stated { format: start.format(), ..start.header.stated }, piece))
}

pub fn has_header(file: &PlainFile<'_>) -> bool {
    Start::read(file).is_ok()
}

/// MatchMaker's BINARY catalogue also starts with a record of 256 bytes, but no block of positions follows it.
pub fn is_snapshot(file: &PlainFile<'_>) -> bool {
    let Ok(start) = Start::read(file) else { return false };
    let sizes = Wanted { quantity: Quantity::Position, particles: start.total() }.sizes();
    let marks_positions = |marker| start.total() <= file.len && sizes.iter().any(|&size| can_mark(marker, size));
    start.records.labelled || start.records.marker(start.end).is_ok_and(|next| next.is_none_or(marks_positions))
}

impl<'a> Start<'a> {
    fn read(file: &'a PlainFile<'a>) -> Result<Self> {
        let first = file.bytes(0)?.map_or(0, u32::from_ne_bytes);
        let opens = |marker| marker == 8 || header::is_header_size(marker);
        let swapped = !opens(first);
        let marker = if swapped { first.swap_bytes() } else { first };
        if !opens(marker) {
            return Err(unknown_format(file));
        }
        let records = Records { file, swapped, labelled: marker == 8 };
        let offset = if records.labelled { LABEL_BYTES } else { 0 };
        let size = records.marker(offset)?.ok_or_else(|| records.cut_short("the header"))?;
        if !header::is_header_size(size) || (records.labelled && records.label(0)?.as_deref() != Some("HEAD")) {
            return Err(unknown_format(file));
        }
        let Some(header) = records.with_size(offset, size.into())? else {
            let cut = offset + u64::from(size) + 8 > file.len;
            return Err(if cut { records.cut_short("the header") } else { unknown_format(file) });
        };
        let mut bytes = vec![0; size as usize];
        file.fill(header.payload, &mut bytes)?;
        // GEAR follows the header with a second one. No block of positions has that size.
        let second = records.with_size(header.end(), header::CLASSIC_SIZE.into())?;
        let end = second.unwrap_or(header).end();
        Ok(Self { records, header: header::parse(&bytes, swapped), header_size: header.size, end })
    }

    fn total(&self) -> u64 {
        self.header.counts.iter().fold(0, |sum, &count| sum.saturating_add(count))
    }

    fn format(&self) -> String {
        format!(
            "GADGET binary format {}{}, {}",
            if self.records.labelled { 2 } else { 1 },
            if self.header_size == u64::from(header::CLASSIC_SIZE) { "" } else { " with GADGET-4's header" },
            byte_order(self.records.swapped),
        )
    }
}

fn unknown_format(file: &PlainFile<'_>) -> Error {
    if let Some(error) = foreign::in_file(file) {
        return error;
    }
    let (cause, remedy) = match file.bytes::<4>(0).ok().flatten() {
        _ if file.len == 0 => return Error::damaged(file.path, "the file is empty", "copy it again"),
        Some([0x1f, 0x8b, ..] | [b'B', b'Z', b'h', _] | [0xfd, b'7', b'z', b'X'] | [0x28, 0xb5, 0x2f, 0xfd]) => {
            ("this is a compressed archive", "unpack it first")
        }
        _ => (
            "this is neither a GADGET binary snapshot nor an HDF5 file, nor is it Tipsy, RAMSES or bigfile",
            "check the path, and that the file is intact",
        ),
    };
    Error::in_file(file.path, cause, remedy)
}
