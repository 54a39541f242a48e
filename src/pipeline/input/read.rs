//! Reads the positions and masses of one rank's share of the snapshot.

use super::details::InSnapshot;
use super::{bystanders, share};
use crate::Result;
use crate::catalogue::Settings;
use crate::comm::World;
use crate::domain::{Parcel, Wanted};
use crate::ground::records::particles::TYPE_COUNT;
use crate::ground::system::stopwatch::{Stage, Stopwatch};
use crate::pipeline::found::{Input, Share};
use crate::snapshot::{Bystanders, Snapshot};

const GAS: usize = 0;

pub fn read<'a>(
    world: &World,
    snapshot: &'a Snapshot,
    settings: &Settings,
    with_structure: bool,
    softenings: [Option<f64>; TYPE_COUNT],
    stopwatch: &mut Stopwatch<'_>,
) -> Result<Input<'a>> {
    let mut read = |task, types: &[usize]| {
        let rows = share::own_rows(world, snapshot, types);
        stopwatch.counted_step(Stage::Read, task, rows.end - rows.start, |progress| {
            let (positions, masses) =
                world.agree(snapshot.read_matter(types, rows.clone(), &|count| progress.advance(count)))?;
            Ok(Share {
                parcel: Parcel { positions, masses },
                rows,
                details: Box::new(InSnapshot::new(snapshot, types)),
            })
        })
    };
    let linked = read("reading the snapshot", &settings.linked_types)?;
    let has_attached = !settings.attached_types.is_empty();
    let attached =
        has_attached.then(|| read("reading the particles to attach", &settings.attached_types)).transpose()?;
    let others = if with_structure { bystanders::read(world, snapshot, settings, stopwatch)? } else { None };
    let bystanders = others.map(|Bystanders { positions, masses, .. }| Parcel { positions, masses });
    Ok(Input {
        linked,
        attached,
        bystanders,
        wanted: Wanted { sources: with_structure, heats: needs_heat(snapshot, settings) },
        softenings,
    })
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
