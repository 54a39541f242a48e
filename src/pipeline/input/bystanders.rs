//! The particles that are neither linked nor attached, and count towards overdensity masses only.

use super::share;
use crate::Result;
use crate::catalogue::Settings;
use crate::comm::{Operation, World};
use crate::ground::records::particles::TYPE_COUNT;
use crate::ground::system::stopwatch::{Stage, Stopwatch};
use crate::snapshot::{Bystanders, Snapshot};

/// This rank's share of them, on all ranks or on none. Any mass that has to be left out gets a warning.
pub fn read(
    world: &World,
    snapshot: &Snapshot,
    settings: &Settings,
    stopwatch: &mut Stopwatch<'_>,
) -> Result<Option<Bystanders>> {
    let types = if settings.overdensities { usable_types(snapshot, settings) } else { Vec::new() };
    if types.is_empty() {
        return Ok(None);
    }
    let rows = share::own_rows(world, snapshot, &types);
    let bystanders =
        stopwatch.counted_step(Stage::Read, "reading the other particles", rows.end - rows.start, |progress| {
            world.agree(snapshot.read_bystanders(&types, rows, &|count| progress.advance(count)))
        })?;
    let unusable = world.reduce(bystanders.unusable, Operation::Sum);
    if unusable > 0 {
        log::warn!(
            "overdensity masses leave out {unusable} particle(s) of types {types:?}: {} gives them a position that is \
             not finite, or an impossible mass",
            snapshot.path().display()
        );
    }
    let masses = share::alike_on_all_ranks(world, bystanders.masses, bystanders.positions.len());
    Ok(Some(Bystanders { masses, ..bystanders }))
}

fn usable_types(snapshot: &Snapshot, settings: &Settings) -> Vec<usize> {
    for omission in snapshot.omissions() {
        log::warn!("overdensity masses leave out some particles: {}: {omission}", snapshot.path().display());
    }
    let is_member = |kind: &usize| settings.linked_types.contains(kind) || settings.attached_types.contains(kind);
    let is_usable = |&kind: &usize| {
        let warn = |error: &_| log::warn!("overdensity masses leave out type {kind}: {error}");
        snapshot.header().counts[kind] > 0 && snapshot.require_matter(kind).inspect_err(warn).is_ok()
    };
    (0..TYPE_COUNT).filter(|kind| !is_member(kind)).filter(is_usable).collect()
}
