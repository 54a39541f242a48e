//! The check on a snapshot: the whole job, once on the CPU and once on each device.

use std::time::Duration;

use super::report::say;
use super::{differences, table};
use crate::backend::Backend;
use crate::backend::cpu::CpuBackend;
use crate::backend::cuda::CudaBackend;
use crate::catalogue::Header;
use crate::ground::records::rows::Rows;
use crate::ground::system::stopwatch::Stopwatch;
use crate::params::Parameters;
use crate::{Result, pipeline};

/// One backend's catalogue, and the times that the timings file would have.
struct Run {
    header: Header,
    rows: Rows,
    stages: Vec<(&'static str, Duration)>,
}

impl Run {
    fn on(backend: &mut dyn Backend, parameters: &Parameters) -> Result<Self> {
        let mut stopwatch = Stopwatch::new(&());
        let (header, rows) = pipeline::catalogue_of(parameters, backend, &mut stopwatch)?;
        let mut stages = stopwatch.stages(backend.times().bin);
        stages.retain(|&(stage, _)| stage != "write");
        Ok(Self { header, rows, stages })
    }
}

/// What every device must repeat.
pub struct Reference<'a> {
    parameters: &'a Parameters,
    cpu: Run,
}

impl<'a> Reference<'a> {
    pub fn on_cpu(parameters: &'a Parameters) -> Result<Self> {
        let mut backend = CpuBackend::new();
        say(format!("\nCPU: {}, {} thread(s)", backend.description(), rayon::current_num_threads()));
        let cpu = Run::on(&mut backend, parameters)?;
        let Header { snapshot_counts, settings, .. } = &cpu.header;
        say(format!("  particles by type {snapshot_counts:?}"));
        say(format!("  types {:?} linked and {:?} attached", settings.linked_types, settings.attached_types));
        let (b_fof, np_min, softening) = (settings.b_fof, settings.np_min, settings.softening);
        say(format!("  b_fof {b_fof}, np_min {np_min}, softening {softening:.6} Mpc/h"));
        say(format!("  {} halos with {} members", cpu.rows.halos.len(), cpu.rows.members.len()));
        if let Some(counts) = settings.subhalos {
            let (density, link) = (counts.density_neighbours, counts.link_neighbours);
            say(format!("  {} subhalos, with {density} density and {link} link neighbours", cpu.rows.subhalos.len()));
        }
        // From here on the notes would only repeat themselves.
        log::set_max_level(log::LevelFilter::Warn);
        Ok(Self { parameters, cpu })
    }

    pub fn is_repeated_by(&self, gpu: &mut CudaBackend) -> bool {
        let run = Run::on(gpu, self.parameters);
        let faults = match &run {
            Ok(run) => differences::between(&self.cpu.rows, &run.rows),
            Err(error) => vec![error.to_string()],
        };
        faults.iter().for_each(|fault| say(format!("  FAILED: {fault}")));
        if faults.is_empty() {
            say("  ok: the catalogue has the CPU's bytes");
        }
        let Ok(run) = run else { return false };
        if gpu.is_simulated() {
            say(table::times("stage", &[("CPU", &self.cpu.stages)]));
            say("  No times of the device or its kernels: it is simulated.");
        } else {
            say(table::times("stage", &[("CPU", &self.cpu.stages), ("GPU", &run.stages)]));
            let mut kernels = gpu.times().kernels;
            kernels.sort_by_key(|&(_, time)| std::cmp::Reverse(time));
            kernels.push(("all kernels", kernels.iter().map(|&(_, time)| time).sum()));
            say(table::times("kernel", &[("GPU", &kernels)]));
        }
        faults.is_empty()
    }
}
