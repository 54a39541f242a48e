//! Flags, keys and the library.

use matchmaker::{ErrorKind, FindOptions, Finder, FullCatalogue, HistoryOptions, List, Tracks, Values};

use crate::common::{fails, matchmaker, repo, succeeds};
use crate::support::{BARYONS, OUTPUTS, PLAIN, Run, WITH_GAS, assert_mentions, original};

#[test]
fn a_parameter_file_serves_both_commands_and_has_every_flag() {
    let run = Run::partly_done("file", &[6], &[]);
    let text = std::fs::read_to_string(repo("param_sample.toml")).unwrap();
    let (_, of_tracks) = text.split_once("## Tracks").unwrap();
    let defaults = of_tracks.split("\n## ").next().unwrap().lines().map(|line| line.trim_start_matches("# "));
    let defaults: Vec<&str> =
        defaults.filter(|line| line.contains(" = ") && !line.starts_with("tracer_types")).collect();
    let settings = "snapshot = 'snapshots'\noutput = 'tracks/'\nformat = 'ascii'\ntimings = 'timings.json'\n";
    std::fs::write(run.folder.join("run.toml"), settings.to_owned() + &defaults.join("\n")).unwrap();
    let printed = succeeds(matchmaker().current_dir(&run.folder).args(["history", "run.toml"]));
    assert_mentions(&printed, &["unbinding tracks", "the last output has", "particles a second"]);
    run.assert_is(&PLAIN, &[6]);
    assert_mentions(&std::fs::read_to_string(run.folder.join("timings.json")).unwrap(), &["\"subhalos\"", "\"total\""]);
    succeeds(matchmaker().current_dir(&run.folder).args(["find", "run.toml"]));

    let (help, manual) =
        (succeeds(matchmaker().args(["history", "-h"])), std::fs::read_to_string(repo("docs/parameters.md")).unwrap());
    let flags: Vec<&str> =
        help.lines().filter_map(|line| line.strip_prefix("      --")?.split([' ', '[']).next()).collect();
    assert!(flags.contains(&"core-share") && !flags.contains(&"format"), "{help}");
    for key in flags.iter().map(|flag| flag.replace('-', "_")) {
        assert!(text.contains(&format!("{key} = ")) && manual.contains(&format!("`{key}`")), "{key} is not documented");
    }
}

#[test]
fn the_constants_of_the_rules_are_obeyed() {
    let flags = ["--min-bound", "50", "--source-factor", "1.1", "--sink-distance", "0", "--thermal-energy"];
    let run =
        Run::altered("constants", &OUTPUTS[1..], crate::support::add_gas).followed(&[&BARYONS[..], &flags].concat());
    let (bound, spare) = (run.integers(15, "Subhalos/Nbound"), run.integers(15, "History/Nspare"));
    assert!(bound.iter().zip(spare).all(|(&bound, spare)| (bound == 0 || bound >= 50) && 10 * spare <= bound));
    let sunk = |run: &Run| run.integers(15, "Subhalos/SinkTrackId").iter().filter(|&&track| track >= 0).count();
    let gas = |run: &Run| run.integers(15, "Subhalos/NboundType").iter().step_by(6).sum::<i64>();
    assert!(bound[0] > 1000 && sunk(&run) == 0 && sunk(&WITH_GAS) > 0 && gas(&run) == 0 && gas(&WITH_GAS) > 1000);

    assert_mentions(&fails(&mut run.command(&["--source-factor", "0.5"])), &["--source-factor", "from 1"]);
    assert_mentions(&fails(&mut run.command(&["--tracer-types", "bh"])), &["is a tracer"]);
}

#[test]
fn the_library_writes_and_reads_the_commands_files() {
    let run = Run::partly_done("library", &[], &[6]);
    let options = HistoryOptions::new(&[("output", run.tracks().join("tracks")), ("backend", "cpu".into())]).unwrap();
    let history = Finder::new(options.backend()).unwrap().history(&[original(9), original(6)], &options).unwrap();
    assert_eq!((history.files, history.followed), (vec![run.file(6), run.file(9)], 1));
    run.assert_is(&PLAIN, &[6, 9]);

    let (tracks, bound) = (Tracks::read(run.file(9)).unwrap(), run.integers(9, "Subhalos/Nbound"));
    assert_eq!((tracks.output(), tracks.count()), (9, bound.len()));
    assert_eq!(history.last.orphans as usize, bound.iter().filter(|&&count| count == 0).count());
    assert_eq!(tracks.column("SubhaloLen").unwrap().values, Values::I64(bound));
    assert!(tracks.members(3).unwrap().iter().map(|&id| id as i64).eq(run.members(9).swap_remove(3)));
    let groups = FullCatalogue::read(run.file(9)).unwrap();
    assert_eq!(groups.count(List::Halos), Some(run.integers(9, "Group/GroupLen").len()));

    assert_eq!(HistoryOptions::new(&[("subhalos", "true")]).unwrap_err().kind(), ErrorKind::UnknownKey);
    assert_eq!(FindOptions::new(&[("min_bound", "30")]).unwrap_err().kind(), ErrorKind::UnknownKey);
    assert_mentions(&Tracks::read(original(9)).unwrap_err().to_string(), &["not a file of tracks"]);
}
