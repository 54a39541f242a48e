//! Reads the positions and masses of one rank's share of the snapshot.

use super::details::InSnapshot;
use super::{bystanders, share};
use crate::Result;
use crate::catalogue::Settings;
use crate::comm::{Operation, World};
use crate::domain::{Parcel, Wanted};
use crate::ground::records::particles::{GAS, Masses, STARS, TYPE_COUNT};
use crate::ground::system::stopwatch::{Stage, Stopwatch};
use crate::pipeline::search::found::{Input, Share};
use crate::snapshot::{Bystanders, Matter, Snapshot};

pub fn read<'a>(
    world: &World,
    snapshot: &'a Snapshot,
    settings: &Settings,
    coarse_types: &[usize],
    with_structure: bool,
    softenings: [Option<f64>; TYPE_COUNT],
    stopwatch: &mut Stopwatch<'_>,
) -> Result<Input<'a>> {
    let mut read = |task, types: &[usize]| {
        let rows = share::own_rows(world, snapshot, types);
        stopwatch.counted_step(Stage::Read, task, rows.end - rows.start, |progress| {
            let matter = world.agree(snapshot.read_matter(types, rows.clone(), &|count| progress.advance(count)))?;
            Ok(share_of(world, snapshot, types, rows.start, matter))
        })
    };
    let linked = read("reading the snapshot", &settings.linked_types)?;
    let has_attached = !settings.attached_types.is_empty();
    let attached =
        has_attached.then(|| read("reading the particles to attach", &settings.attached_types)).transpose()?;
    let coarse =
        (!coarse_types.is_empty()).then(|| read_coarse(world, snapshot, coarse_types, stopwatch)).transpose()?;
    let others = if with_structure { bystanders::read(world, snapshot, settings, stopwatch)? } else { None };
    let bystanders = others.map(|Bystanders { positions, masses, .. }| Parcel { positions, masses });
    Ok(Input {
        linked,
        attached,
        coarse,
        bystanders,
        wanted: Wanted { sources: with_structure, heats: needs_heat(snapshot, settings) },
        softenings,
    })
}

fn share_of<'a>(world: &World, snapshot: &'a Snapshot, types: &[usize], first_row: u64, matter: Matter) -> Share<'a> {
    let Matter { positions, masses, massless } = matter;
    let masses = share::alike_on_all_ranks(world, masses, positions.len());
    let left_out = world.reduce(massless.len() as u64, Operation::Sum);
    snapshot.warn_of_massless(left_out);
    let warn = |error: &_| log::warn!("any wind cells count as stars: {error}");
    let has_wind = types.contains(&STARS) && snapshot.marks_wind().inspect_err(warn) == Ok(true);
    let massless = massless.into_iter().map(|place| first_row + place as u64).collect();
    Share {
        rows: first_row..first_row + positions.len() as u64,
        parcel: Parcel { positions, masses },
        details: Box::new(InSnapshot::new(snapshot, types, massless, left_out > 0 || has_wind)),
    }
}

fn read_coarse(world: &World, snapshot: &Snapshot, types: &[usize], stopwatch: &mut Stopwatch<'_>) -> Result<Parcel> {
    log::info!("baryons whose nearest dark matter is coarse (types {types:?}) stay out of halos");
    let read = || world.agree(snapshot.read_bystanders(types, share::own_rows(world, snapshot, types), &|_| {}));
    let Bystanders { positions, .. } = stopwatch.step(Stage::Read, "reading the coarse particles", read)?;
    Ok(Parcel { positions, masses: Masses::Equal(1.0) })
}

fn needs_heat(snapshot: &Snapshot, settings: &Settings) -> bool {
    let is_member = settings.linked_types.contains(&GAS) || settings.attached_types.contains(&GAS);
    let unbinds_gas = settings.subhalos.is_some() && is_member && snapshot.header().counts[GAS] > 0;
    if unbinds_gas && !snapshot.has_internal_energy() {
        log::warn!(
            "{}: the gas has no internal energy, so it is unbound as if it were cold",
            snapshot.path().display()
        );
    }
    unbinds_gas && snapshot.has_internal_energy()
}
