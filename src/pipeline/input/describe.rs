//! Settles the lengths of a run and its cube, and with them the catalogue's header.

use super::open_boundary::Survey;
use super::spacing::Filled;
use crate::catalogue::{Header, Settings};
use crate::comm::World;
use crate::ground::records::particles::TYPE_COUNT;
use crate::ground::space::cube::Cube;
use crate::ground::space::lattice::Linking;
use crate::params::HaloSettings;
use crate::snapshot::{self, Boundary, Snapshot};
use crate::{Error, Result};

/// The catalogue's header, but for its totals. With an open boundary this also places the snapshot's lattice.
pub fn describe(
    world: &World,
    snapshot: &mut Snapshot,
    boundary: Boundary,
    halos: &HaloSettings,
    with_structure: bool,
) -> Result<Header> {
    let is_open = boundary == Boundary::Open;
    let survey = is_open.then(|| Survey::take(world, snapshot, &halos.types, &halos.attach)).transpose()?;
    let Lengths { spacing, linking_length, b_fof } = lengths(world, snapshot, survey.as_ref(), halos)?;
    if let Some(survey) = &survey {
        snapshot.enclose(survey.members, linking_length.max(survey.largest_sphere(snapshot)))?;
    }
    let snapshot::Header { box_size, origin, scale_factor, redshift, cosmology, counts, .. } = *snapshot.header();
    let place = if is_open { "with an open boundary".to_owned() } else { format!("in a box of {box_size:.3} Mpc/h") };
    log::info!("linking length {linking_length:.6} Mpc/h (b = {b_fof:.4}) {place}");
    check_lattice(snapshot, linking_length)?;

    let overdensities = cosmology.overdensities(scale_factor).is_some();
    if with_structure && !overdensities {
        log::warn!(
            "the snapshot has no usable cosmology, so overdensity masses are left out; give --omega-m to get them"
        );
    }
    let own_softenings = softenings(snapshot, halos);
    let recorded = halos.types.iter().find_map(|&kind| own_softenings[kind]);
    let settings = Settings {
        b_fof,
        linking_length,
        np_min: halos.np_min,
        linked_types: halos.types.clone(),
        attached_types: halos.attach.iter().copied().filter(|&kind| counts[kind] > 0).collect(),
        softening: halos.softening.or(recorded).unwrap_or(HaloSettings::SOFTENING * spacing),
        overdensities,
        subhalos: halos.subhalos,
    };
    Ok(Header {
        box_size,
        origin,
        scale_factor,
        redshift,
        cosmology,
        snapshot_counts: counts,
        rows_for_ids: !(snapshot.has_ids(&halos.types) && snapshot.has_ids(&halos.attach)),
        settings,
        ..Header::default()
    })
}

/// Subhalos are unbound with the simulation's own softenings, unless one is given.
pub fn softenings(snapshot: &Snapshot, halos: &HaloSettings) -> [Option<f64>; TYPE_COUNT] {
    snapshot.header().softenings.map(|own| own.filter(|_| halos.subhalos.is_some() && halos.softening.is_none()))
}

/// In the file's own unit, since that is the one in which its positions were rounded.
pub fn linking(snapshot: &Snapshot, header: &Header) -> Linking {
    let stored_box_size = snapshot.header().stored_box_size;
    Linking::new(header.settings.linking_length * (stored_box_size / header.box_size), stored_box_size)
}

struct Lengths {
    /// In comoving Mpc/h, as is the linking length.
    spacing: f64,
    linking_length: f64,
    b_fof: f64,
}

fn lengths(world: &World, snapshot: &Snapshot, survey: Option<&Survey>, halos: &HaloSettings) -> Result<Lengths> {
    let filled = Filled::of(snapshot, survey);
    let spacing = Some(filled.spacing(snapshot, &halos.types)).filter(|&spacing| spacing > 0.0);
    let b_fof = halos.b_fof;
    match (halos.linking_length, spacing) {
        (Some(linking_length), Some(spacing)) => {
            Ok(Lengths { spacing, linking_length, b_fof: linking_length / spacing })
        }
        (Some(linking_length), None) => Ok(Lengths { spacing: linking_length / b_fof, linking_length, b_fof }),
        (None, Some(spacing)) => {
            // It samples the files, and only the first rank's log is seen.
            if world.is_first() {
                filled.explain(snapshot, &halos.types);
            }
            Ok(Lengths { spacing, linking_length: b_fof * spacing, b_fof })
        }
        (None, None) => {
            let cause = "the particles to link fill no volume, so they have no mean spacing";
            Err(Error::in_file(snapshot.path(), cause, "give --linking-length"))
        }
    }
}

fn check_lattice(snapshot: &Snapshot, linking_length: f64) -> Result<()> {
    let cube = Cube { side: snapshot.header().box_size, origin: snapshot.header().origin };
    if let Some(blur) = cube.check_blur(linking_length).map_err(|error| error.about(snapshot.path()))? {
        log::warn!("{}", blur.about(snapshot.path()));
    }
    Ok(())
}
