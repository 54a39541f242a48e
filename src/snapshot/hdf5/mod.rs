//! HDF5 snapshots of GADGET-2, 3 and 4, AREPO, GIZMO, SWIFT and EAGLE.

mod columns;
mod header;
mod storage;

use std::path::Path;

pub use columns::read;

use super::piece::{Piece, Quantity, Stated};
use super::plain_file::PlainFile;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::records::particles::TYPE_COUNT;
use crate::{Error, Result};

pub fn open(plain: &PlainFile<'_>) -> Result<(Stated, Piece)> {
    let file = Hdf5File::open(plain.path)?;
    if !holds_particles(&file) {
        let cause = if is_catalogue(&file) {
            "this is a group catalogue, not a snapshot"
        } else {
            "this HDF5 file is not a snapshot: it has neither Header/NumPart_ThisFile nor a PartType group"
        };
        return Err(Error::in_file(plain.path, cause, "name a snapshot with the particles"));
    }
    let mut piece = Piece::new(plain.path, header::counts(&file)?);
    let stated = header::stated(&file)?;
    for kind in (0..TYPE_COUNT).filter(|&kind| piece.counts[kind] > 0) {
        let needed = |&quantity: &Quantity| quantity != Quantity::Mass || stated.mass_table[kind] == 0.0;
        for quantity in Quantity::ALL.into_iter().filter(needed) {
            let Some(name) = columns::find(&file, kind, quantity) else { continue };
            let wanted = columns::Wanted { name, quantity, rows: piece.counts[kind], box_size: stated.box_size };
            piece.columns[kind][quantity as usize] = Some(wanted.describe(&file, plain.len)?);
        }
    }
    Ok((stated, piece))
}

/// A file that does not open counts as a snapshot, so that its fault is reported.
pub fn is_snapshot(path: &Path) -> bool {
    Hdf5File::open(path).map_or(true, |file| holds_particles(&file))
}

pub fn is_virtual(path: &Path) -> bool {
    Hdf5File::open(path).is_ok_and(|file| file.scalar("Header", "Virtual") == Ok(Some(1)))
}

fn holds_particles(file: &Hdf5File) -> bool {
    (0..TYPE_COUNT).any(|kind| file.has(&format!("PartType{kind}")))
        || (file.has_attribute("Header", "NumPart_ThisFile") && !is_catalogue(file))
}

fn is_catalogue(file: &Hdf5File) -> bool {
    ["Group", "Groups", "FOF", "Subhalo"].iter().any(|name| file.has(name))
}
