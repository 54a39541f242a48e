//! bigfile snapshots, as MP-Gadget and FastPM write them: a folder for each type, and in it one for each column.

mod attributes;
mod block;
mod folders;
mod header;
mod number;

use std::path::Path;

use attributes::Attributes;
use block::Content;
pub use folders::{is_root, root_of};
use header::Code;

use super::sorting::{self, Family};
use crate::ground::records::particles::{BLACK_HOLES, GAS, TYPE_COUNT};
use crate::snapshot::Options;
use crate::snapshot::stored::gathered::census::Takers;
use crate::snapshot::stored::gathered::field::Field;
use crate::snapshot::stored::gathered::mixture::{Marks, Mixture};
use crate::snapshot::stored::gathered::store::Origin;
use crate::snapshot::stored::piece::{Piece, Quantity};
use crate::snapshot::stored::stated::Stated;
use crate::{Error, ErrorKind, Result};

/// Whether a folder has particles, and not only the members of groups.
pub fn is_snapshot(folder: &Path) -> bool {
    is_root(folder)
        && (folders::has_numbered_types(folder) || folders::unnumbered(folder, false).is_some())
        && !attributes_of(folder).is_ok_and(|header| header::is_of_groups(&header))
}

/// Until February 2017 FastPM had them at the top.
fn attributes_of(root: &Path) -> Result<Attributes> {
    let block = root.join("Header");
    Attributes::of(if block.exists() { &block } else { root })
}

pub fn open(root: &Path, options: &Options, takers: Takers<'_>) -> Result<(Stated, Vec<Piece>)> {
    let header = attributes_of(root)?;
    if header::is_of_groups(&header) {
        let cause = "this is one of MP-Gadget's PIG folders, which hold only the members of groups";
        return Err(Error::in_file(root, cause, "name a PART folder, which has all the particles"));
    }
    if header.files.is_empty() {
        let (path, cause) =
            (root.join("Header/attr-v2"), "this file is missing, and only it has the box and the units");
        return Err(Error::in_file(&path, cause, "copy the whole bigfile folder").of_kind(ErrorKind::NotFound));
    }
    let mut stated = header::stated(root, &header, options);
    let mut piece = Piece::new(root, [0; TYPE_COUNT]);
    piece.store.descriptions.extend(header.files.iter().map(Into::into));

    let is_other = Code::of(&header) == Code::Other;
    let lone = (!folders::has_numbered_types(root)).then(|| folders::unnumbered(root, is_other)).flatten();
    // FastPM once wrote a single total, and a subsample's may be the whole run's.
    let is_subsample = header.first(&["ParticleFraction"]).is_some_and(|share| share < 1.0);
    let totals = Some(header.all("TotNumPart")).filter(|totals| totals.len() > 1 && !is_subsample).unwrap_or_default();
    let mut families = Vec::new();
    for kind in 0..TYPE_COUNT {
        let folder = lone.clone().filter(|_| kind == 1).unwrap_or_else(|| root.join(kind.to_string()));
        let total = totals.get(kind).map(|&total| total as u64);
        families.extend(place_type(&mut piece, kind, &folder, total));
        if folder.join("Mass").exists() {
            // The table is filled in even where the masses vary.
            stated.mass_table[kind] = 0.0;
        } else if is_other && stated.mass_table[kind] == 0.0 && piece.counts[kind] > 0 {
            stated.mass_table[kind] = 1.0;
            stated.notes.push(format!("type {kind} has no masses, so each of its particles weighs one unit"));
        }
    }

    // Type 2 is that of neutrinos.
    let (coarse_type, mut pieces) = ((piece.counts[3] == 0).then_some(3), vec![piece]);
    let sorted = sorting::sort(&mut pieces, &families, coarse_type, takers)?;
    for (mass, common) in stated.mass_table.iter_mut().zip(sorted.mass_table).filter(|&(_, common)| common > 0.0) {
        *mass = common;
    }
    stated.notes.extend(sorted.note);
    stated
        .notes
        .extend((sorted.left_out > 0).then(|| format!("{} swallowed black holes are left out", sorted.left_out)));
    Ok((stated, pieces))
}

/// Gives the piece one type's columns, or their faults. Rows that must first be sorted are returned instead.
fn place_type(piece: &mut Piece, kind: usize, folder: &Path, total: Option<u64>) -> Option<Family> {
    const MOST_PARTICLES: u64 = 1 << 48;
    if total.is_none_or(|total| total == 0) && !folder.join("Position").exists() {
        return None;
    }
    let positions = block::open(&folder.join("Position"), Content::Vectors, &mut piece.store);
    let (positions, rows) =
        match positions.and_then(|found| with_rows(found, &folder.join("Position"), total, "TotNumPart")) {
            Ok((_, 0)) => return None,
            Ok(found) => found,
            Err(_) if total == Some(0) && kind != 1 => return None,
            Err(error) => {
                piece.counts[kind] = total.unwrap_or(1).clamp(1, MOST_PARTICLES);
                piece.set(kind, Quantity::Position, Err(error));
                return None;
            }
        };

    let mut columns = vec![(Quantity::Position, Origin::Field(positions))];
    let mut open = |name: &str, content, quantity, is_column: bool| {
        let block = Some(folder.join(name)).filter(|block| block.exists())?;
        let found = block::open(&block, content, &mut piece.store);
        let field = found.and_then(|found| with_rows(found, &block, Some(rows), "the column of positions"));
        let (field, _) = field.map_err(|error| piece.set(kind, quantity, Err(error))).ok()?;
        columns.extend(is_column.then_some((quantity, Origin::Field(field))));
        Some(field)
    };
    open("Velocity", Content::Vectors, Quantity::Velocity, true);
    open("ID", Content::Ids, Quantity::Id, true);
    let mass = open("Mass", Content::Reals, Quantity::Mass, true);
    let marks = match kind {
        GAS => {
            open("InternalEnergy", Content::Reals, Quantity::Energy, true);
            open("StarFormationRate", Content::Reals, Quantity::StarFormationRate, true);
            None
        }
        1 => Some(Marks::AllDark),
        BLACK_HOLES => open("Swallowed", Content::Flags, Quantity::Mass, false).map(Marks::Swallowed),
        _ => None,
    };
    // Without the flags, a black hole's mass could be counted twice.
    columns.retain(|&(quantity, _)| piece.check(kind, quantity).is_ok());
    if let (Some(mass), Some(marks)) = (mass, marks) {
        return Some(Family { piece: 0, mixture: Mixture { rows, mass, marks }, columns });
    }
    sorting::place(piece, kind, rows, &columns, None);
    None
}

fn with_rows((field, rows): (Field, u64), block: &Path, expected: Option<u64>, source: &str) -> Result<(Field, u64)> {
    match expected {
        Some(expected) if expected != rows => {
            let cause = format!("the column has {rows} rows, but {source} has {expected}");
            Err(Error::damaged(&block.join("header"), cause, "these files are not from one snapshot: copy them again"))
        }
        _ => Ok((field, rows)),
    }
}
