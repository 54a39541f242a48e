//! Opens the snapshot, and reads one rank's share of it.

use std::ops::Range;

use rayon::prelude::*;

use crate::Result;
use crate::catalogue::{Format, Header, Settings};
use crate::comm::World;
use crate::domain::Parcel;
use crate::ground::records::halo::Source;
use crate::ground::records::particles::TYPE_COUNT;
use crate::ground::space::lattice::Linking;
use crate::ground::system::stopwatch::{Stage, Stopwatch};
use crate::params::Parameters;
use crate::snapshot::{self, Snapshot};

/// The default softening over the mean spacing of the linked particles.
const SOFTENING: f64 = 1.0 / 30.0;

/// One rank's share of the particles. A part is present on all ranks or on none.
#[derive(Default)]
pub struct Input {
    /// With sources if, and only if, each halo's structure and members are wanted.
    pub linked: Parcel,
    pub attached: Option<Parcel>,
    /// Those that count towards overdensity masses only.
    pub bystanders: Option<Parcel>,
}

/// Only the first rank looks at all the files' headers, which spares a parallel file system.
pub fn open(world: &World, parameters: &Parameters) -> Result<Snapshot> {
    let open = || {
        let snapshot = Snapshot::open(&parameters.snapshot, &parameters.reading, &parameters.types)?;
        for &kind in &parameters.attach {
            snapshot.require(kind)?;
            if snapshot.header().counts[kind] == 0 {
                log::info!("there are no particles of type {kind} to attach");
            }
        }
        Ok(serde_json::to_vec(&snapshot).expect("a snapshot's description is plain data"))
    };
    let description = world.agree(if world.is_first() { open() } else { Ok(Vec::new()) })?;
    Ok(serde_json::from_slice(&world.broadcast(0, description)).expect("the first rank runs the same program"))
}

pub fn count(snapshot: &Snapshot, types: &[usize]) -> u64 {
    types.iter().map(|&kind| snapshot.header().counts[kind]).sum()
}

/// The catalogue's header, but for its totals.
pub fn describe(snapshot: &Snapshot, parameters: &Parameters) -> Header {
    let stated = snapshot.header();
    let spacing = stated.box_size / (count(snapshot, &parameters.types) as f64).cbrt();
    let linking_length = parameters.linking_length.unwrap_or(parameters.b_fof * spacing);
    let b_fof = parameters.linking_length.map_or(parameters.b_fof, |length| length / spacing);
    log::info!("linking length {linking_length:.6} Mpc/h (b = {b_fof:.4}) in a box of {:.3} Mpc/h", stated.box_size);

    let overdensities = stated.cosmology.overdensities(stated.scale_factor).is_some();
    if parameters.format == Format::Hdf5 && !overdensities {
        log::warn!(
            "the snapshot has no usable cosmology, so overdensity masses are left out; give --omega-m to get them"
        );
    }
    let settings = Settings {
        b_fof,
        linking_length,
        np_min: parameters.np_min,
        linked_types: parameters.types.clone(),
        attached_types: present(snapshot, &parameters.attach),
        softening: parameters.softening.unwrap_or(SOFTENING * spacing),
        overdensities,
    };
    let snapshot::Header { box_size, scale_factor, redshift, cosmology, counts, .. } = *stated;
    Header { box_size, scale_factor, redshift, cosmology, snapshot_counts: counts, settings, ..Header::default() }
}

/// In the file's own unit, since that is the one in which its positions were rounded.
pub fn linking(snapshot: &Snapshot, header: &Header) -> Linking {
    let stored_box_size = snapshot.header().stored_box_size;
    Linking::new(header.settings.linking_length * (stored_box_size / header.box_size), stored_box_size)
}

fn present(snapshot: &Snapshot, types: &[usize]) -> Vec<usize> {
    types.iter().copied().filter(|&kind| snapshot.header().counts[kind] > 0).collect()
}

pub fn read(
    world: &World,
    snapshot: &Snapshot,
    parameters: &Parameters,
    header: &Header,
    stopwatch: &mut Stopwatch<'_>,
) -> Result<Input> {
    let with_structure = parameters.format == Format::Hdf5;
    let is_unused = |kind: &usize| !parameters.types.contains(kind) && !parameters.attach.contains(kind);
    let weighs = |&kind: &usize| with_structure && header.settings.overdensities && snapshot.has_mass(kind);
    let bystanders: Vec<usize> = (0..TYPE_COUNT).filter(is_unused).filter(weighs).collect();

    let mut read = |task, types: &[usize], with_sources: bool| {
        let types = present(snapshot, types);
        if types.is_empty() {
            return Ok(None);
        }
        let edge = |rank: usize| (u128::from(count(snapshot, &types)) * rank as u128 / world.size() as u128) as u64;
        let rows = edge(world.rank())..edge(world.rank() + 1);
        stopwatch.counted_step(Stage::Read, task, rows.end - rows.start, |progress| {
            let particles = world.agree(snapshot.read(&types, rows.clone(), &|count| progress.advance(count)))?;
            Ok(Some(Parcel { particles, sources: with_sources.then(|| sources(snapshot, &types, rows)) }))
        })
    };
    Ok(Input {
        linked: read("reading the snapshot", &parameters.types, with_structure)?.unwrap_or_default(),
        attached: read("reading the particles to attach", &parameters.attach, with_structure)?,
        bystanders: read("reading the other particles", &bystanders, false)?,
    })
}

fn sources(snapshot: &Snapshot, types: &[usize], rows: Range<u64>) -> Vec<Source> {
    let mut sources = crate::ground::system::memory::zeroed((rows.end - rows.start) as usize);
    sources.par_iter_mut().enumerate().with_min_len(1 << 14).for_each(|(index, source)| {
        let mut row = rows.start + index as u64;
        for &kind in types {
            match row.checked_sub(snapshot.header().counts[kind]) {
                Some(later) => row = later,
                None => return *source = Source::new(kind, row),
            }
        }
    });
    sources
}
