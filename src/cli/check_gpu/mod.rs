//! `matchmaker check-gpu`: each device against the CPU, in a report fit for pasting.

mod cases;
mod differences;
mod job;
mod options;
mod report;
mod table;

use std::num::NonZeroUsize;

use self::job::Reference;
use self::options::JobOptions;
use self::report::say;
use super::threads::thread_pool;
use crate::backend::Backend;
use crate::backend::cuda::{self, CudaBackend};
use crate::params::Parameters;
use crate::{Error, Result};

const EXAMPLES: &str = "\
Examples:
  matchmaker check-gpu
  matchmaker check-gpu --snapshot output/snapshot_099 --attach gas --subhalos";

/// List the GPUs, and check each against the CPU: on built-in cases, or on a snapshot's whole job
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    job: JobOptions,
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let Some(parameters) = self.job.parameters()? else { return check_all(None) };
        thread_pool(parameters.running.threads.and_then(NonZeroUsize::new))?.install(|| check_all(Some(&parameters)))
    }
}

fn check_all(job: Option<&Parameters>) -> Result<()> {
    say(format!("matchmaker {} on {} {}", env!("CARGO_PKG_VERSION"), std::env::consts::OS, std::env::consts::ARCH));
    let devices = cuda::device_count()?;
    if devices == 0 {
        let remedy = "check `nvidia-smi` and CUDA_VISIBLE_DEVICES; without a GPU, matchmaker runs on the CPU";
        return Err(Error::new("there is no NVIDIA GPU or no driver", remedy));
    }
    say(format!("driver for CUDA {}, {devices} GPU(s)", cuda::driver_version()?));
    let reference = job.map(Reference::on_cpu).transpose()?;
    let failed: Vec<String> =
        (0..devices).filter(|&ordinal| !passes(ordinal, reference.as_ref())).map(|gpu| gpu.to_string()).collect();
    if !failed.is_empty() {
        let cause = format!("the check fails on GPU {}", failed.join(", "));
        return Err(Error::new(cause, "use --backend cpu, and send this report with a bug report"));
    }
    say("\nEvery GPU agrees with the CPU.");
    Ok(())
}

fn passes(ordinal: usize, reference: Option<&Reference<'_>>) -> bool {
    // A job starts with the self-test, as in `find`. The cases cover all that it does.
    let opened = if reference.is_some() { CudaBackend::open(ordinal) } else { CudaBackend::open_untested(ordinal, 1) };
    let mut gpu = match opened {
        Ok(gpu) => gpu,
        Err(error) => {
            say(format!("\nGPU {ordinal}: FAILED: {error}"));
            return false;
        }
    };
    say(format!("\nGPU {ordinal}: {}, room for {} particles at once", gpu.description(), gpu.capacity()));
    gpu.time_kernels();
    match reference {
        Some(reference) => reference.is_repeated_by(&mut gpu),
        None => cases::pass(&mut gpu),
    }
}
