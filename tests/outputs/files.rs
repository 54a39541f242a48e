use std::ops::Range;
use std::path::Path;

use tempfile::tempdir;

use crate::common::{matchmaker, repo, sample, succeeds};
use crate::{find, formats, names_in, svg};

/// The rows of a text catalogue, which must have one `#` line.
fn text_rows(path: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(path).unwrap();
    assert_eq!(text.matches('#').count(), 1);
    text.lines().skip(1).map(str::to_owned).collect()
}

/// The columns from `NP` to `ECZ`, read by the manual's description rather than by the program's own reader.
fn rows(path: &Path) -> Vec<Vec<f32>> {
    let bytes = std::fs::read(path).unwrap();
    let numbers = |row: &[u8], integer: fn([u8; 4]) -> u32| {
        let words: Vec<u32> = row.as_chunks().0.iter().copied().map(integer).collect();
        [words[0] as f32].into_iter().chain(words[1..].iter().copied().map(f32::from_bits)).collect()
    };
    match path.extension().unwrap().to_str().unwrap() {
        "dat" => bytes[268..].chunks_exact(112).map(|row| numbers(row, u32::from_ne_bytes)).collect(),
        "fits" => {
            let last_card = bytes.chunks(80).rposition(|card| card.starts_with(b"END     ")).unwrap();
            let table = bytes[(80 * last_card + 80).next_multiple_of(2880)..].chunks_exact(120);
            table.filter(|row| *row != [0; 120]).map(|row| numbers(&row[8..], u32::from_be_bytes)).collect()
        }
        _ => text_rows(path)
            .iter()
            .map(|row| row.split(' ').skip(1).map(|word| word.parse().unwrap()).collect())
            .collect(),
    }
}

/// Compares with MatchMaker's catalogue of the sample. Its order among equal masses is arbitrary, as are the signs of
/// its axes.
fn assert_like_matchmakers(path: &Path) {
    let (ours, theirs) = (rows(path), rows(&repo("tests/data/matchmaker/twin_a_002.dat")));
    let sizes = |rows: &[Vec<f32>]| rows.iter().map(|row| row[0]).collect::<Vec<_>>();
    assert_eq!(sizes(&ours), sizes(&theirs));
    for mut expected in theirs {
        expected[2..5].iter_mut().for_each(|coordinate| *coordinate = coordinate.rem_euclid(16.0));
        let near = |row: &[f32], columns: Range<usize>, by: f32| {
            columns.into_iter().all(|column| (row[column] - expected[column]).abs() <= by)
        };
        let row = ours.iter().find(|row| near(row, 2..5, 1e-4)).expect("a halo at each position");
        let spin = expected[0] * expected[5] * expected[11];
        let tolerances = [
            (0..1, 0.0),
            (1..2, 2e-6 * expected[1]),
            (5..8, 1e-5),
            (8..14, 2e-3),
            (14..17, 1e-3 * spin),
            (17..19, 1e-4),
        ];
        let aligned = |x: usize| (x..x + 3).map(|column| row[column] * expected[column]).sum::<f32>().abs() > 0.999;
        let agree = tolerances.into_iter().all(|(columns, by)| near(row, columns, by));
        assert!(agree && [19, 22, 25].into_iter().all(aligned), "{row:?}\ndiffers from {expected:?}");
    }
}

#[test]
fn matchmakers_formats_hold_its_values() {
    let folder = tempdir().unwrap();
    for (format, extension) in formats().filter(|&(format, _)| format != "hdf5") {
        succeeds(&mut find(1, folder.path(), "halos", format));
        assert_like_matchmakers(&folder.path().join("halos").with_extension(extension));
    }
}

#[test]
fn text_has_the_documented_names_and_matchmakers_number_format() {
    let folder = tempdir().unwrap();
    succeeds(&mut find(1, folder.path(), "halos", "ascii"));
    let ours = std::fs::read_to_string(folder.path().join("halos.txt")).unwrap();
    let reference = std::fs::read_to_string(repo("tests/data/expected/twin_a_002.txt")).unwrap();
    assert_eq!(ours.lines().next(), reference.lines().next());
    assert!(ours.lines().nth(1).unwrap().starts_with("0 1483 1.584258E+13 6.08484"));
}

#[test]
fn matchmakers_parameter_file_gives_its_binary_layout() {
    let folder = tempdir().unwrap();
    let [run, snapshots] = ["matchmaker", "twin_a/binary"].map(|name| folder.path().join(name));
    [&run, &snapshots].into_iter().for_each(|folder| std::fs::create_dir_all(folder).unwrap());
    std::fs::copy(sample(), snapshots.join("snapshot_002")).unwrap();
    std::fs::copy(repo("tests/data/matchmaker/params.ini"), run.join("params.ini")).unwrap();
    succeeds(matchmaker().current_dir(&run).arg("params.ini"));

    assert_eq!(names_in(&run), ["params.ini", "twin_a_002.dat"]);
    let [ours, theirs] = [run.clone(), repo("tests/data/matchmaker")]
        .map(|folder| std::fs::read(folder.join("twin_a_002.dat")).unwrap());
    assert_eq!(ours.len(), theirs.len());
    // All but the halos and the header's padding, which MatchMaker leaves uninitialised.
    for range in [0..44, 260..272, ours.len() - 4..ours.len()] {
        assert_eq!(ours[range.clone()], theirs[range]);
    }
    assert_like_matchmakers(&run.join("twin_a_002.dat"));
}

#[test]
#[cfg(feature = "mpi")]
fn files_of_three_ranks_hold_the_merged_rows() {
    for (format, extension) in formats() {
        let folder = tempdir().unwrap();
        succeeds(find(3, folder.path(), "halos", format).arg("--per-rank"));
        let pieces = [0, 1, 2].map(|rank| format!("halos.{rank}.{extension}"));
        assert_eq!(names_in(folder.path()), pieces);
        succeeds(&mut find(1, folder.path(), "merged", format));
        let (pieces, merged) =
            (pieces.map(|name| folder.path().join(name)), folder.path().join(format!("merged.{extension}")));
        if format == "ascii" {
            assert_eq!(pieces.each_ref().map(|piece| text_rows(piece)).concat(), text_rows(&merged));
        } else {
            let untitled =
                |path: &Path| svg(folder.path(), path).replace(path.file_name().unwrap().to_str().unwrap(), "");
            assert!(untitled(&pieces[1]) == untitled(&merged), "{format}");
        }
        if format != "hdf5" {
            assert_eq!(pieces.map(|piece| rows(&piece)).concat(), rows(&merged));
        }
    }
}

#[test]
fn no_halos_is_a_catalogue_too() {
    let folder = tempdir().unwrap();
    for (format, extension) in formats() {
        succeeds(find(1, folder.path(), "halos", format).args(["--np-min", "2000"]));
        assert!(svg(folder.path(), format!("halos.{extension}")).contains("0 halos"));
    }
    assert!(text_rows(&folder.path().join("halos.txt")).is_empty());
}

#[test]
fn awkward_names_stay_names() {
    let folder = tempdir().unwrap();
    let inner = folder.path().join(" !run[1](a) é+2");
    std::fs::create_dir(&inner).unwrap();
    for (format, extension) in formats() {
        for prefix in ["!halos[1]", " z0.5(copy)", "mem:%s*.gz"] {
            succeeds(&mut find(1, &inner, prefix, format));
            let name = format!("{prefix}.{extension}");
            assert!(names_in(&inner).contains(&name));
            assert!(svg(&inner, name).contains("95 halos"));
        }
    }
}

#[test]
fn files_of_an_earlier_run_with_the_same_prefix_earn_a_warning() {
    for (format, extension) in formats() {
        let folder = tempdir().unwrap();
        let leftovers = |arguments: &[&str]| {
            let printed = succeeds(find(1, folder.path(), "halos", format).args(arguments));
            printed.lines().filter(|line| line.contains("from an earlier run")).collect::<String>()
        };
        assert_eq!(leftovers(&[]) + &leftovers(&[]), "");
        assert!(leftovers(&["--per-rank"]).starts_with(&format!("warning: halos.{extension} is")));
        assert!(leftovers(&[]).starts_with(&format!("warning: halos.0.{extension} is")));
        std::fs::rename(
            folder.path().join(format!("halos.{extension}")),
            folder.path().join(format!("halos.5.{extension}")),
        )
        .unwrap();
        assert!(leftovers(&["--per-rank"]).starts_with(&format!("warning: halos.5.{extension} is")));
    }
}
