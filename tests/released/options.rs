//! Every command, flag and parameter key of the release is still accepted.

use std::fs;

use matchmaker::Catalogue;
use tempfile::TempDir;

use crate::beside_the_sample;
use crate::common::{matchmaker, succeeds};

/// The keys that `info` takes too, with the sample's own values.
const READING: [(&str, &str); 8] = [
    ("length_unit", "Mpc/h"),
    ("mass_unit", "1e10Msun/h"),
    ("velocity_unit", "km/s"),
    ("velocity_scaling", "gadget"),
    ("box_size", "16"),
    ("omega_m", "0.308"),
    ("omega_lambda", "0.692"),
    ("hubble", "0.678"),
];

/// The others, but for `attach`, of which the sample has none.
const FINDING: [(&str, &str); 12] = [
    ("snapshot", "sample/snapshot_002"),
    ("output", "found"),
    ("format", "binary"),
    ("per_rank", "false"),
    ("b_fof", "0.2"),
    ("linking_length", "0.1"),
    ("np_min", "50"),
    ("types", "dm"),
    ("softening", "0.02"),
    ("backend", "cpu"),
    ("threads", "1"),
    ("timings", "timings.json"),
];

fn flags<'a>(keys: impl IntoIterator<Item = &'a (&'a str, &'a str)>) -> Vec<String> {
    keys.into_iter().map(|(key, value)| format!("--{}={value}", key.replace('_', "-"))).collect()
}

/// The sample has 47 halos of 50 particles or more.
#[track_caller]
fn assert_found(folder: &TempDir, name: &str) {
    assert_eq!(Catalogue::read(folder.path().join(name)).unwrap().halos.len(), 47);
}

#[test]
fn find_and_info_take_their_flags() {
    let folder = beside_the_sample();
    succeeds(matchmaker().current_dir(&folder).arg("find").args(flags(FINDING.iter().chain(&READING))));
    assert_found(&folder, "found.dat");
    assert!(folder.path().join("timings.json").exists());
    succeeds(matchmaker().current_dir(&folder).args(["info", "sample/snapshot_002"]).args(flags(&READING)));
}

#[test]
fn a_toml_file_takes_the_keys() {
    let folder = beside_the_sample();
    let line = |(key, value): &(&str, &str)| match value.parse::<f64>().is_ok() || *value == "false" {
        true => format!("{key} = {value}\n"),
        false => format!("{key} = \"{value}\"\n"),
    };
    let text: String = FINDING.iter().chain(&READING).map(line).collect();
    fs::write(folder.path().join("all.toml"), text + "attach = []\n").unwrap();
    succeeds(matchmaker().current_dir(&folder).arg("all.toml"));
    assert_found(&folder, "found.dat");
}

#[test]
fn matchmakers_keys_are_known() {
    let folder = beside_the_sample();
    let text = "init_dir= sample\ninit_prefix= snapshot_002\noutput_prefix= found\noutput_format= BINARY\n\
                output_pernode= 1\nnp_alloc_factor= 1.5\ndx_extra= 2\nnp_min= 50\n";
    fs::write(folder.path().join("params.ini"), text).unwrap();
    let printed = succeeds(matchmaker().current_dir(&folder).arg("params.ini"));
    assert!(!printed.contains("warning"), "{printed}");
    assert_found(&folder, "found.0.dat");
}

/// With `--help` last, the words before it are checked and nothing is run.
#[test]
fn the_other_commands_and_flags_parse() {
    let mut lines = vec![
        "find --attach gas,stars,bh --per-rank",
        "plot halos.txt --output halos.svg --box-size 16",
        "plot halos.txt -o halos.png",
        "check-gpu",
    ];
    if cfg!(feature = "hdf5") {
        lines.extend([
            "match a b --snap 1 --n-bound 9 --tag t --output-dir d --id-map same --threads 1 --allow-different-redshifts",
            "track a --snap 1..3 --n-bound 9 --tag t --output-dir d --id-map same --threads 1",
        ]);
    }
    for line in lines {
        assert!(succeeds(matchmaker().args(line.split(' ')).arg("--help")).contains("Usage"), "{line}");
    }
    assert!(!matchmaker().args(["plot", "--no-such-flag", "--help"]).output().unwrap().status.success());
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        assert!(succeeds(matchmaker().args(["completions", shell])).contains("matchmaker"));
    }
    assert!(succeeds(matchmaker().arg("--version")).starts_with("matchmaker "));
}
