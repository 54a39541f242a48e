//! Gives every rank the same description of the snapshot.

use crate::Result;
use crate::comm::World;
use crate::params::InputSettings;
use crate::snapshot::{Census, Snapshot, Tally};

/// Only the first rank looks at all the files' headers, which spares a parallel file system. Where every particle
/// must be looked at, it calls on the others, and each takes a share.
pub fn open(world: &World, input: &InputSettings, linked: &[usize], attached: &[usize]) -> Result<Snapshot> {
    let together = |census: &Census| {
        world.broadcast(0, serde_json::to_vec(census).expect("a census is plain data"));
        take_share(world, census)
    };
    let open = || {
        let mut snapshot = Snapshot::open_with(&input.snapshot, &input.reading, linked, &together)?;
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
    let opened = if world.is_first() { open() } else { Ok(Vec::new()) };
    // The first rank's empty call ends the others' wait. It hears of their errors, and reports them.
    while let Ok(census) = serde_json::from_slice(&world.broadcast(0, Vec::new())) {
        _ = take_share(world, &census);
    }
    let description = world.agree(opened)?;
    Ok(serde_json::from_slice(&world.broadcast(0, description)).expect("the first rank runs the same program"))
}

/// The first rank gets the tallies of all.
fn take_share(world: &World, census: &Census) -> Result<Vec<Tally>> {
    let mut outgoing = vec![Vec::new(); world.size()];
    outgoing[0] = world.agree(census.take(world.rank(), world.size()))?;
    Ok(world.all_to_all(outgoing))
}
