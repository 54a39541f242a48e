//! What a run says, and what it refuses.

use crate::common::{fails, matchmaker, on_ranks, rank_counts, sample, succeeds};
use crate::{catalogue, find};

#[test]
fn the_summary_and_the_timings_describe_the_run() {
    for ranks in rank_counts(&[1, 2]) {
        let file = tempfile::NamedTempFile::new().unwrap();
        let arguments = ["--backend", "cpu", "--timings", file.path().to_str().unwrap()];
        let (_, printed) = catalogue(on_ranks(ranks), &sample(), &arguments);
        for once in
            ["backend cpu", "s] linking", "95 halos, with ", "largest: 1483 ", "particles a second", "halos.txt"]
        {
            assert_eq!(printed.matches(once).count(), 1, "{once} in {printed}");
        }
        assert!(!printed.contains("half the box"));

        let timings: serde_json::Value = serde_json::from_slice(&std::fs::read(file.path()).unwrap()).unwrap();
        assert_eq!(timings["backend"], "cpu");
        assert_eq!(
            ["ranks", "particles", "halos"].map(|key| timings[key].as_u64().unwrap()),
            [ranks as u64, 32768, 95]
        );
        for stage in ["start", "read", "exchange", "bin", "link", "reduce", "merge", "subhalos", "write"] {
            assert!(timings["seconds"][stage].as_f64().unwrap() < timings["seconds"]["total"].as_f64().unwrap());
        }
    }
}

#[test]
fn a_halo_round_the_box_earns_a_warning() {
    for ranks in rank_counts(&[1, 3]) {
        let (_, printed) = catalogue(on_ranks(ranks), &sample(), &["--b-fof", "1"]);
        assert_eq!(printed.matches("spans more than half the box").count(), 1, "{printed}");
    }
}

#[test]
fn with_no_gpu_auto_takes_the_cpu_and_cuda_is_an_error() {
    let hidden = || {
        let mut command = matchmaker();
        command.env("CUDA_VISIBLE_DEVICES", "");
        command
    };
    assert!(catalogue(hidden(), &sample(), &[]).1.contains("backend cpu"));
    let folder = tempfile::tempdir().unwrap();
    let message = fails(find(hidden(), &sample(), &folder.path().join("halos")).args(["--backend", "cuda"]));
    assert!(message.contains("no NVIDIA GPU") && message.contains("--backend cpu"), "{message}");
}

#[test]
fn more_threads_than_cores_earns_a_warning() {
    let mut bound = std::process::Command::new("taskset");
    let allowed = std::fs::read_to_string("/proc/self/status").unwrap();
    let core = allowed.split("Cpus_allowed_list:").nth(1).unwrap().trim().split(['-', ',', '\n']).next().unwrap();
    bound.args(["-c", core, env!("CARGO_BIN_EXE_matchmaker")]);
    assert!(catalogue(bound, &sample(), &["--threads", "2"]).1.contains("2 threads but is bound to 1 core"));
}

#[test]
fn the_output_never_replaces_the_snapshot() {
    let folder = tempfile::tempdir().unwrap();
    let snapshot = folder.path().join("snap.dat");
    std::fs::copy(sample(), &snapshot).unwrap();
    let message = fails(find(matchmaker(), &snapshot, &folder.path().join("./snap")).args(["--format", "binary"]));
    assert!(message.contains("would replace"), "{message}");
    assert!(std::fs::read(snapshot).unwrap() == std::fs::read(sample()).unwrap());
}

#[test]
fn no_output_replaces_the_parameter_file_or_another_output() {
    let folder = tempfile::tempdir().unwrap();
    let text = format!("snapshot= {}\noutput_prefix= mine\n", sample().display());
    std::fs::write(folder.path().join("mine.txt"), &text).unwrap();
    std::os::unix::fs::symlink("mine.txt", folder.path().join("linked.0.dat")).unwrap();
    for arguments in [
        "mine.txt",
        "find /dev/stdin",
        "find mine.txt --output linked --format binary --per-rank",
        "find mine.txt --output other --timings ./mine.txt",
        "find mine.txt --output other --timings ./other.txt",
        "find mine.txt --output other --format hdf5 --timings other.0.hdf5",
    ] {
        let mut command = matchmaker();
        command.stdin(std::fs::File::open(folder.path().join("mine.txt")).unwrap());
        let message = fails(command.current_dir(&folder).args(arguments.split(' ')));
        assert!(message.contains("would replace"), "{message}");
    }
    assert_eq!(std::fs::read_to_string(folder.path().join("mine.txt")).unwrap(), text);
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let folder = tempfile::tempdir().unwrap();
    let name = "a\x1b]0;b\x07\u{9b}c";
    std::os::unix::fs::symlink(sample(), folder.path().join(name)).unwrap();
    let file = |text: String| {
        let file = tempfile::Builder::new().prefix(name).tempfile_in(&folder).unwrap().keep().unwrap().1;
        std::fs::write(&file, text).unwrap();
        file.into_os_string().into_string().unwrap()
    };
    for arguments in [
        vec![&*file(format!("snapshot= {name}\noutput= {name}\n{name}= 1\n"))],
        vec![&*file(format!("init_dir= no{name}\n"))],
        vec![&*file(format!("b_fof= {name}\n"))],
        vec!["info", name],
        vec!["find", &format!("--{name}")],
        vec!["plot", "halos.txt", "--output", "halos.png", "--box-size", name],
    ] {
        // With colour forced, the parser of arguments passes text through as it does on a terminal.
        let output = matchmaker().current_dir(&folder).args(&arguments).env("CLICOLOR_FORCE", "1").output().unwrap();
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(printed.contains(r"a\u{1b}]0;b\u{7}\u{9b}c"), "{arguments:?}: {printed:?}");
        assert!(!printed.contains("\x1b]") && !printed.contains(['\x07', '\u{9b}']), "{printed:?}");
    }
}

#[test]
fn subhalos_need_hdf5_and_counts_in_range() {
    let folder = tempfile::tempdir().unwrap();
    for (arguments, cause) in [
        ("--subhalos --format fits", "needs HDF5"),
        ("--density-neighbours 257", "from 8 to 256"),
        ("--link-neighbours 7", "from 8 to 64"),
    ] {
        let message = fails(find(matchmaker(), &sample(), &folder.path().join("halos")).args(arguments.split(' ')));
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn help_has_examples_and_completions_have_the_flags() {
    for command in ["find", "info", "plot"] {
        assert!(succeeds(matchmaker().args([command, "--help"])).contains(&format!("  matchmaker {command} ")));
    }
    for shell in ["bash", "zsh", "fish"] {
        assert!(succeeds(matchmaker().args(["completions", shell])).contains("np-min"));
    }
}

#[test]
#[cfg(not(any(feature = "fits", feature = "hdf5")))]
fn a_laptop_build_names_the_feature_that_it_lacks() {
    let folder = tempfile::tempdir().unwrap();
    for format in ["fits", "hdf5"] {
        let message = fails(find(matchmaker(), &sample(), &folder.path().join("halos")).args(["--format", format]));
        assert!(message.contains(&format!("`{format}` feature")), "{message}");
    }
    for command in ["match", "track"] {
        assert!(fails(matchmaker().args([command, "a", "b", "--snap", "002"])).contains("`hdf5` feature"));
    }
}

#[test]
#[cfg(feature = "hdf5")]
fn an_open_boundary_is_recorded_and_info_takes_it() {
    let has = |bytes: &[u8], text: &[u8]| bytes.windows(text.len()).any(|window| window == text);
    for (boundary, is_open) in [("periodic", false), ("open", true)] {
        let (bytes, _) = catalogue(matchmaker(), &sample(), &["--format", "hdf5", "--boundary", boundary]);
        assert_eq!([has(&bytes, b"Boundary\0"), has(&bytes, b"Origin\0")], [is_open; 2]);
        let printed = succeeds(matchmaker().arg("info").arg(sample()).args(["--boundary", boundary]));
        assert_eq!(printed.contains("mean spacing"), !is_open, "{printed}");
    }
}
