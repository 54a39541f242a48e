//! Reading a FITS catalogue by column name, so that one saved again by another tool still reads.

use std::ffi::c_int;
use std::path::Path;

use fitsio::FitsFile;

use super::cfitsio;
use super::layout::{self, BLOCK_BYTES};
use crate::catalogue::Header;
use crate::catalogue::contents::columns;
use crate::catalogue::formats::piece::{Piece, cut_short, damaged, unreadable};
use crate::ground::records::halo::Halo;
use crate::{Error, Result};

/// Rows read at a time: few enough to stay in CFITSIO's buffers while each column is taken from them.
const RUN: usize = 800;

pub fn read(path: &Path, file: &std::fs::File) -> Result<Piece> {
    let failed = |error| damaged(path, format!("cannot read the first extension: {}", cfitsio::describe(&error)));
    let not_halos = |cause: String| Error::in_file(path, cause, "give the FITS file of a halo catalogue");
    let length = file.metadata().map_err(unreadable(path))?.len();
    if !length.is_multiple_of(BLOCK_BYTES) {
        return Err(cut_short(path, "the last FITS block is incomplete"));
    }
    let _lock = cfitsio::lock();
    let mut fits = cfitsio::open(file).map_err(failed)?;
    cfitsio::go_to_table(&mut fits).map_err(|_| not_halos("the first extension is missing or cut short".into()))?;
    let find = |name: &&str| {
        cfitsio::find_column(&mut fits, name).ok_or_else(|| not_halos(format!("there is no column {name}")))
    };
    let numbers = columns::NAMES[1..].iter().map(find).collect::<Result<Vec<_>>>()?;

    let [width, rows] = ["NAXIS1", "NAXIS2"].map(|name| cfitsio::read_number(&mut fits, name).map_err(failed));
    let (width, rows) = (width? as u64, rows? as u64);
    let expected = rows.saturating_mul(width.max(1)).saturating_add(cfitsio::data_start(&mut fits).map_err(failed)?);
    if length < expected {
        return Err(cut_short(path, format!("{rows} halos take {expected} bytes, but the file has {length}")));
    }
    let halos = read_rows(&mut fits, &numbers, rows as usize).map_err(failed)?;

    let mut keyword = |name: &str| cfitsio::read_number(&mut fits, name).ok();
    let files = keyword(layout::TOTAL_HALOS).and(keyword(layout::FILES)).map(|files| files as u64);
    Ok(Piece::plain(header(keyword), halos, files))
}

fn header(mut keyword: impl FnMut(&str) -> Option<f64>) -> Header {
    let redshift = keyword(layout::REDSHIFT);
    let [x, y, z] = layout::ORIGIN.map(&mut keyword);
    let mut header = Header {
        box_size: keyword(layout::BOX_SIZE).unwrap_or_default(),
        origin: x.zip(y).zip(z).map(|((x, y), z)| [x, y, z]),
        scale_factor: redshift.map_or(0.0, |redshift| 1.0 / (1.0 + redshift)),
        redshift: redshift.unwrap_or_default(),
        total_halos: keyword(layout::TOTAL_HALOS).unwrap_or_default() as u64,
        ..Header::default()
    };
    header.cosmology.omega_matter = keyword(layout::OMEGA_MATTER);
    header.cosmology.omega_lambda = keyword(layout::OMEGA_LAMBDA);
    header.cosmology.hubble = keyword(layout::HUBBLE);
    header.settings.b_fof = keyword(layout::B_FOF).unwrap_or_default();
    header.settings.linking_length = keyword(layout::LINKING_LENGTH).unwrap_or_default();
    header.settings.np_min = keyword(layout::NP_MIN).unwrap_or_default() as u64;
    header
}

/// `numbers` are those of the columns from `NP` on.
fn read_rows(fits: &mut FitsFile, numbers: &[c_int], rows: usize) -> fitsio::errors::Result<Vec<Halo>> {
    let (mut halos, mut values) = (vec![Halo::default(); rows], [0.0; RUN]);
    for (run, halos) in halos.chunks_mut(RUN).enumerate() {
        for (column, &number) in numbers.iter().enumerate() {
            cfitsio::read_column(fits, number, run * RUN, &mut values[..halos.len()])?;
            for (halo, &value) in halos.iter_mut().zip(&values) {
                match column {
                    0 => halo.members = value as u64,
                    _ => columns::floats_mut(halo)[column - 1] = value as f32,
                }
            }
        }
    }
    Ok(halos)
}
