//! `matchmaker check-gpu`: the kernels against the CPU on each device, in a report fit for pasting.

use std::io::Write;
use std::time::Duration;

use crate::backend::Backend;
use crate::backend::cuda::{self, Case, CudaBackend};
use crate::{Error, Result};

const PARTICLES: usize = 1 << 20;
const PARTICLES_IF_SIMULATED: usize = 1 << 12;

/// List the GPUs, and check the kernels against the CPU on each
#[derive(clap::Args)]
pub struct Arguments {}

/// Line by line, so that a device that hangs still leaves a report. A closed pipe must not stop the check.
fn say(line: impl std::fmt::Display) {
    drop(writeln!(std::io::stdout(), "{line}"));
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        say(format!("matchmaker {} on {} {}", env!("CARGO_PKG_VERSION"), std::env::consts::OS, std::env::consts::ARCH));
        let devices = cuda::device_count()?;
        if devices == 0 {
            let remedy = "check `nvidia-smi` and CUDA_VISIBLE_DEVICES; without a GPU, matchmaker runs on the CPU";
            return Err(Error::new("there is no NVIDIA GPU or no driver", remedy));
        }
        say(format!("driver for CUDA {}, {devices} GPU(s)", cuda::driver_version()?));
        let failed: Vec<String> =
            (0..devices).filter(|&ordinal| !passes(ordinal)).map(|ordinal| ordinal.to_string()).collect();
        if !failed.is_empty() {
            let cause = format!("the check fails on GPU {}", failed.join(", "));
            return Err(Error::new(cause, "use --backend cpu, and send this report with a bug report"));
        }
        say("\nEvery GPU agrees with the CPU.");
        Ok(())
    }
}

fn passes(ordinal: usize) -> bool {
    let mut gpu = match CudaBackend::open_untested(ordinal, 1) {
        Ok(gpu) => gpu,
        Err(error) => {
            say(format!("\nGPU {ordinal}: FAILED: {error}"));
            return false;
        }
    };
    say(format!("\nGPU {ordinal}: {}, room for {} particles at once", gpu.description(), gpu.capacity()));
    let count = gpu.capacity().min(if gpu.is_simulated() { PARTICLES_IF_SIMULATED } else { PARTICLES });
    let mut passed = true;
    let mut times = Vec::new();
    for case in Case::all(count) {
        let outcome = gpu.check(&case);
        passed &= outcome.is_ok();
        let outcome = outcome.map_or_else(|error| format!("FAILED: {error}"), |groups| format!("ok, {groups} groups"));
        say(format!("  {:<30}{count} particles: {outcome}", case.name));
        times.push((case.name, gpu.times().kernels));
    }
    if gpu.is_simulated() {
        say("  No kernel times: this device is simulated.");
    } else {
        let (first, all) = (&times[0], &times[times.len() - 1]);
        say(time_table(first.0, &first.1, &all.1));
    }
    passed
}

/// Each kernel's time in the first case, which is like a real snapshot, and in all of them.
fn time_table(first_case: &str, first: &[(&str, Duration)], all: &[(&str, Duration)]) -> String {
    let milliseconds = |time: Duration| format!("{:.3}", time.as_secs_f64() * 1e3);
    let mut table = format!("  {:<18}{first_case:>20}{:>12}", "kernel, ms", "all cases");
    for &(kernel, time) in all {
        let in_first =
            first.iter().find(|&&(name, _)| name == kernel).map_or("-".into(), |&(_, time)| milliseconds(time));
        table += &format!("\n  {kernel:<18}{in_first:>20}{:>12}", milliseconds(time));
    }
    table
}

#[test]
fn the_time_table_marks_a_kernel_that_the_first_case_did_not_run() {
    let micro = Duration::from_micros;
    let table = time_table("halo", &[("pack", micro(250))], &[("pack", micro(1500)), ("bound_level", micro(7))]);
    let rows: Vec<Vec<&str>> = table.lines().skip(1).map(|row| row.split_whitespace().collect()).collect();
    assert_eq!(rows, [["pack", "0.250", "1.500"], ["bound_level", "-", "0.007"]]);
}
