//! Gives every rank the same description of the snapshot.

use crate::Result;
use crate::comm::World;
use crate::params::InputSettings;
use crate::snapshot::Snapshot;

/// Only the first rank looks at all the files' headers, which spares a parallel file system.
pub fn open(world: &World, input: &InputSettings, linked: &[usize], attached: &[usize]) -> Result<Snapshot> {
    let open = || {
        let mut snapshot = Snapshot::open(&input.snapshot, &input.reading, linked)?;
        for &kind in attached {
            snapshot.require(kind)?;
            if snapshot.header().counts[kind] == 0 {
                log::info!("there are no particles of type {kind} to attach");
            }
        }
        if let Some(kind) = linked.iter().chain(attached).find(|&&kind| !snapshot.has_ids(&[kind])) {
            log::warn!(
                "{}: the particles of type {kind} have no IDs, so rows stand in for all IDs, and these halos cannot be \
                 matched with others",
                snapshot.path().display()
            );
            snapshot.use_rows_for_ids();
        }
        Ok(serde_json::to_vec(&snapshot).expect("a snapshot's description is plain data"))
    };
    let description = world.agree(if world.is_first() { open() } else { Ok(Vec::new()) })?;
    Ok(serde_json::from_slice(&world.broadcast(0, description)).expect("the first rank runs the same program"))
}
