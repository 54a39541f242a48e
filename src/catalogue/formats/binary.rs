//! MatchMaker's BINARY format: a header record and a record of halos, each between two copies of its length.

use std::io::{BufReader, Read};
use std::path::Path;

use super::piece::{Piece, cut_short, damaged, unreadable};
use crate::catalogue::contents::columns;
use crate::catalogue::{Header, Part};
use crate::ground::records::halo::Halo;
use crate::{Error, Result};

const HEADER_BYTES: u32 = 256;
pub const ROW_BYTES: usize = 112;
/// The header between its markers, and the two markers of the halos.
const FRAME_BYTES: u64 = HEADER_BYTES as u64 + 16;

/// The length of the halos' record. Beyond 32 bits it wraps, as in GADGET's files, and the header's count decides.
pub fn marker(halos: u64) -> [u8; 4] {
    (halos.wrapping_mul(ROW_BYTES as u64) as u32).to_ne_bytes()
}

/// All that comes before the first halo.
pub fn header(header: &Header, part: Part<'_>) -> Vec<u8> {
    let mut bytes = HEADER_BYTES.to_ne_bytes().to_vec();
    bytes.extend(header.total_halos.to_ne_bytes());
    bytes.extend(part.counts.halos.to_ne_bytes());
    bytes.extend((part.files.len() as u32).to_ne_bytes());
    let cosmology = header.cosmology;
    for value in
        [Some(header.box_size), Some(header.redshift), cosmology.omega_matter, cosmology.omega_lambda, cosmology.hubble]
    {
        bytes.extend((value.unwrap_or(0.0) as f32).to_ne_bytes());
    }
    bytes.resize(4 + HEADER_BYTES as usize, 0);
    bytes.extend(HEADER_BYTES.to_ne_bytes());
    bytes.extend(marker(part.counts.halos));
    bytes
}

/// Refuses halos whose `NP` does not fit its 32 bits.
pub fn check_sizes(halos: &[Halo]) -> Result<()> {
    let Some(halo) = halos.iter().find(|halo| halo.members > i32::MAX as u64) else { return Ok(()) };
    let cause = format!("a halo has {} members, and the BINARY format holds at most {}", halo.members, i32::MAX);
    Err(Error::new(cause, "use `--format fits`"))
}

pub fn push_row(bytes: &mut Vec<u8>, _id: u64, halo: &Halo) {
    bytes.extend((halo.members as u32).to_ne_bytes());
    bytes.extend_from_slice(bytemuck::bytes_of(columns::floats(halo)));
}

pub fn is_binary(start: &[u8]) -> bool {
    start.starts_with(&HEADER_BYTES.to_le_bytes()) || start.starts_with(&HEADER_BYTES.to_be_bytes())
}

pub fn read(path: &Path, file: std::fs::File) -> Result<Piece> {
    let failed = unreadable(path);
    let length = file.metadata().map_err(failed)?.len();
    let mut file = BufReader::with_capacity(1 << 16, file);
    let mut head = [0u32; HEADER_BYTES as usize / 4 + 3];
    file.read_exact(bytemuck::bytes_of_mut(&mut head)).map_err(failed)?;
    let swapped = head[0] != HEADER_BYTES;
    let native = |word: u32| if swapped { word.swap_bytes() } else { word };
    let count = |first: usize| {
        let count: u64 = bytemuck::cast([head[first], head[first + 1]]);
        if swapped { count.swap_bytes() } else { count }
    };
    let (total_halos, rows) = (count(1), count(3));
    let [_, _, _, _, _, files, box_size, redshift, matter, lambda, hubble, .., header_end, rows_start] =
        head.map(native);

    // A GADGET snapshot starts with the same marker.
    if header_end != HEADER_BYTES || rows_start.to_ne_bytes() != marker(rows) || rows > total_halos {
        let cause = "the header does not describe a halo catalogue";
        return Err(Error::in_file(path, cause, "if this is a snapshot, run `matchmaker find` on it first"));
    }
    let expected = rows.saturating_mul(ROW_BYTES as u64).saturating_add(FRAME_BYTES);
    if length != expected {
        let cause = format!("{rows} halos take {expected} bytes, but the file has {length}");
        return Err(if length < expected { cut_short(path, cause) } else { damaged(path, cause) });
    }

    let mut halos = vec![Halo::default(); rows as usize];
    let mut row = [0u32; ROW_BYTES / 4];
    for halo in &mut halos {
        file.read_exact(bytemuck::bytes_of_mut(&mut row)).map_err(failed)?;
        let [members, floats @ ..] = row.map(native);
        halo.members = members.into();
        *columns::floats_mut(halo) = floats.map(f32::from_bits);
    }
    file.read_exact(bytemuck::bytes_of_mut(&mut row[0])).map_err(failed)?;
    if native(row[0]) != rows_start {
        return Err(damaged(path, "the lengths before and after the halos differ"));
    }
    let real = |bits: u32| Some(f64::from(f32::from_bits(bits))).filter(|value| value.is_finite());
    let stated = |bits: u32| real(bits).filter(|&value| value != 0.0);
    let mut header = Header { total_halos, ..Header::default() };
    if let (Some(box_size), Some(redshift)) = (stated(box_size), real(redshift)) {
        (header.box_size, header.redshift, header.scale_factor) = (box_size, redshift, 1.0 / (1.0 + redshift));
    }
    let cosmology = &mut header.cosmology;
    [cosmology.omega_matter, cosmology.omega_lambda, cosmology.hubble] = [matter, lambda, hubble].map(stated);
    Ok(Piece::plain(header, halos, Some(files.into())))
}
