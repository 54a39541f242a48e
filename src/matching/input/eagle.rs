//! EAGLE and BAHAMAS, whose member lists mix all particle types without saying which is which.

use std::path::PathBuf;

use super::catalogue::Catalogue;
use super::dataset::{self, CHUNK};
use super::faults::{damaged, no_binding_order};
use super::members::{DARK_MATTER, DarkMatter, Labelled, Members};
use super::names::{self, FileName};
use super::pieces::{Pieces, RowCounts};
use super::source::Source;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::{Error, Result};

const GROUPS: RowCounts = RowCounts { in_file: "Ngroups", in_all: "TotNgroups", slot: 0 };
const MEMBERS: RowCounts = RowCounts { in_file: "Nids", in_all: "TotNids", slot: 0 };

/// How the names of a folder and of its files begin, for snapshots and for snipshots.
type Place = [(&'static str, &'static str); 2];
const GROUPED_PARTICLES: Place =
    [("particledata", "eagle_subfind_particles"), ("particledata_snip", "eagle_subfind_snip_particles")];
const ALL_PARTICLES: Place = [("snapshot", "snap"), ("snipshot", "snip")];

/// FoF's own output keeps its members, in no order, under `/FOF`.
pub fn has_binding_order(file: &Hdf5File) -> bool {
    !(FileName::of(file.path()).stem.starts_with("group_tab_") || (file.has("FOF") && file.has("FOF/ParticleIDs")))
}

pub fn read(source: &Source) -> Result<Catalogue> {
    let (path, pieces) = (source.path(), &source.pieces);
    let lengths = pieces.dataset("FOF/GroupLength", Some(GROUPS))?.counts(0)?;
    if !lengths.is_empty() && pieces.dataset("IDs/ParticleID", None)?.rows() == 0 {
        return Err(no_binding_order(path));
    }
    let ids = pieces.dataset("IDs/ParticleID", Some(MEMBERS))?;
    // The stored offsets may have overflowed 32 bits, so they are used only if the lists do not lie end to end.
    let offsets = if lengths.iter().map(|&length| u128::from(length)).sum::<u128>() == ids.rows().into() {
        None
    } else {
        let [_, offsets] = pieces.table(["FOF/GroupLength", "FOF/GroupOffset"], GROUPS)?;
        Some(offsets.counts(0)?)
    };
    let mut members = Members::new(path, ids, &lengths, offsets)?;

    let snapshot = find(source, ALL_PARTICLES)?;
    let header = Hdf5File::open(path)?;
    let sizes = match find(source, GROUPED_PARTICLES)?.or(snapshot.clone()) {
        Some(piece) => {
            let particles = source.particle_files(&piece)?;
            let totals = totals(&Hdf5File::open(&piece)?)?;
            if totals.get(DARK_MATTER).is_some_and(|&dark| dark == totals.iter().sum::<u64>()) {
                lengths
            } else {
                let (labelled, sizes) = read_labels(&particles, &lengths)?;
                members.dark_matter = DarkMatter::Labelled(labelled);
                sizes
            }
        }
        None if lengths.is_empty() || header.scalar("Header", "OmegaBaryon")? == Some(0.0) => lengths,
        None => {
            let (tag, root) = (&source.tag, names::folder_above(path));
            let cause = "the particle files that tell dark matter from baryons are missing";
            return Err(Error::in_file(
                path,
                cause,
                format!("put particledata_{tag}/ or snapshot_{tag}/ in {}", root.display()),
            ));
        }
    };

    let particle_mass =
        header.attribute::<f64>("Header", "MassTable")?.and_then(|masses| masses.get(DARK_MATTER).copied());
    let unit = source.mass_unit()?;
    let dark_masses = |mass: f64| sizes.iter().map(|&size| size as f64 * mass * unit).collect();
    let masses = source
        .masses("FOF/GroupMass", sizes.len())?
        .or_else(|| particle_mass.filter(|&mass| mass > 0.0).map(dark_masses));
    let box_totals = snapshot.map(|piece| totals(&Hdf5File::open(&piece)?)).transpose()?;
    let particles_in_box = box_totals.and_then(|totals| totals.get(DARK_MATTER).copied());
    Ok(Catalogue { path: path.to_owned(), sizes, masses, members, particles_in_box })
}

/// A piece of the particle files that go with the catalogue.
fn find(source: &Source, place: Place) -> Result<Option<PathBuf>> {
    let (folder, prefix) = place[usize::from(FileName::of(source.path()).stem.starts_with("eagle_subfind_snip_"))];
    let files = names::hdf5_files(&names::folder_above(source.path()).join(format!("{folder}_{}", source.tag)))?;
    let stem = format!("{prefix}_{}", source.tag);
    Ok(files.into_iter().find(|(name, _)| name.stem == stem).map(|(_, path)| path))
}

/// The particles of each type, in all pieces.
fn totals(file: &Hdf5File) -> Result<Vec<u64>> {
    let words = |name: &str| file.attribute::<i64>("Header", name).map(Option::unwrap_or_default);
    let high = words("NumPart_Total_HighWord")?.into_iter().chain(std::iter::repeat(0));
    // A count of 2^31 or more is negative where it is stored in 32 signed bits.
    let join =
        |(low, high): (i64, i64)| u64::try_from(low).unwrap_or((low as u32).into()) | u64::from(high as u16) << 32;
    Ok(words("NumPart_Total")?.into_iter().zip(high).map(join).collect())
}

/// The dark matter in `particles`, and how much of it each of the groups of these `lengths` has.
fn read_labels(particles: &Pieces, lengths: &[u64]) -> Result<(Labelled, Vec<u64>)> {
    let [ids, group_numbers] =
        particles.table(["PartType1/ParticleIDs", "PartType1/GroupNumber"], RowCounts::DARK_MATTER)?;
    let (mut sizes, mut numbers) = (vec![0; lengths.len()], Vec::new());
    for rows in dataset::chunks(0..group_numbers.rows(), CHUNK) {
        group_numbers.read(rows, &mut numbers)?;
        for group in numbers.iter().filter_map(|&number| Labelled::group(number)).map(|group| group as usize) {
            if sizes.get(group) == lengths.get(group) {
                let cause =
                    format!("more particles have GroupNumber {} than the catalogue gives that group", group + 1);
                return Err(damaged(particles.first(), cause));
            }
            sizes[group] += 1;
        }
    }
    Ok((Labelled { ids, group_numbers }, sizes))
}
