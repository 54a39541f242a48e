//! One run has one set of files, on any ranks, threads, backend and order of particles.

use crate::common::{in_folders_of_their_own, matchmaker, on_ranks, rank_counts, succeeds};
use crate::standin::on_standin;
use crate::support::{BARYONS, OUTPUTS, PLAIN, Run, WITH_GAS, add_gas, assert_mentions};

#[test]
fn ranks_threads_and_the_order_of_particles_change_no_byte() {
    let run = Run::altered("shuffled", &OUTPUTS, |snapshot, output| {
        add_gas(snapshot, output);
        snapshot.particles.sort_by_key(|particle| (particle.id + output as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    });
    succeeds(&mut run.command_by(on_ranks(rank_counts(&[3])[0]), &[&BARYONS[..], &["--threads", "2"]].concat()));
    run.assert_is(&WITH_GAS, &OUTPUTS);
}

#[test]
#[cfg(feature = "mpi")]
fn ranks_that_do_not_see_the_file_send_their_rows() {
    let run = Run::partly_done("relayed", &OUTPUTS[..2], &[]);
    let mut command = run.command_by(in_folders_of_their_own(2, &run.folder), &["--output", "tracks"]);
    assert_mentions(&succeeds(&mut command), &["the first writes their rows"]);
    let read = |path| std::fs::read(path).unwrap();
    assert!(read(run.folder.join("0/tracks_009.hdf5")) == read(PLAIN.file(9)));
}

/// The stand-in is slow, so this is the corner of the box that has the largest halo.
#[test]
#[cfg_attr(unoptimised, ignore = "slow")]
fn the_gpu_gives_the_same_bytes() {
    let corner = |snapshot: &mut crate::snapshots::Snapshot, output| {
        add_gas(snapshot, output);
        snapshot
            .particles
            .retain(|particle| particle.id % 4 == 0 && particle.position[0] < 3.0 && particle.position[2] > 4.0);
        snapshot.particles.iter_mut().for_each(|particle| particle.mass *= 4.0);
    };
    let arguments = [&BARYONS[..], &["--linking-length", "0.09"]].concat();
    let expected = Run::altered("corner", &OUTPUTS[..3], corner).followed(&arguments);
    let ranks = expected.integers(12, "Subhalos/Rank").into_iter().zip(expected.integers(12, "Subhalos/Nbound"));
    assert!(ranks.clone().any(|(rank, bound)| rank > 0 && bound > 0) && ranks.clone().any(|(_, bound)| bound > 400));

    let run = Run::new("corner_on_gpu", &expected.snapshots);
    let printed = succeeds(on_standin(&mut run.command_by(matchmaker(), &arguments)).args(["--backend", "cuda"]));
    assert_mentions(&printed, &["backend cuda"]);
    run.assert_is(&expected, &OUTPUTS[..3]);
}
