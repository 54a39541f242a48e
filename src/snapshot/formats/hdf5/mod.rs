//! HDF5 snapshots of GADGET-2, 3 and 4, AREPO, GIZMO, SWIFT, EAGLE and PKDGRAV3.

mod attributes;
mod code;
mod columns;
mod cosmology;
mod header;
mod pkdgrav;
mod softening;
mod storage;
mod units;

use std::path::Path;

use code::Code;
pub use columns::read;

use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::records::particles::TYPE_COUNT;
use crate::snapshot::stored::piece::{Piece, Quantity};
use crate::snapshot::stored::plain_file::PlainFile;
use crate::snapshot::stored::stated::{Stated, by_type};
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
    let code = Code::of(&file);
    let counts = header::counts(&file, code)?;
    let stated = header::stated(&file, code, &counts)?;
    let mut piece = Piece::new(plain.path, by_type(&counts));
    // PKDGRAV3 keeps an energy or a temperature under one name. SWIFT's flag tells only of its initial conditions.
    let entropy_flag = attributes::optional(&file, &["Header"], &["Flag_Entropy_ICs"]).filter(|_| code != Code::Swift);
    let has_energies = code != Code::Pkdgrav && entropy_flag.is_none_or(|flag| flag == 0.0);
    let is_read = |quantity: &Quantity| match quantity {
        Quantity::Energy => has_energies,
        // PKDGRAV3's unit is not known.
        Quantity::StarFormationRate => code != Code::Pkdgrav,
        _ => true,
    };
    for (kind, rows) in piece.counts.into_iter().enumerate().filter(|&(_, rows)| rows > 0) {
        for quantity in Quantity::ALL.into_iter().filter(is_read) {
            let column = match columns::find(&file, kind, quantity) {
                Some(name) => {
                    let wanted = columns::Wanted { name, quantity, rows, box_size: stated.box_size, table: None };
                    Some(wanted.describe(&file, plain.len))
                }
                None if code == Code::Pkdgrav => pkdgrav::implied(&file, plain.len, kind, quantity, rows).transpose(),
                None => None,
            };
            if let Some(column) = column {
                piece.set(kind, quantity, column);
            }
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
