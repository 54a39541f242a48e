use std::path::Path;
use std::process::Command;

use crate::common::{fails, matchmaker, sample, succeeds};
use crate::find;

/// What `command` prints, and the catalogue that it writes into `folder`, which is then removed.
fn outcome(command: &mut Command, folder: &Path) -> (String, Vec<u8>) {
    let (printed, path) = (succeeds(command), folder.join("halos.txt"));
    let catalogue = std::fs::read(&path).unwrap();
    std::fs::remove_file(path).unwrap();
    (printed, catalogue)
}

/// With each setting of the environment, `cuda` must stop with that cause, and `auto` must warn of it and go on.
fn only_auto_goes_on(start: impl Fn() -> Command, used: &str, cases: &[(&str, &str, &str)]) {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let (_, expected) = outcome(&mut find(matchmaker(), &sample(), "cpu", folder), folder);
    for (setting, value, cause) in cases {
        let message = fails(find(start(), &sample(), "cuda", folder).env(setting, value));
        assert!(message.contains(cause) && message.contains("--backend cpu"), "{value}: {message}");
        assert_eq!(folder.read_dir().unwrap().count(), 0);

        let (printed, catalogue) = outcome(find(start(), &sample(), "auto", folder).env(setting, value), folder);
        let warnings: Vec<&str> = printed.lines().filter(|line| line.contains("the CPU does the work")).collect();
        assert!(matches!(warnings[..], [line] if line.starts_with("warning: ") && line.contains(cause)), "{printed}");
        assert!(printed.contains(used) && catalogue == expected, "{printed}");
    }
}

#[test]
fn an_unusable_driver_or_device_is_an_error_for_cuda_and_a_warning_for_auto() {
    let cases = [
        ("STANDIN_VERSION", "11080", "supports CUDA 11.8, and 12.0 is needed"),
        ("STANDIN_CAPABILITY", "61", "compute capability 6.1"),
        ("STANDIN_FAIL", "cuInit", "driver does not start"),
        ("STANDIN_FAIL", "cuDevicePrimaryCtxRetain", "cannot be opened"),
        ("STANDIN_FAIL", "cuModuleLoadData", "cannot load the kernels"),
        ("STANDIN_FAIL", "cuMemHostAlloc", "cannot pin host memory"),
        ("STANDIN_FAIL", "results", "report what `matchmaker check-gpu` prints"),
        ("STANDIN_WATCHDOG", "1000", "a GPU that drives a display stops any kernel"),
        ("STANDIN_MEMORY", "40000", "only 40000 bytes of memory free"),
    ];
    only_auto_goes_on(matchmaker, "backend cpu", &cases);
}

/// A folder with a library of this name that has only a `cuInit`, which answers as a toolkit's stub does.
fn folder_with_stub(name: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("stub.c"), "int cuInit(unsigned flags) { return 34; }\n").unwrap();
    let arguments = ["-shared", "-fPIC", "-Wl,-soname,libcuda.so.1", "stub.c", "-o", name];
    succeeds(Command::new("cc").current_dir(folder.path()).args(arguments));
    folder
}

fn library_path(first: &[&Path]) -> String {
    let first: String = first.iter().map(|folder| format!("{}:", folder.display())).collect();
    first + &std::env::var("LD_LIBRARY_PATH").unwrap_or_default()
}

#[test]
fn so_is_a_library_that_lacks_a_function() {
    let stub = folder_with_stub("libcuda.so.1");
    let folders = library_path(&[stub.path()]);
    only_auto_goes_on(matchmaker, "backend cpu", &[("LD_LIBRARY_PATH", &folders, "lacks cuDriverGetVersion")]);
}

#[test]
fn a_toolkits_stub_does_not_hide_the_driver() {
    let stub = folder_with_stub("libcuda.so");
    let folders = library_path(&[stub.path(), &crate::driver::library_folder()]);
    // The check stops early, but only after it has asked the driver for its devices.
    let message = fails(matchmaker().arg("check-gpu").env("LD_LIBRARY_PATH", folders).env("STANDIN_CAPABILITY", "61"));
    assert!(message.contains("compute capability 6.1"), "{message}");
}

#[test]
#[cfg(feature = "mpi")]
#[cfg_attr(unoptimised, ignore = "slow")]
fn so_is_the_device_of_one_rank_in_three() {
    let start = || {
        let mut command = crate::common::on_ranks(3);
        command.envs([("STANDIN_DEVICES", "3"), ("STANDIN_FAIL_DEVICE", "1")]);
        command
    };
    let cases = [
        ("STANDIN_FAIL", "cuModuleLoadData", "cannot load the kernels"),
        ("STANDIN_FAIL", "results", "report what `matchmaker check-gpu` prints"),
    ];
    only_auto_goes_on(start, "backend mixed", &cases);

    // The last rank alone finds its GPU busy.
    let start = || {
        let mut command = crate::common::launcher(3);
        let script = r#"[ "${OMPI_COMM_WORLD_RANK:-$PMI_RANK}" = 2 ] || unset STANDIN_FAIL; exec "$@""#;
        command.env("STANDIN_DEVICES", "3").args(["sh", "-c", script, "sh", env!("CARGO_BIN_EXE_matchmaker")]);
        command
    };
    only_auto_goes_on(start, "backend mixed", &[("STANDIN_FAIL", "cuDevicePrimaryCtxRetain", "cannot be opened")]);
}

#[test]
fn a_device_error_stops_the_run_with_its_cause_and_writes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    for (setting, value, cause) in [
        ("STANDIN_FAIL", "cuMemAllocFromPoolAsync@work", "CUDA_ERROR_OUT_OF_MEMORY"),
        ("STANDIN_FAIL", "cuMemcpyHtoDAsync_v2@work", "cannot receive data"),
        ("STANDIN_FAIL", "cuLaunchKernel@work", "cannot run the kernel pack"),
        ("STANDIN_FAIL", "cuMemcpyDtoHAsync_v2@work", "cannot send results"),
        ("STANDIN_FAIL", "cuStreamSynchronize@work", "cannot finish its work"),
    ] {
        let message = fails(find(matchmaker(), &sample(), "cuda", folder.path()).env(setting, value));
        assert!(message.contains(cause), "{message}");
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}

#[test]
#[cfg(feature = "mpi")]
fn an_error_on_one_ranks_device_stops_all_ranks() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = find(crate::common::on_ranks(3), &sample(), "cuda", folder.path());
    command.envs([("STANDIN_DEVICES", "3"), ("STANDIN_FAIL", "cuLaunchKernel@work"), ("STANDIN_FAIL_DEVICE", "2")]);
    assert!(fails(&mut command).contains("cannot run the kernel"));
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

/// The run is recorded once, and replayed with each download in turn replaced.
#[test]
#[cfg(feature = "hdf5")]
#[cfg_attr(unoptimised, ignore = "slow")]
fn garbage_from_the_device_is_an_error_and_never_a_panic() {
    let folder = tempfile::tempdir().unwrap();
    let (tape, counts) = (folder.path().join("tape"), folder.path().join("counts"));
    let job = || {
        let mut command = find(matchmaker(), &sample(), "cuda", folder.path());
        command.args(["--format", "hdf5", "--subhalos", "--b-fof", "0.06", "--threads", "1"]);
        command
    };
    succeeds(job().env("STANDIN_RECORD", &tape).env("STANDIN_COUNTS", &counts));
    let counts: standin::Counts = serde_json::from_slice(&std::fs::read(counts).unwrap()).unwrap();

    let mut messages = String::new();
    for download in 1..=counts.downloads {
        for byte in [0xa5, 0] {
            let garbage = [("STANDIN_GARBLE", download.to_string()), ("STANDIN_GARBAGE", byte.to_string())];
            let output = job().env("STANDIN_REPLAY", &tape).envs(garbage).output().unwrap();
            let message = String::from_utf8_lossy(&output.stderr);
            let has_ended_well = matches!(output.status.code(), Some(0 | 1)) && !message.contains("panicked");
            assert!(has_ended_well, "download {download} as bytes of {byte}: {message}");
            messages += &message;
        }
    }
    for finding in [
        "a slab that ends before it starts",
        "an impossible number of cells",
        "more groups than there can be",
        "a label of no group",
        "groups of more particles than there are",
        "places that do not fill the list",
        "impossible moments",
        "a length beyond the box",
        "a smoothed mass above",
        "an order of other members",
        "a neighbour that does not come earlier",
        "a candidate with more members than it had",
        "a member that does not exist",
        "subhalos of other members than their halos have",
        "a count of other members",
        "a centre that does not exist",
        "a list that is longer than its room",
        "a particle outside its shell",
        "a sphere that outweighs the box",
    ] {
        assert!(messages.contains(&format!("the GPU gives {finding}")), "nothing gave {finding}");
    }
}
