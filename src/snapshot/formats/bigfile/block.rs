//! One column: a folder with a text `header`, and raw rows in files that are numbered in hex.

use std::path::Path;

use super::number::Number;
use crate::snapshot::formats::text;
use crate::snapshot::stored::gathered::field::{Field, Shape};
use crate::snapshot::stored::gathered::store::Store;
use crate::snapshot::stored::gathered::stream::Stream;
use crate::snapshot::stored::piece::DAMAGED;
use crate::{Error, ErrorKind, Result};

/// What a column must hold.
#[derive(Clone, Copy)]
pub enum Content {
    Vectors,
    Reals,
    Ids,
    Flags,
}

/// Checks the size of each file, and adds them to the store. Also returns the number of rows.
pub fn open(folder: &Path, content: Content, store: &mut Store) -> Result<(Field, u64)> {
    let header = folder.join("header");
    let text = text::read(&header, 64 << 20)?;
    let mut lines = text.lines().filter_map(|line| line.split_once(':')).map(|(key, value)| (key.trim(), value.trim()));
    let damaged = |what: &str| Error::damaged(&header, format!("the line for {what} is missing or wrong"), DAMAGED);
    let mut next =
        |key: &str| lines.next().filter(|&(own, _)| own == key).map(|(_, value)| value).ok_or_else(|| damaged(key));
    let dtype = next("DTYPE")?;
    let Number { kind, width, swapped } = Number::parse(dtype).ok_or_else(|| damaged("DTYPE"))?;
    let members: usize = next("NMEMB")?.parse().map_err(|_| damaged("NMEMB"))?;
    let file_count: u64 = next("NFILE")?.parse().map_err(|_| damaged("NFILE"))?;
    let (fits, expected) = match content {
        Content::Vectors => (matches!((kind, width, members), (b'f', 4 | 8, 3)), "three floats of 4 or 8 bytes"),
        Content::Reals => (matches!((kind, width, members), (b'f', 4 | 8, 1)), "one float of 4 or 8 bytes"),
        Content::Ids => (matches!((kind, width, members), (b'i' | b'u', 4 | 8, 1)), "one integer of 4 or 8 bytes"),
        Content::Flags => (matches!((kind, width, members), (b'i' | b'u' | b'b', 1, 1)), "one byte"),
    };
    if !fits {
        return Err(Error::in_file(
            &header,
            format!("a row is {members} of {dtype}, not {expected}"),
            "convert the column",
        ));
    }

    let (stride, mut total, mut files) = (width * members, 0u64, Vec::new());
    for name in (0..file_count).map(|number| format!("{number:06X}")) {
        let rows = next(&name)?.split(':').next().and_then(|rows| rows.trim().parse::<u64>().ok());
        let (rows, path) = (rows.ok_or_else(|| damaged(&name))?, folder.join(&name));
        if rows > 0 {
            files.push((path.clone(), checked_len(&path, rows, stride)?));
            total = total.saturating_add(rows);
        }
    }
    store.descriptions.push(header.into());
    let shape = if members == 3 { Shape::Vector } else { Shape::Scalar };
    Ok((Field { stream: store.add(Stream::of(files)), offset: 0, stride, width, swapped, shape }, total))
}

fn checked_len(path: &Path, rows: u64, row_bytes: usize) -> Result<u64> {
    let len = match path.metadata() {
        Ok(facts) => facts.len(),
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
            let cause = format!("this piece is missing: the column's header gives it {rows} rows");
            return Err(Error::in_file(path, cause, "copy the whole snapshot").of_kind(ErrorKind::NotFound));
        }
        Err(error) => return Err(Error::io(path, "open the snapshot", &error)),
    };
    if rows.checked_mul(row_bytes as u64) != Some(len) {
        let cause =
            format!("the column's header counts {rows} rows of {row_bytes} bytes here, but the file has {len} bytes");
        return Err(Error::damaged(path, cause, "the file is truncated or that header is damaged: copy them again"));
    }
    Ok(len)
}
