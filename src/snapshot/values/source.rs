//! Stored values from an open file of a snapshot.

use std::ops::Range;

use crate::Result;
#[cfg(feature = "hdf5")]
use crate::ground::files::hdf5_io::Hdf5File;
use crate::snapshot::stored::gathered::field::swap;
use crate::snapshot::stored::gathered::stream::Reader;
use crate::snapshot::stored::piece::{Column, Piece, Quantity, Storage};
use crate::snapshot::stored::plain_file::PlainFile;

pub struct Source<'a> {
    piece: &'a Piece,
    /// Unless the piece's store has all its columns.
    file: Option<PlainFile<'a>>,
    streams: Reader<'a>,
    /// Opened by the first read that needs it.
    #[cfg(feature = "hdf5")]
    library: std::sync::OnceLock<Result<Hdf5File>>,
}

impl<'a> Source<'a> {
    pub fn open(piece: &'a Piece) -> Result<Self> {
        Ok(Self {
            piece,
            file: piece.store.streams.is_empty().then(|| PlainFile::open(piece.path())).transpose()?,
            streams: Reader::new(&piece.store.streams),
            #[cfg(feature = "hdf5")]
            library: std::sync::OnceLock::new(),
        })
    }

    /// Reads whole rows into `buffer`, in this machine's byte order.
    pub fn read<'b>(
        &self,
        column: &Column,
        quantity: Quantity,
        rows: Range<u64>,
        buffer: &'b mut Vec<u64>,
    ) -> Result<Values<'b>> {
        let row_bytes = quantity.components() * if column.wide { 8 } else { 4 };
        let length = (rows.end - rows.start) as usize * row_bytes;
        buffer.resize(length.div_ceil(8).max(buffer.len()), 0);
        let bytes = &mut bytemuck::cast_slice_mut::<u64, u8>(buffer)[..length];
        let mut as_presumed = true;
        match &column.storage {
            Storage::Plain { offset, swapped } => {
                let file = self.file.as_ref().expect("a piece with plain columns has no store");
                file.fill(offset + rows.start * row_bytes as u64, bytes)?;
                if *swapped {
                    swap(bytes, column.wide);
                }
            }
            Storage::Gathered(column) => as_presumed = self.piece.store.read(&self.streams, column, rows, bytes)?,
            Storage::Counted(first) => {
                let ids = bytemuck::cast_slice_mut::<u8, u64>(bytes);
                ids.iter_mut().zip(rows).for_each(|(id, row)| *id = first.wrapping_add(row));
            }
            Storage::Levels(levels) => {
                let mut values = bytemuck::cast_slice_mut::<u8, f64>(bytes);
                for level in levels.iter().rev() {
                    let start = level.first_row.saturating_sub(rows.start).min(values.len() as u64);
                    values.split_off_mut(start as usize..).unwrap_or_default().fill(level.value);
                }
            }
            #[cfg(feature = "hdf5")]
            Storage::Library(dataset) => {
                let library = self.library.get_or_init(|| Hdf5File::open(self.piece.path()));
                crate::snapshot::formats::hdf5::read(
                    library.as_ref().map_err(Clone::clone)?,
                    dataset,
                    column.wide,
                    rows.start,
                    bytes,
                )?;
            }
        }
        Ok(Values { bytes, wide: column.wide, as_presumed })
    }
}

/// Values as they were stored: floats, or integers for IDs. The bytes are aligned for either width.
#[derive(Clone, Copy)]
pub struct Values<'a> {
    pub bytes: &'a [u8],
    pub wide: bool,
    /// False if a mass that lies beside these values is not the one presumed.
    pub as_presumed: bool,
}

impl<'a> Values<'a> {
    pub fn cast<T: bytemuck::Pod>(self) -> &'a [T] {
        bytemuck::cast_slice(self.bytes)
    }

    /// For the few values that are looked at one by one.
    pub fn floats(self) -> Vec<f64> {
        if self.wide { self.cast().to_vec() } else { self.cast::<f32>().iter().copied().map(f64::from).collect() }
    }
}
