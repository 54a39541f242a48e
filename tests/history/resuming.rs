//! The same command goes on from the last whole output, to the bytes of an unbroken run.

use std::process::{Command, Stdio};

use crate::common::{fails, on_ranks, rank_counts, succeeds};
use crate::support::{BARYONS, OUTPUTS, PLAIN, Run, WITH_GAS, assert_mentions};

#[test]
fn outputs_may_arrive_one_by_one_and_old_snapshots_may_go() {
    let run = Run::partly_done("arriving", &[], &[]);
    for (output, ranks) in OUTPUTS.into_iter().zip([1, 2, 1, 3]) {
        run.link(output, output);
        assert_mentions(&succeeds(&mut run.command_by(on_ranks(rank_counts(&[ranks])[0]), &[])), &[": 1 done"]);
        drop(std::fs::remove_file(run.snapshots.join(format!("snapshot_{:03}.hdf5", output - 3))));
    }
    assert_mentions(&succeeds(&mut run.command(&[])), &["0 done, 4 up to date", "104 tracks"]);
    run.assert_is(&PLAIN, &OUTPUTS);
}

#[test]
fn the_state_of_a_run_with_gas_is_whole() {
    let run = Run::new("gas_resumed", &WITH_GAS.snapshots);
    std::fs::create_dir(run.tracks()).unwrap();
    for &output in &OUTPUTS[..3] {
        std::fs::copy(WITH_GAS.file(output), run.file(output)).unwrap();
    }
    run.followed(&BARYONS).assert_is(&WITH_GAS, &OUTPUTS);
}

#[test]
fn a_missing_file_is_made_again_and_no_other() {
    let run = Run::partly_done("hole", &OUTPUTS, &[6, 12, 15]);
    assert_mentions(&succeeds(&mut run.command(&[])), &["1 done, 3 up to date"]);
    run.assert_is(&PLAIN, &OUTPUTS);

    let run = Run::partly_done("hole_with_no_start", &[9], &[12]);
    assert_mentions(&fails(&mut run.command(&[])), &["tracks_009.hdf5", "would not come out as it did"]);
    run.assert_is(&PLAIN, &[12]);
}

#[test]
fn a_kill_while_a_file_is_written_loses_nothing_and_leaves_nothing() {
    let run = Run::partly_done("killed", &OUTPUTS, &[6]);
    let mut child = run.command(&[]).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    // The file that only tries out the folder has no second hyphen.
    let is_writing = || run.names().iter().any(|name| name.ends_with(".part") && name.matches('-').count() == 2);
    while !is_writing() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_micros(200));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    run.followed(&[]).assert_is(&PLAIN, &OUTPUTS);
}

#[test]
fn a_write_that_fails_loses_nothing() {
    let run = Run::partly_done("full", &OUTPUTS[..3], &OUTPUTS[..2]);
    let mut limited = Command::new("sh");
    limited.args(["-c", "ulimit -f 300 && exec \"$0\" \"$@\"", env!("CARGO_BIN_EXE_matchmaker")]);
    assert_mentions(&fails(&mut run.command_by(limited, &[])), &["tracks_012.hdf5", "free some space"]);
    run.assert_is(&PLAIN, &OUTPUTS[..2]);
    run.followed(&[]).assert_is(&PLAIN, &OUTPUTS[..3]);
}

#[test]
fn a_snapshot_that_is_still_being_written_stops_only_its_own_output() {
    let run = Run::partly_done("unfinished", &[6, 15], &[]);
    let bytes = std::fs::read(crate::support::original(9)).unwrap();
    std::fs::write(run.snapshots.join("snapshot_009.hdf5"), &bytes[..bytes.len() / 2]).unwrap();
    assert_mentions(&fails(&mut run.command(&[])), &["snapshot_009.hdf5", "truncated"]);
    run.assert_is(&PLAIN, &[6]);
}
