//! Tipsy snapshots, as ChaNGa, Gasoline and PKDGRAV3 write them.

mod arithmetic;
mod files;
mod header;
mod ids;
mod parameters;
mod records;
mod units;

use std::path::Path;

use files::Layout;
pub use files::{first_piece, has_header};
use header::Header;
use parameters::Parameters;
use records::Records;

use crate::ground::records::particles::{GAS, TYPE_COUNT};
use crate::snapshot::Options;
use crate::snapshot::stored::gathered::census::Takers;
use crate::snapshot::stored::gathered::store::Origin;
use crate::snapshot::stored::gathered::stream::Stream;
use crate::snapshot::stored::piece::{DAMAGED, Piece};
use crate::snapshot::stored::plain_file::PlainFile;
use crate::snapshot::stored::stated::{Softening, Stated, byte_order};
use crate::{Error, Result};

/// Whether a file has Tipsy's three dimensions and a time, even if its counts do not add up.
pub fn resembles(file: &PlainFile<'_>) -> bool {
    Header::of(file).is_some_and(|header| header.time == 0.0 || (1e-30..1e30).contains(&header.time))
}

pub fn open(path: &Path, options: &Options, takers: Takers<'_>) -> Result<(Stated, Vec<Piece>)> {
    let file = PlainFile::open(path)?;
    let header = Header::of(&file).ok_or_else(|| Error::damaged(path, "the Tipsy header is gone", DAMAGED))?;
    let layout = Layout::of(&file, &header)?;
    let parameters = Parameters::of(path)?;
    let mut stated = units::stated(path, header.time, parameters.as_ref(), options)?;
    let files = if layout.files.len() > 1 { format!(", {} files", layout.files.len()) } else { String::new() };
    stated.format = format!("Tipsy, {}{}{files}", byte_order(header.swapped), layout.doubles.in_words());

    let mut piece = Piece::new(path, [0; TYPE_COUNT]);
    piece.store.add(Stream::of(layout.files.iter().cloned()));
    piece.store.descriptions.extend(parameters.iter().map(|parameters| parameters.path.clone().into()));
    let ids = if let Some(list) = ids::beside(path, layout.files.len() > 1) {
        stated.notes.push(format!("the IDs are from {}", list.display()));
        Some(ids::open(&list, layout.counts.iter().sum(), header.swapped, &mut piece.store, takers)?)
    } else if keeps_its_rows(&layout, parameters.as_ref()) {
        stated
            .notes
            .push("there is no .iord file, so the IDs are the rows, which the codes keep in order of ID".into());
        Some(Origin::Counted(0))
    } else {
        stated.notes.push("there is no .iord file, and in this run a particle's row can change".into());
        None
    };
    let records = Records { layout: &layout, swapped: header.swapped, ids };
    records.place(&mut piece, &mut stated, takers)?;

    // PKDGRAV3's gas has its smoothing length in that place.
    let is_pkdgrav3 = parameters.as_ref().is_some_and(Parameters::is_pkdgrav3);
    let scale_factor = if stated.cosmology.is_static { 1.0 } else { stated.time };
    for kind in (0..TYPE_COUNT).filter(|&kind| kind != GAS || !is_pkdgrav3) {
        stated.softenings[kind] =
            records.softening(&piece, kind)?.filter(|stored| stored.is_finite()).map(|stored| Softening {
                comoving: units::plummer_length(stored, parameters.as_ref(), scale_factor),
                most_physical: None,
            });
    }
    Ok((stated, vec![piece]))
}

/// Rows are IDs unless particles are made or deleted, or are written in no order.
fn keeps_its_rows(layout: &Layout, parameters: Option<&Parameters>) -> bool {
    let is_on = |key| parameters.is_some_and(|parameters| parameters.is_on(key) != Ok(false));
    let [gas, _, stars] = layout.counts;
    !(is_on("bMemUnordered") || (gas > 0 && is_on("bStarForm")) || stars > 0)
}
