//! Settles the lengths of a run and its cube, and with them the catalogue's header.

use super::open_boundary::Survey;
use super::resolution::Resolution;
use super::spacing::{Evidence, Spacing};
use crate::catalogue::{Header, Settings};
use crate::comm::World;
use crate::ground::records::particles::{GAS, TYPE_COUNT};
use crate::ground::space::cube::Cube;
use crate::ground::space::lattice::Linking;
use crate::params::HaloSettings;
use crate::snapshot::{self, Boundary, Snapshot};
use crate::{Error, Result};

pub struct Description {
    /// The catalogue's, but for its totals.
    pub header: Header,
    /// The types whose nearest baryons stay out of halos.
    pub coarse_types: Vec<usize>,
}

/// With an open boundary this also places the snapshot's lattice.
pub fn describe(
    world: &World,
    snapshot: &mut Snapshot,
    boundary: Boundary,
    halos: &HaloSettings,
    with_structure: bool,
) -> Result<Description> {
    let is_open = boundary == Boundary::Open;
    let survey = is_open.then(|| Survey::take(world, snapshot, &halos.types, &halos.attach)).transpose()?;
    let resolution = Resolution::of(world, snapshot, &halos.types)?;
    let mean_spacing = Spacing::of(world, snapshot, survey.as_ref(), resolution.as_ref(), &halos.types)?;
    let Lengths { spacing, linking_length, b_fof } = lengths(snapshot, &mean_spacing, halos)?;
    let attached_types: Vec<usize> =
        halos.attach.iter().copied().filter(|&kind| snapshot.header().counts[kind] > 0).collect();
    let coarse_types = match &resolution {
        Some(resolution) if !attached_types.is_empty() => resolution.coarse_types(world, snapshot, halos)?,
        _ => Vec::new(),
    };
    if let Some(survey) = &survey {
        snapshot.enclose(survey.members, linking_length.max(survey.largest_sphere(snapshot)))?;
    }
    let snapshot::Header { box_size, origin, scale_factor, redshift, static_time, cosmology, counts, .. } =
        *snapshot.header();
    let place = if is_open { "with an open boundary".to_owned() } else { format!("in a box of {box_size:.3} Mpc/h") };
    log::info!("linking length {linking_length:.6} Mpc/h (b = {b_fof:.4}) {place}");
    check_lattice(snapshot, linking_length)?;

    let overdensities = cosmology.overdensities(scale_factor).is_some();
    if with_structure && !overdensities {
        log::warn!(
            "the snapshot has no usable cosmology, so overdensity masses are left out; give --omega-m to get them"
        );
    }
    let (softening, source) = softening(snapshot, halos, spacing, &mean_spacing);
    if with_structure {
        report_softening(softening, &source, linking_length);
    }
    let has_gas = halos.types.contains(&GAS) || attached_types.contains(&GAS);
    let settings = Settings {
        b_fof,
        linking_length,
        np_min: halos.np_min,
        linked_types: halos.types.clone(),
        attached_types,
        softening,
        overdensities,
        star_formation: with_structure && has_gas && has_star_formation(snapshot),
        subhalos: halos.subhalos,
    };
    let header = Header {
        box_size,
        origin,
        scale_factor,
        redshift,
        static_time,
        cosmology,
        snapshot_counts: counts,
        rows_for_ids: !(snapshot.has_ids(&halos.types) && snapshot.has_ids(&halos.attach)),
        particle_mass: resolution.filter(|resolution| resolution.is_dark).map_or(0.0, |dark| dark.finest.mass),
        settings,
        ..Header::default()
    };
    Ok(Description { header, coarse_types })
}

fn has_star_formation(snapshot: &Snapshot) -> bool {
    snapshot.has_star_formation_rates().inspect_err(|error| log::warn!("star formation rates are left out: {error}"))
        == Ok(true)
}

/// That of the linked particles in comoving Mpc/h, and where it comes from.
fn softening(snapshot: &Snapshot, halos: &HaloSettings, spacing: f64, mean_spacing: &Spacing) -> (f64, String) {
    let own = softenings(snapshot, halos);
    match (halos.softening, halos.types.iter().find_map(|&kind| own[kind])) {
        (Some(given), _) => (given, "as given".to_owned()),
        (None, Some(recorded)) => (recorded, "as the snapshot records it".to_owned()),
        (None, None) => (HaloSettings::SOFTENING * spacing, format!("1/30 of {}", mean_spacing.in_words())),
    }
}

pub fn report_softening(softening: f64, source: &str, linking_length: f64) {
    log::info!("softening {softening:.6} Mpc/h ({source})");
    // It is usually a sixth.
    if softening > linking_length / 2.0 {
        log::warn!(
            "the softening of {softening:.6} Mpc/h is large beside the linking length of {linking_length:.6}, which \
             blurs centres and unbinds small subhalos; give the simulation's own with --softening"
        );
    }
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

fn lengths(snapshot: &Snapshot, mean_spacing: &Spacing, halos: &HaloSettings) -> Result<Lengths> {
    let spacing = Some(mean_spacing.length).filter(|&spacing| spacing > 0.0);
    let b_fof = halos.b_fof;
    match (halos.linking_length, spacing) {
        (Some(linking_length), Some(spacing)) => {
            Ok(Lengths { spacing, linking_length, b_fof: linking_length / spacing })
        }
        (Some(linking_length), None) => Ok(Lengths { spacing: linking_length / b_fof, linking_length, b_fof }),
        (None, Some(spacing)) => {
            mean_spacing.explain(snapshot);
            Ok(Lengths { spacing, linking_length: b_fof * spacing, b_fof })
        }
        (None, None) => {
            let cause = if mean_spacing.evidence == Evidence::None {
                "this is a cut-out or a zoom, where the mean spacing of the baryons to link means nothing"
            } else {
                "the particles to link fill no volume, so they have no mean spacing"
            };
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
