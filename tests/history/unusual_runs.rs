//! Zooms, cut-outs, IDs that types share, and outputs with nothing in them.

use std::collections::HashSet;

use crate::agreement::expected;
use crate::common::{matchmaker, succeeds};
use crate::snapshots::{Particle, Snapshot};
use crate::support::{BARYONS, OUTPUTS, PLAIN, Run, WITH_GAS, add_gas, assert_mentions, sorted};

/// Round the largest halo.
const CENTRE: [f32; 3] = [1.5, 2.7, 5.9];

fn offset(position: [f32; 3]) -> [f32; 3] {
    [0, 1, 2].map(|axis| (position[axis] - CENTRE[axis] + 12.0) % 8.0 - 4.0)
}

fn distance(position: [f32; 3]) -> f32 {
    offset(position).iter().map(|along| along * along).sum::<f32>().sqrt()
}

/// The satellites of the largest halo are those that HBT-HERONS finds in the whole box.
fn assert_has_the_satellites(run: &Run) {
    let theirs = expected("tracks.txt", 15);
    let is_satellite =
        |&row: &usize| theirs["HostHaloId"][row] == 0.0 && theirs["Rank"][row] > 0.0 && theirs["Nbound"][row] > 0.0;
    let sums: Vec<i64> =
        (0..theirs["Rank"].len()).filter(is_satellite).map(|row| theirs["SumOfIDs"][row] as i64).collect();
    let own: HashSet<i64> = run.members(15).iter().map(|ids| ids.iter().sum()).collect();
    assert!(sums.len() >= 3 && sums.iter().all(|sum| own.contains(sum)), "{sums:?}");
}

#[test]
fn a_zoom_has_the_satellites_of_the_whole_box() {
    let mut fine = HashSet::new();
    for output in OUTPUTS {
        let particles = Snapshot::read(&crate::support::original(output)).particles;
        fine.extend(particles.iter().filter(|particle| distance(particle.position) < 2.5).map(|particle| particle.id));
    }
    let zoom = |snapshot: &mut Snapshot, _| {
        snapshot.particles.retain(|particle| fine.contains(&particle.id) || particle.id % 8 == 0);
        for particle in snapshot.particles.iter_mut().filter(|particle| !fine.contains(&particle.id)) {
            (particle.kind, particle.mass) = (2, 8.0 * particle.mass);
        }
    };
    assert_has_the_satellites(&Run::altered("zoom", &OUTPUTS, zoom).followed(&["--linking-length", "0.05"]));
}

#[test]
fn particles_may_leave_a_region_that_is_cut_from_each_output() {
    let cut = |snapshot: &mut Snapshot, _| {
        snapshot.particles.retain(|particle| distance(particle.position) < 3.0);
        snapshot
            .particles
            .iter_mut()
            .for_each(|particle| particle.position = offset(particle.position).map(|along| along + 4.0));
    };
    let periodic = Run::altered("region", &OUTPUTS, cut).followed(&["--linking-length", "0.05"]);
    assert_has_the_satellites(&periodic);
    assert_has_the_satellites(&Run::new("open", &periodic.snapshots).followed(&[
        "--linking-length",
        "0.05",
        "--boundary",
        "open",
    ]));
}

#[test]
fn baryons_may_have_the_ids_of_dark_matter_and_swallowed_ones_any() {
    let run = Run::altered("shared_ids", &OUTPUTS[..3], |snapshot, output| {
        add_gas(snapshot, output);
        snapshot.particles.iter_mut().filter(|particle| particle.kind != 1).for_each(|particle| particle.id += 2);
        let swallowed = Particle { kind: 0, id: 0, mass: 0.0, ..snapshot.particles[0] };
        snapshot.particles.splice(5..5, [swallowed; 2]);
    });
    assert_mentions(&succeeds(&mut run.command(&BARYONS)), &["share IDs"]);
    // The IDs break ties, so the rows may be in another order.
    for name in ["Subhalos/NboundType", "Subhalos/Depth", "Subhalos/SnapshotOfDeath"] {
        assert_eq!(sorted(run.integers(12, name)), sorted(WITH_GAS.integers(12, name)), "{name}");
    }
}

#[test]
fn a_run_may_start_with_no_halos() {
    let run = Run::partly_done("empty", &[9], &[]);
    let on_lattice = |id: u64| [id % 32, id / 32 % 32, id / 1024 % 32].map(|step| step as f32 / 4.0);
    run.add_altered(6, |snapshot| {
        snapshot.particles.iter_mut().for_each(|particle| particle.position = on_lattice(particle.id))
    });
    succeeds(&mut run.command(&[]));
    assert!(run.members(6).is_empty() && run.integers(9, "Subhalos/Rank").iter().all(|&rank| rank == 0));
    assert_eq!(run.integers(9, "Group/GroupLen"), PLAIN.integers(9, "Group/GroupLen"));
    succeeds(matchmaker().arg("trees").arg(run.tracks()).arg("--output").arg(run.folder.join("trees.hdf5")));
}
