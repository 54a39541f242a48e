//! What cannot be followed gets an error that names the cause, and changes no finished file.

use crate::common::{fails, on_ranks, rank_counts, succeeds};
use crate::snapshots::Snapshot;
use crate::support::{PLAIN, Run, assert_mentions};

/// Output 6 is done, and output 9 is altered.
#[track_caller]
fn refuses(name: &str, ranks: usize, alter: impl FnOnce(&mut Snapshot), words: &[&str]) -> Run {
    let run = Run::partly_done(name, &[6], &[6]);
    run.add_altered(9, alter);
    let message = fails(&mut run.command_by(on_ranks(rank_counts(&[ranks])[0]), &[]));
    assert_mentions(&message, &[words, &["snapshot_009.hdf5"]].concat());
    run.assert_is(&PLAIN, &[6]);
    run
}

#[test]
fn a_snapshot_of_another_run_is_refused() {
    refuses("box", 1, |snapshot| snapshot.box_size = 9.0, &["another run", "box size is 9"]);
    refuses(
        "omega",
        1,
        |snapshot| snapshot.attributes.push(("Parameters", "Omega0", 0.31)),
        &["another run", "matter density"],
    );
    refuses("sigma", 1, |snapshot| snapshot.attributes.push(("Parameters", "Sigma8", 0.5)), &["another run", "Sigma8"]);
    let other_phases =
        |snapshot: &mut Snapshot| snapshot.particles.iter_mut().for_each(|own| own.id = (own.id + 11_111) % 32_768 + 1);
    let run = refuses("phases", 1, other_phases, &["another run", "cores of", "--trust-snapshots"]);
    succeeds(&mut run.command(&["--trust-snapshots"]));
}

#[test]
fn finished_tracks_are_not_taken_for_those_of_other_snapshots() {
    let run = Run::partly_done("replaced", &[], &[6]);
    run.add_altered(6, |snapshot| snapshot.particles[77].velocity[1] += 1.0);
    assert_mentions(&fails(&mut run.command(&[])), &["snapshot_006.hdf5", "tracks_006.hdf5", "other velocities"]);
    let run = Run::partly_done("renumbered", &[], &[6]);
    run.link(9, 6);
    assert_mentions(&fails(&mut run.command(&[])), &["snapshot_006.hdf5", "tracks_006.hdf5", "its time is"]);
}

#[test]
fn duplicated_and_missing_ids_are_refused() {
    // The last rows are in no halo.
    let twice =
        |snapshot: &mut Snapshot| [32_000, 32_700].into_iter().for_each(|row| snapshot.particles[row].id = 99_999);
    refuses("twice", 2, twice, &["duplicated", "ID 99999"]);
    refuses("renamed", 1, |snapshot| snapshot.particles[0].id = 99_999, &["IDs of 1 dark-matter", "missing"]);
    let run = refuses("fewer", 2, |snapshot| snapshot.particles.truncate(32_760), &["IDs of 8 dark-matter", "missing"]);
    succeeds(&mut run.command(&["--trust-snapshots"]));

    let run = Run::partly_done("no_ids", &[], &[6]);
    hdf5::File::open_rw(run.add_altered(9, |_| {})).unwrap().unlink("PartType1/ParticleIDs").unwrap();
    assert_mentions(&fails(&mut run.command(&[])), &["snapshot_009.hdf5", "IDs of type 1 are missing"]);
}

#[test]
fn outputs_out_of_order_are_refused_before_any_work() {
    for (name, later, words) in [("swapped", 9, "out of order: its time"), ("repeated", 12, "has the same time")] {
        let run = Run::partly_done(name, &[6, 12], &[]);
        run.link(later, 13);
        assert_mentions(&fails(&mut run.command(&[])), &["snapshot_013.hdf5", "snapshot_012.hdf5", words]);
        assert!(run.names().is_empty());
    }
    let run = Run::partly_done("late", &[6, 12], &[6]).followed(&[]);
    run.link(9, 9);
    assert_mentions(&fails(&mut run.command(&[])), &["tracks_012.hdf5", "output 9 is out of order"]);
    std::fs::copy(PLAIN.file(9), run.file(9)).unwrap();
    std::fs::copy(PLAIN.file(15), run.file(15)).unwrap();
    std::fs::remove_file(run.snapshots.join("snapshot_009.hdf5")).and(std::fs::remove_file(run.file(9))).unwrap();
    assert_mentions(&fails(&mut run.command(&[])), &["tracks_015.hdf5", "other tracks than", "tracks_012.hdf5"]);
}

#[test]
fn changed_settings_are_named() {
    let run = Run::partly_done("settings", &[6, 9], &[6]);
    for (flag, value, words) in [
        ("--b-fof", "0.17", "`b_fof` (--b-fof) was 0.2 and is now 0.17"),
        ("--rival-ratio", "0.5", "`rival_ratio` (--rival-ratio) was 0.8 and is now 0.5"),
        ("--attach", "gas", "`attach` (--attach) was unset and is now 0"),
    ] {
        assert_mentions(&fails(&mut run.command(&[flag, value])), &["tracks_006.hdf5", words]);
    }
    run.assert_is(&PLAIN, &[6]);
}

#[test]
fn a_damaged_state_is_refused() {
    let run = Run::partly_done("damaged", &[6, 9], &[6]);
    let (path, sound) = (run.file(6), std::fs::read(run.file(6)).unwrap());
    let offset_of =
        |name: &str| hdf5::File::open(PLAIN.file(6)).unwrap().dataset(name).unwrap().offset().unwrap() as usize;
    let flipped = |place: usize| [&sound[..place], &[sound[place] ^ 1], &sound[place + 1..]].concat();
    let stamp = sound.windows(8).position(|bytes| bytes == b"\"digest\"").unwrap();
    let values = ["History/SpareIDs", "Particles/ParticleIDs", "Subhalos/Nbound", "Group/GroupMass"].map(offset_of);
    for bytes in
        values.into_iter().chain([stamp + 12]).map(flipped).chain([sound[..sound.len() / 2].to_vec(), Vec::new()])
    {
        std::fs::write(&path, bytes).unwrap();
        assert_mentions(&fails(&mut run.command(&[])), &["tracks_006.hdf5", "state is damaged", "remove it"]);
    }
    std::fs::write(&path, &sound).unwrap();
    hdf5::File::open_rw(&path)
        .unwrap()
        .group("History")
        .unwrap()
        .attr("FormatVersion")
        .unwrap()
        .write_scalar(&2)
        .unwrap();
    assert_mentions(&fails(&mut run.command(&[])), &["tracks_006.hdf5", "format version 2"]);
    assert_eq!(run.names().len(), 1);
}

#[test]
fn other_files_are_never_replaced() {
    let run = Run::partly_done("foreign", &[6], &[]);
    std::fs::copy(crate::common::repo("tests/data/released/0a8b18d/a.hdf5"), run.file(6)).unwrap();
    assert_mentions(&fails(&mut run.command(&[])), &["tracks_006.hdf5", "not a file of tracks"]);
    let prefix = run.snapshots.join("snapshot");
    assert_mentions(&fails(run.command(&[]).arg("--output").arg(prefix)), &["snapshot_006.hdf5"]);
    assert!(run.snapshots.join("snapshot_006.hdf5").is_symlink());
}
