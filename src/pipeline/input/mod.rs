//! Opens the snapshot, and reads one rank's share of it.

mod bystanders;
mod describe;
mod open;
mod open_boundary;
mod share;
mod spacing;

use std::ops::Range;

pub use describe::{describe, linking};
pub use open::open;
use rayon::prelude::*;
pub use share::count;

use crate::Result;
use crate::catalogue::Header;
use crate::comm::World;
use crate::domain::Parcel;
use crate::ground::records::halo::Source;
use crate::ground::records::particles::Particles;
use crate::ground::system::stopwatch::{Stage, Stopwatch};
use crate::snapshot::{Bystanders, Snapshot};

/// One rank's share of the particles. A part is present on all ranks or on none.
#[derive(Default)]
pub struct Input {
    /// With sources if, and only if, each halo's structure and members are wanted.
    pub linked: Parcel,
    pub attached: Option<Parcel>,
    /// Those that count towards overdensity masses only.
    pub bystanders: Option<Parcel>,
}

pub fn read(
    world: &World,
    snapshot: &Snapshot,
    header: &Header,
    with_structure: bool,
    stopwatch: &mut Stopwatch<'_>,
) -> Result<Input> {
    let settings = &header.settings;
    let mut read = |task, types: &[usize]| {
        if count(snapshot, types) == 0 {
            return Ok(None);
        }
        let rows = share::own_rows(world, snapshot, types);
        stopwatch.counted_step(Stage::Read, task, rows.end - rows.start, |progress| {
            let particles = world.agree(snapshot.read(types, rows.clone(), &|count| progress.advance(count)))?;
            Ok(Some(Parcel { particles, sources: with_structure.then(|| sources(snapshot, types, rows)) }))
        })
    };
    let linked = read("reading the snapshot", &settings.linked_types)?.unwrap_or_default();
    let attached = read("reading the particles to attach", &settings.attached_types)?;
    let others = if with_structure { bystanders::read(world, snapshot, settings, stopwatch)? } else { None };
    let parcel = |Bystanders { positions, masses, .. }| {
        let (velocities, ids) = (vec![[0.0; 3]; positions.len()], vec![0; positions.len()]);
        Parcel { particles: Particles { positions, velocities, ids, masses }, sources: None }
    };
    Ok(Input { linked, attached, bystanders: others.map(parcel) })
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
