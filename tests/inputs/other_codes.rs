//! Runs of Tipsy, RAMSES and bigfile outputs, and the files that the codes themselves wrote.

use crate::common::{shared, succeeds};
use crate::support::bigfile::Bigfile;
use crate::support::ramses::Ramses;
use crate::support::tipsy::Tipsy;
use crate::support::{Catalogue, Folder, Simulation, assert_mentions, assert_no_warning, read};

#[test]
fn a_runs_folder_gives_a_catalogue_for_each_output_in_order() {
    let folder = Folder::new();
    let at = |scale_factor| Simulation { scale_factor, ..Simulation::sample().thinned(100) };
    let (mp_gadget, fastpm) = (Bigfile::default(), Bigfile { fastpm: true, ..Bigfile::default() });
    for (number, a) in [(9, 0.5), (10, 1.0)] {
        Tipsy::default().write(&folder.join(format!("tipsy/run.{number:06}")), &at(a));
        let grouped = Ramses { group_size: 2, ..Ramses::default() };
        grouped.write(&folder.join(format!("ramses/output_{number:05}")), number, &at(a), 3);
        mp_gadget.write(&folder.join(format!("mp/PART_{number:03}")), &at(a));
        Bigfile { more: &[("NumFOFGroupsTotal", 1.0)], ..mp_gadget }
            .write(&folder.join(format!("mp/PIG_{number:03}")), &at(a));
        fastpm.write(&folder.join(format!("fastpm/run_{a:.4}")), &at(a));
    }
    Tipsy::default().write(&folder.join("tipsy/start.64.tbin"), &at(0.01));
    let runs = [("tipsy", ["000009", "000010"]), ("ramses", ["00009", "00010"]), ("mp", ["009", "010"])];
    for (run, numbers) in runs.into_iter().chain([("fastpm", ["05000", "10000"])]) {
        let log = succeeds(&mut folder.command(1, run, &format!("--output {run}_halos/h")));
        let [first, second] = numbers.map(|number| log.find(&format!("h_{number}.txt")).expect(&log));
        assert!(first < second, "{log}");
        assert_mentions(&succeeds(&mut folder.command(1, run, &format!("--output {run}_halos/h"))), &["up to date"]);
    }
}

/// The answers are SciPy's, on what pynbody and the bigfile package read.
#[test]
#[ignore = "needs ../shared"]
fn the_codes_own_files_give_their_halos() {
    let gasoline = (100, 14070, 1414, [6.1060, 15.7901, 3.1888, -6.72, 129.71, 7.77], 1.06852e10);
    let folder = Folder::new();
    for (name, (halos, members, largest, place, mass)) in [
        ("gasoline", gasoline),
        ("tipsy_double", gasoline),
        ("ramses_new", (91, 15003, 1500, [6.0958, 15.9492, 3.2061, -7.70, 134.29, 17.70], 1.06852e10)),
        ("ramses_old", (99, 13417, 1333, [6.1072, 15.6562, 3.1854, -1.57, 122.28, 10.60], 1.06852e10)),
        ("mpgadget", (101, 14107, 1424, [6.1080, 15.7884, 3.1916, -7.19, 130.68, 7.11], 1.06828e10)),
        ("fastpm", (59, 3570, 345, [26.2882, 21.3399, 9.2047, 11.94, 55.77, 140.15], 8.53157e10)),
        ("bigfile_split", (97, 9857, 816, [26.0882, 21.3088, 10.6141, -28.03, -22.02, 187.65], 8.53157e10)),
    ] {
        let found = folder.find(shared("data/other_formats").join(name), "");
        let (sizes, first) = (found.sizes(), &found.rows[0]);
        assert_eq!((sizes.len(), sizes.iter().sum::<u64>(), sizes[0]), (halos, members, largest), "{name}");
        assert!((first[2] / first[1] / mass - 1.0).abs() < 1e-5, "{name}: {first:?}");
        for (column, expected) in [3, 4, 5, 9, 10, 11].into_iter().zip(place) {
            assert!((first[column] - expected).abs() < if column < 9 { 1e-4 } else { 0.01 }, "{name}: {first:?}");
        }
        assert_no_warning(&found.log);
    }
    let twin = Catalogue::read(&shared("data/expected/twin_a_000.txt"));
    folder.find_on_ranks(shared("data/other_formats/ramses_old"), "").assert_close_to(&twin, 3e-4);
}

#[test]
#[ignore = "needs ../shared"]
fn other_peoples_files_are_read_or_refused() {
    let (folder, public) = (Folder::new(), shared("data/public"));
    let speed = |name: &str, options: &[(&str, &str)]| {
        let velocities = [1, 2].map(|kind| read(&public.join(name), kind, options).velocities).concat();
        let squares: f64 = velocities.as_flattened().iter().map(|&v| f64::from(v).powi(2)).sum();
        (velocities.len(), (squares / velocities.len() as f64).sqrt())
    };
    let (changa, genetic) = (speed("tangos_tiny", &[]), speed("genetic_gas", &[("length_unit", "50Mpc/h")]));
    assert!(changa.0 == 3079 && (changa.1 - 286.2).abs() < 0.1, "{changa:?}");
    assert!(genetic.0 == 5816 && (genetic.1 - 35.32).abs() < 0.01, "{genetic:?}");
    assert_mentions(&folder.info(public.join("tangos_tiny"), ""), &["161 particles", "104 particles", "z = 2.3231"]);
    assert_mentions(&folder.info(public.join("changa_onestar"), "--boundary open"), &["1088 particles", "1 particles"]);
    folder.refuses(public.join("genetic_gas"), "", &["--length-unit"]);
    folder.refuses(public.join("mpgadget_pig"), "", &["PIG_002", "members of groups"]);
}
