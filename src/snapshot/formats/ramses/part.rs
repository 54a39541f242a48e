//! One rank's particle file: Fortran records, eight of the header and then one for each quantity.

use std::path::{Path, PathBuf};

use crate::snapshot::stored::gathered::field::{Field, Shape};
use crate::snapshot::stored::gathered::stream::Stream;
use crate::snapshot::stored::piece::DAMAGED;
use crate::snapshot::stored::plain_file::PlainFile;
use crate::{Error, Result};

const HEADER_RECORDS: usize = 8;

pub struct Part {
    pub path: PathBuf,
    len: u64,
    pub swapped: bool,
    pub count: u64,
    /// The offset and the length of each record after the header.
    pub records: Vec<(u64, u64)>,
}

impl Part {
    /// Checks every record's markers. `ranks` is the info file's count.
    pub fn open(path: &Path, ranks: u64) -> Result<Self> {
        const MOST_RECORDS: usize = 1000;
        let file = PlainFile::open(path)?;
        let damaged = |cause: String| Err(Error::damaged(path, cause, DAMAGED));
        let Some(start) = file.bytes::<36>(0)? else {
            return damaged(format!("the file is truncated: its {} bytes do not hold a RAMSES header", file.len));
        };
        let words: [u32; 9] = bytemuck::cast(start);
        let swapped = words[0] != 4;
        let native = |word: u32| if swapped { word.swap_bytes() } else { word };
        let [4, own_ranks, 4, 4, 3, 4, 4, count, 4] = words.map(native) else {
            return damaged("this does not start as a RAMSES particle file of three dimensions does".into());
        };
        if u64::from(own_ranks) != ranks {
            let cause = format!("this is one of {own_ranks} files, but the info file has ncpu = {ranks}");
            return Err(Error::damaged(path, cause, "these files are not from one output: copy them again"));
        }

        let (mut records, mut offset, mut marker) = (Vec::new(), 0, 4);
        while offset < file.len && records.len() < MOST_RECORDS {
            let (number, end) = (records.len() + 1, offset + 4 + u64::from(marker));
            if end + 4 > file.len {
                return damaged(format!("the file is truncated: it ends at byte {}, within record {number}", file.len));
            }
            // One read gets this record's closing marker and the next one's opening marker.
            let mut markers = [0u32; 2];
            file.fill(end, &mut bytemuck::cast_slice_mut(&mut markers)[..(file.len - end).min(8) as usize])?;
            if native(markers[0]) != marker {
                return damaged(format!("the markers round record {number} differ"));
            }
            records.push((offset + 4, marker.into()));
            (offset, marker) = (end + 4, native(markers[1]));
        }
        let records = records.get(HEADER_RECORDS..).unwrap_or_default().to_vec();
        Ok(Self { path: path.to_owned(), len: file.len, swapped, count: count.into(), records })
    }

    pub fn stream(&self) -> Stream {
        Stream::of([(self.path.clone(), self.len)])
    }

    /// A record of one number a particle, with one of these widths. There must be particles.
    pub fn field(&self, record: usize, what: &str, widths: &[usize]) -> Result<Field> {
        let Some(&(offset, len)) = self.records.get(record) else {
            return Err(Error::damaged(
                &self.path,
                format!("the file is truncated: it ends before the {what}"),
                DAMAGED,
            ));
        };
        let Some(&width) = widths.iter().find(|&&width| width as u64 * self.count == len) else {
            let cause = format!("the header counts {} particles, but the record of {what} has {len} bytes", self.count);
            return Err(Error::damaged(&self.path, cause, DAMAGED));
        };
        Ok(Field { stream: 0, offset, stride: width, width, swapped: self.swapped, shape: Shape::Scalar })
    }

    pub fn vectors(&self, [x, y, z]: [usize; 3], what: &str) -> Result<Field> {
        let x = self.field(x, what, &[4, 8])?;
        let others = [self.field(y, what, &[x.width])?.offset, self.field(z, what, &[x.width])?.offset];
        Ok(Field { shape: Shape::Planes(others), ..x })
    }
}
