//! The particles of a RAMSES output. Its gas is on the mesh, which is not read.

mod info;
mod layout;
mod names;
mod part;

use std::path::{Path, PathBuf};

use layout::Layout;
pub use names::{collapse, info_of, is_info};
use part::Part;
use rayon::prelude::*;

use super::sorting::{self, Family, Sorted};
use super::text::{self, above, or_here};
use crate::ground::records::particles::{BLACK_HOLES, STARS, TYPE_COUNT};
use crate::snapshot::stored::gathered::census::Takers;
use crate::snapshot::stored::gathered::mixture::{Marks, Mixture, OTHER};
use crate::snapshot::stored::gathered::store::{Gathered, Origin};
use crate::snapshot::stored::piece::{Column, Piece, Quantity, Storage};
use crate::snapshot::stored::stated::Stated;
use crate::{Error, Result};

/// The output that an info file belongs to.
pub fn folder_of(info: &Path) -> PathBuf {
    or_here(&names::output_folder(&above(info))).to_owned()
}

pub fn open(info: &Path, takers: Takers<'_>) -> Result<(Stated, Vec<Piece>)> {
    let (mut stated, ranks) = info::read(info)?;
    let (output, number) = (folder_of(info), names::number_of_info(info).unwrap_or_default());
    let open_part = |path: &PathBuf| Part::open(path, ranks);
    let opened: Vec<Result<Part>> = names::particle_files(&output, number, ranks)?.par_iter().map(open_part).collect();
    // The first error among the files, and not the first to be met.
    let parts = opened.into_iter().collect::<Result<Vec<_>>>()?;
    let beside = |name: &str| {
        [above(info), output.clone()].into_iter().map(|folder| folder.join(name)).find(|path| path.exists())
    };
    let (header, descriptor) = (beside(&format!("header_{number}.txt")), beside("part_file_descriptor.txt"));
    let header_text = header.as_ref().map_or(Ok(String::new()), |path| text::read(path, 16 << 10))?;

    let filled: Vec<&Part> = parts.iter().filter(|part| part.count > 0).collect();
    let layout = descriptor.as_deref().map_or_else(|| Layout::inferred(&filled, &header_text), Layout::described)?;
    let holders = parts.iter().enumerate().filter(|(_, part)| part.count > 0);
    let families = holders.map(|(piece, part)| family(piece, part, &layout)).collect::<Result<Vec<_>>>()?;
    check_counts(&filled, header.as_deref().zip(layout::total(&header_text)))?;

    let mut pieces: Vec<Piece> = parts.iter().map(|part| Piece::new(&part.path, [0; TYPE_COUNT])).collect();
    pieces.iter_mut().zip(&parts).for_each(|(piece, part)| _ = piece.store.add(part.stream()));
    pieces[0]
        .store
        .descriptions
        .extend([Some(info.to_owned()), header, descriptor].into_iter().flatten().map(Into::into));
    let sorted = sorting::sort(&mut pieces, &families, Some(2), takers)?;
    separate_ids(&mut pieces, number.parse().unwrap_or(0));

    stated.format = format!("RAMSES, {} families", if layout.family.is_some() { "with" } else { "from before" });
    let has_hydro = [&format!("hydro_{number}.out00001"), "hydro_file_descriptor.txt"]
        .into_iter()
        .any(|name| beside(name).is_some());
    describe(&mut stated, sorted, has_hydro);
    Ok((stated, pieces))
}

fn family(piece: usize, part: &Part, layout: &Layout) -> Result<Family> {
    let number = |record, what| part.field(record, what, &[4, 8]);
    let (position, velocity) =
        (part.vectors(layout.position, "positions")?, part.vectors(layout.velocity, "velocities")?);
    let (mass, id) = (number(layout.mass, "masses")?, number(layout.id, "IDs")?);
    let marks = match layout.family {
        Some(record) => Marks::Family(part.field(record, "families", &[1])?),
        None => Marks::IdAndBirth { id, birth: layout.birth.map(|record| number(record, "birth times")).transpose()? },
    };
    let columns =
        [(Quantity::Position, position), (Quantity::Velocity, velocity), (Quantity::Mass, mass), (Quantity::Id, id)];
    let columns = columns.map(|(quantity, field)| (quantity, Origin::Field(field))).into();
    Ok(Family { piece, mixture: Mixture { rows: part.count, mass, marks }, columns })
}

/// `stated` is the header file, and its total.
fn check_counts(parts: &[&Part], stated: Option<(&Path, u64)>) -> Result<()> {
    const MIXED: &str = "these files are truncated, or are not from one output: copy them again";
    let most = parts.iter().map(|part| part.records.len()).max().unwrap_or(0);
    if let Some(short) = parts.iter().find(|part| part.records.len() < most) {
        let cause = format!("the file has {} records after its header, but others have {most}", short.records.len());
        return Err(Error::damaged(&short.path, cause, MIXED));
    }
    let count: u64 = parts.iter().map(|part| part.count).sum();
    match stated {
        // The code may have summed in 32 bits.
        Some((header, total)) if total as u32 != count as u32 => Err(Error::damaged(
            header,
            format!("this counts {total} particles, but the particle files have {count}"),
            MIXED,
        )),
        _ => Ok(()),
    }
}

/// Stars are numbered apart from the dark matter, so their IDs get their type in the high bits. The particles of a
/// sink's cloud, and debris, share IDs among themselves, so they get ones that no other output has.
fn separate_ids(pieces: &mut [Piece], output: u64) {
    let mark = |kind: usize| (kind as u64) << 60;
    let mut next = [BLACK_HOLES, OTHER.into()].map(|kind| (kind, mark(kind) | (output % (1 << 20)) << 40));
    for piece in pieces {
        if let Some(Column { storage: Storage::Gathered(ids), .. }) = piece.column(STARS, Quantity::Id)
            && let Origin::Field(field) = ids.origin
        {
            let marked = Gathered { origin: Origin::Marked(field, mark(STARS)), ..*ids };
            piece.set(STARS, Quantity::Id, Ok(Column::gathered(marked)));
        }
        for (kind, first) in &mut next {
            if piece.counts[*kind] > 0 {
                piece.set(*kind, Quantity::Id, Ok(Column::counted(*first)));
                *first += piece.counts[*kind];
            }
        }
    }
}

fn describe(stated: &mut Stated, sorted: Sorted, has_hydro: bool) {
    /// Ωb / Ωm. The info file's own Ωb may be a default that the run never used.
    const CREDIBLE_SHARES: std::ops::Range<f64> = 0.02..0.4;
    // The unit of mass is that of all the matter in a box of side 1.
    let missing = 1.0 - sorted.dark_mass / stated.box_size.powi(3);
    let baryon_share = Some(missing).filter(|share| CREDIBLE_SHARES.contains(share));
    stated.omega_baryon = baryon_share.zip(stated.cosmology.omega_matter).map(|(share, matter)| share * matter);
    stated.has_mesh_gas = has_hydro || stated.omega_baryon.is_some();
    stated.mass_table = sorted.mass_table;
    let which = if stated.has_mesh_gas { "the" } else { "any" };
    stated.notes.push(format!("{which} gas is on RAMSES's mesh, not in particles, and is left out"));
    stated.notes.extend(sorted.note);
    stated.notes.extend((sorted.left_out > 0).then(|| format!("{} tracer particles are left out", sorted.left_out)));
}
