//! The files of `matchmaker history`. Their groups are those of our catalogues, and their subhalos have lists of their
//! own, by `TrackId`. An orphan is a subhalo with no members.

use super::own::Own;
use crate::Result;
use crate::runs::catalogue::{Catalogue, Level};
use crate::runs::files::faults::damaged;
use crate::runs::members::{Followed, Members};
use crate::runs::schema::{Datasets, Quantity, Schema, USUAL};
use crate::runs::source::{Layout, Source, Types};

const SCHEMA: Schema = Schema {
    subhalos: Datasets {
        lengths: "Subhalos/Nbound",
        masses: "Subhalos/Mbound",
        most_bound_ids: Some("Subhalos/MostBoundParticleId"),
        others: &[
            (Quantity::Position, "Subhalos/ComovingMostBoundPosition"),
            (Quantity::Velocity, "Subhalos/PhysicalAverageVelocity"),
            (Quantity::Spin, "Subhalos/SubhaloSpin"),
            (Quantity::Dispersion, "Subhalos/SubhaloVelDisp"),
            (Quantity::Vmax, "Subhalos/SubhaloVmax"),
            (Quantity::VmaxRadius, "Subhalos/SubhaloVmaxRad"),
            (Quantity::HalfMassRadius, "Subhalos/SubhaloHalfmassRad"),
        ],
    },
    ..USUAL
};

pub struct Tracks;

impl Layout for Tracks {
    fn schema(&self) -> &'static Schema {
        &SCHEMA
    }

    fn is_ours(&self) -> bool {
        true
    }

    fn has_tracks(&self) -> bool {
        true
    }

    fn types(&self, source: &Source) -> Result<Types> {
        Own.types(source)
    }

    fn groups(&self, source: &Source, kind: usize) -> Result<Catalogue> {
        Own.groups(source, kind)
    }

    fn subhalos(&self, source: &Source, groups: Catalogue) -> Result<Catalogue> {
        let (path, dataset) = (source.path(), |name| source.pieces.dataset(name, None));
        let lengths = dataset(SCHEMA.subhalos.lengths)?.counts(0)?;
        let sizes = dataset("Subhalos/NboundType")?.counts(groups.kind)?;
        let masses: Vec<f64> = dataset(SCHEMA.subhalos.masses)?.column(0)?;
        let (ids, types) = (dataset("Particles/ParticleIDs")?, dataset("Particles/ParticleTypes")?);

        let is_sound = |row: usize| {
            sizes[row] <= lengths[row] && masses[row].is_finite() && (masses[row] > 0.0) == (lengths[row] > 0)
        };
        if [sizes.len(), masses.len()] != [lengths.len(); 2] || !(0..lengths.len()).all(is_sound) {
            return Err(damaged(path, "NboundType or Mbound does not agree with Nbound"));
        }
        if [ids.rows(), types.rows()] != [lengths.iter().copied().fold(0, u64::saturating_add); 2] {
            return Err(damaged(path, "Nbound does not add up to the rows of /Particles"));
        }
        let followed = if sizes == lengths { Followed::All } else { Followed::Typed(types, groups.kind as u8) };
        Ok(Catalogue {
            level: Level::Subhalos,
            masses: Some(masses.into_iter().map(|mass| mass * source.units.mass).collect()),
            members: Members { followed, ..Members::new(path, ids, &lengths, None)? },
            sizes,
            ..groups
        })
    }
}
