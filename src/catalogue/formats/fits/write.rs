//! The bytes of a FITS catalogue.
//!
//! CFITSIO composes the headers in memory and never sees the output file. So no file name is taken for its extended
//! syntax, and a failed write is reported with its cause rather than lost when the library closes the file.

use std::path::Path;

use fitsio::FitsFile;

use super::cfitsio;
use super::layout::{self, BLOCK_BYTES, has_wide_ids};
use crate::catalogue::contents::columns;
use crate::catalogue::{Header, Part};
use crate::ground::records::halo::Halo;
use crate::{Error, Result};

/// All that comes before the first row.
pub fn header(path: &Path, header: &Header, part: Part<'_>) -> Result<Vec<u8>> {
    let _lock = cfitsio::lock();
    compose_headers(header, part).map_err(|error| {
        let cause = format!("cannot compose the FITS header: {}", cfitsio::describe(&error));
        Error::in_file(path, cause, "use another format")
    })
}

fn compose_headers(header: &Header, part: Part) -> fitsio::errors::Result<Vec<u8>> {
    let mut file = FitsFile::create("mem://").open()?;
    let mut bytes = Vec::new();
    let mut append_header = |file: &mut FitsFile| {
        bytes.extend(cfitsio::cards(file)?);
        bytes.resize(bytes.len().next_multiple_of(BLOCK_BYTES as usize), b' ');
        fitsio::errors::Result::Ok(())
    };
    append_header(&mut file)?;
    cfitsio::create_table(&mut file, &columns::NAMES.map(|name| describe_column(name, header)))?;
    write_keywords(&mut file, header, part)?;
    cfitsio::declare_rows(&mut file, part.counts.halos)?;
    append_header(&mut file)?;
    // Closing the file would otherwise allocate the rows.
    cfitsio::declare_rows(&mut file, 0)?;
    Ok(bytes)
}

fn describe_column<'a>(name: &'a str, header: &Header) -> [&'a str; 3] {
    let (code, unit) = match name {
        "ID" if !has_wide_ids(header) => ("1J", "NA"),
        "ID" | "NP" => ("1K", "NA"),
        "MASS" => ("1E", "M_SUN_H"),
        _ if name.starts_with('P') => ("1E", "MPC_H"),
        _ if name.starts_with('V') => ("1E", "KM_S"),
        _ if name.starts_with('L') => ("1E", "MPC_H_KM_S"),
        _ => ("1E", "NA"),
    };
    [name, code, unit]
}

fn write_keywords(file: &mut FitsFile, header: &Header, part: Part) -> fitsio::errors::Result<()> {
    let (cosmology, settings) = (header.cosmology, &header.settings);
    for (name, value, comment) in [
        (layout::BOX_SIZE, header.known_box_size(), "side of the box, comoving Mpc/h"),
        (layout::REDSHIFT, header.known_redshift(), "redshift of the snapshot"),
        (layout::OMEGA_MATTER, cosmology.omega_matter, "matter density today"),
        (layout::OMEGA_LAMBDA, cosmology.omega_lambda, "dark energy density today"),
        (layout::HUBBLE, cosmology.hubble, "H0 in 100 km/s/Mpc"),
        (layout::B_FOF, Some(settings.b_fof), "linking length over the mean spacing"),
        (layout::LINKING_LENGTH, Some(settings.linking_length), "linking length, comoving Mpc/h"),
    ] {
        if let Some(value) = value.filter(|value| value.is_finite()) {
            cfitsio::write_real(file, name, value, comment)?;
        }
    }
    let table = file.hdu(1)?;
    for (name, value, comment) in [
        (layout::NP_MIN, settings.np_min, "fewest members of a halo"),
        (layout::FILES, part.files.len() as u64, "files in the catalogue"),
        (layout::TOTAL_HALOS, header.total_halos, "halos in all the files"),
    ] {
        table.write_key(file, name, (value as i64, comment))?;
    }
    if let Some(origin) = header.origin {
        table.write_key(file, "BOUNDARY", ("open", "the box is not periodic"))?;
        for (name, value) in layout::ORIGIN.into_iter().zip(origin) {
            cfitsio::write_real(file, name, value, "lowest corner of the box, comoving Mpc/h")?;
        }
    }
    Ok(())
}

pub fn push_row(bytes: &mut Vec<u8>, id: u64, halo: &Halo) {
    bytes.extend((id as u32).to_be_bytes());
    bytes.extend(halo.members.to_be_bytes());
    bytes.extend_from_slice(columns::floats(halo).map(f32::to_be_bytes).as_flattened());
}

/// A row with a 64-bit `ID`.
pub fn push_wide_row(bytes: &mut Vec<u8>, id: u64, halo: &Halo) {
    bytes.extend(((id >> 32) as u32).to_be_bytes());
    push_row(bytes, id, halo);
}

/// What completes the last block after `length` bytes of rows.
pub fn padding(length: u64) -> Vec<u8> {
    vec![0; (length.next_multiple_of(BLOCK_BYTES) - length) as usize]
}
