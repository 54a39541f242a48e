//! The text format: one `#` line that names the columns, then a row a halo.

mod scientific;

use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;

use super::piece::{Piece, cut_short, foreign, unreadable};
use crate::catalogue::Header;
use crate::catalogue::contents::columns;
use crate::ground::records::halo::Halo;
use crate::{Error, Result};

/// MatchMaker's own text files stop after `VZ_RMS`.
const MATCHMAKER_COLUMNS: usize = 15;

/// Far more than a row needs. It keeps a foreign file with no line ends out of memory.
const LONGEST_LINE: u64 = 1 << 16;

/// Nothing but the names, which lets numpy, astropy and pandas label the columns.
pub fn header() -> Vec<u8> {
    format!("# {}\n", columns::NAMES.join(" ")).into_bytes()
}

pub fn push_row(text: &mut Vec<u8>, id: u64, halo: &Halo) {
    write!(text, "{id} {}", halo.members).expect("writing to memory succeeds");
    for &value in columns::floats(halo) {
        text.push(b' ');
        scientific::push(text, value);
    }
    text.push(b'\n');
}

/// The length of what [`push_row`] appends.
pub fn row_bytes(id: u64, halo: &Halo) -> usize {
    let digits = |number: u64| number.checked_ilog10().unwrap_or(0) as usize + 1;
    let floats: usize = columns::floats(halo).iter().map(|&value| scientific::width(value)).sum();
    // A space or the line's end follows each column.
    digits(id) + digits(halo.members) + floats + columns::NAMES.len()
}

pub fn read(path: &Path, file: impl Read) -> Result<Piece> {
    let mut file = BufReader::new(file);
    let (mut halos, mut width, mut line) = (Vec::new(), None, Vec::new());
    for number in 1u64.. {
        line.clear();
        let length = (&mut file).take(LONGEST_LINE).read_until(b'\n', &mut line);
        if length.map_err(unreadable(path))? == 0 {
            break;
        }
        let text = String::from_utf8_lossy(&line);
        let comment = text.trim_start().strip_prefix('#');
        if number == 1 && !comment.is_some_and(|names| names.split_whitespace().take(2).eq(["ID", "NP"])) {
            return Err(foreign(path));
        }
        if !text.ends_with('\n') {
            return Err(cut_short(path, format!("line {number} has no end")));
        }
        if comment.is_none() && !text.trim().is_empty() {
            halos.push(parse_row(&text, &mut width).map_err(|cause| {
                Error::in_file(path, format!("line {number} {cause}"), "mend that line, or write the catalogue again")
            })?);
        }
    }
    Ok(Piece::plain(Header::default(), halos, None))
}

/// `width` is the number of columns of the rows so far. An error completes "line N ...".
fn parse_row(text: &str, width: &mut Option<usize>) -> std::result::Result<Halo, String> {
    let mut halo = Halo::default();
    let mut count = 0;
    for (column, word) in text.split_ascii_whitespace().enumerate() {
        count += 1;
        let Some(name) = columns::NAMES.get(column) else { continue };
        let wrong = || format!("has {:?} for {name}", word.chars().take(30).collect::<String>());
        match column {
            0 => _ = word.parse::<u64>().map_err(|_| wrong())?,
            1 => halo.members = word.parse().map_err(|_| wrong())?,
            _ => columns::floats_mut(&mut halo)[column - 2] = word.parse().map_err(|_| wrong())?,
        }
    }
    let expected = *width.get_or_insert(if count == MATCHMAKER_COLUMNS { count } else { columns::NAMES.len() });
    if count == expected { Ok(halo) } else { Err(format!("has {count} columns instead of {expected}")) }
}
