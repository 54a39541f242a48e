use std::process::Command;

use crate::common::{fails, matchmaker, sample, succeeds};
use crate::driver::on_standin;

fn check_gpu(settings: &[(&str, &str)]) -> Command {
    let mut command = matchmaker();
    on_standin(&mut command).arg("check-gpu").envs(settings.iter().copied());
    command
}

#[test]
fn every_device_is_listed_and_checked_and_no_simulated_time_is_shown() {
    let report = succeeds(&mut check_gpu(&[("STANDIN_DEVICES", "2"), ("STANDIN_MEMORY", "200000")]));
    for wanted in ["CUDA 12.0, 2 GPU(s)", "GPU 1: Simulated GPU (stand-in", "No kernel times", "Every GPU agrees"] {
        assert!(report.contains(wanted), "{report}");
    }
    assert_eq!(report.matches(": ok, ").count(), 12, "{report}");
    assert!(!report.contains("ms"), "{report}");
}

#[test]
fn the_one_device_that_gives_wrong_results_is_named() {
    let faulty = [("STANDIN_FAIL", "results"), ("STANDIN_FAIL_DEVICE", "1")];
    let mut command = check_gpu(&[("STANDIN_DEVICES", "2"), ("STANDIN_MEMORY", "100000")]);
    assert!(fails(command.envs(faulty)).contains("the check fails on GPU 1;"));
}

#[test]
fn having_no_device_is_an_error() {
    assert!(fails(&mut check_gpu(&[("STANDIN_DEVICES", "0")])).contains("no NVIDIA GPU"));
}

fn on_sample(settings: &[(&str, &str)]) -> Command {
    let mut command = check_gpu(settings);
    command.arg("--snapshot").arg(sample());
    command
}

#[test]
#[cfg_attr(unoptimised, ignore = "slow")]
fn a_snapshots_job_is_compared_and_timed_on_the_cpu_only_and_nothing_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let report = succeeds(on_sample(&[]).args(["--threads", "1"]).current_dir(folder.path()));
    for wanted in ["1 thread(s)", "95 halos with", "has the CPU's bytes", "it is simulated", "Every GPU agrees"] {
        assert!(report.contains(wanted), "{report}");
    }
    let row = |name| {
        report.lines().map(|line| line.split_whitespace().collect::<Vec<_>>()).find(|row| row.first() == Some(&name))
    };
    assert_eq!(row("stage,").unwrap(), ["stage,", "ms", "CPU"]);
    for stage in ["read", "bin", "link", "reduce", "structure", "total"] {
        assert!(matches!(row(stage).unwrap()[..], [_, time] if time.parse::<f64>().unwrap() > 0.0), "{report}");
    }
    assert_eq!(row("kernel,"), None);
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
#[cfg(feature = "hdf5")]
#[cfg_attr(unoptimised, ignore = "slow")]
fn the_job_takes_finds_options() {
    let report = succeeds(on_sample(&[]).args(["--subhalos", "--link-neighbours", "12", "--b-fof", "0.08"]));
    for wanted in ["b_fof 0.08,", "subhalos, with 64 density and 12 link neighbours", "has the CPU's bytes"] {
        assert!(report.contains(wanted) && !report.contains(" 0 subhalos"), "{report}");
    }
}

#[test]
#[cfg_attr(unoptimised, ignore = "slow")]
fn a_device_that_goes_wrong_after_its_self_test_fails_the_job() {
    for (fault, finding) in [("results@work", "  FAILED: "), ("cuLaunchKernel@work", "cannot run the kernel")] {
        let output = on_sample(&[("STANDIN_FAIL", fault)]).output().unwrap();
        let [report, messages] = [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
        assert!(report.contains("GPU 0: Simulated") && report.contains(finding), "{report}");
        assert!(!report.contains("CPU's bytes") && !messages.contains("panicked"), "{report}{messages}");
        assert!(output.status.code() == Some(1) && messages.contains("the check fails on GPU 0;"), "{messages}");
    }
}

#[test]
fn arguments_that_make_no_job_are_refused() {
    assert!(fails(check_gpu(&[]).args(["--b-fof", "0.1"])).contains("no snapshot is named"));
    assert!(fails(check_gpu(&[]).args(["--snapshot", "nowhere"])).contains("nowhere"));
    assert!(fails(on_sample(&[]).arg(sample())).contains("several snapshots"));
    assert!(fails(on_sample(&[]).args(["--output", "halos"])).contains("leave out --output"));
}
