//! The catalogues of `matchmaker find --format hdf5`, which carry their own member lists.

use super::catalogue::Catalogue;
use super::faults::damaged;
use super::members::{DARK_MATTER, DarkMatter, Members};
use super::names::FileName;
use super::pieces::RowCounts;
use super::source::Source;
use crate::catalogue::{COUNTS_ATTRIBUTE, VERSION, VERSION_ATTRIBUTE};
use crate::ground::files::hdf5_io::Hdf5File;
use crate::{Error, Result};

const MEMBERS: RowCounts = RowCounts { in_file: "Nids_ThisFile", in_all: "Nids_Total", slot: 0 };

fn version(file: &Hdf5File) -> Result<Option<i32>> {
    file.scalar("Header", VERSION_ATTRIBUTE)
}

pub fn recognises(file: &Hdf5File) -> Result<bool> {
    Ok(version(file)?.is_some())
}

/// Our catalogues have any name. The tag is the whole number that it ends with, or else all of it.
pub fn tag(file: &Hdf5File) -> Result<String> {
    let name = FileName::of(file.path());
    let is_split = file.scalar::<u64>("Header", "NumFiles")? > Some(1);
    let prefix = match name.piece {
        // Not a piece, but a name such as `z0.5.hdf5`.
        Some(decimals) if decimals > 0 && !is_split => format!("{}.{decimals}", name.stem),
        _ => name.stem,
    };
    let is_digit = |letter: char| letter.is_ascii_digit();
    let (before, number) = prefix.split_at(prefix.trim_end_matches(is_digit).len());
    let is_fraction = before.strip_suffix(['.', 'p']).is_some_and(|whole| whole.ends_with(is_digit));
    Ok(if number.is_empty() || is_fraction { &prefix } else { number }.to_owned())
}

pub fn check_version(file: &Hdf5File) -> Result<()> {
    match version(file)? {
        Some(version) if version > VERSION => {
            let cause = format!("this catalogue has format version {version}, and this program reads {VERSION}");
            Err(Error::in_file(file.path(), cause, "use a later matchmaker"))
        }
        _ => Ok(()),
    }
}

pub fn read(source: &Source) -> Result<Catalogue> {
    let pieces = &source.pieces;
    let [lengths, types, offsets] =
        pieces.table(["Group/GroupLen", "Group/GroupLenType", "Group/GroupOffset"], RowCounts::GROUPS)?;
    let (lengths, sizes) = (lengths.counts(0)?, types.counts(DARK_MATTER)?);
    if let Some(group) = (0..sizes.len()).find(|&group| sizes[group] > lengths[group]) {
        return Err(damaged(source.path(), format!("GroupLenType exceeds GroupLen for group {group}")));
    }
    let (ids, dark_matter) = if sizes == lengths {
        (pieces.dataset("IDs/ID", Some(MEMBERS))?, DarkMatter::All)
    } else {
        let [ids, types] = pieces.table(["IDs/ID", "IDs/Type"], MEMBERS)?;
        (ids, DarkMatter::Typed(types))
    };
    let members = Members { dark_matter, ..Members::new(source.path(), ids, &lengths, Some(offsets.counts(0)?))? };
    let masses = source.masses("Group/GroupMass", sizes.len())?;
    let counts = Hdf5File::open(source.path())?.attribute::<u64>("Header", COUNTS_ATTRIBUTE)?;
    let particles_in_box = counts.and_then(|counts| counts.get(DARK_MATTER).copied());
    Ok(Catalogue { path: source.path().to_owned(), sizes, masses, members, particles_in_box })
}
