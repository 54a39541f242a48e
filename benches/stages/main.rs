//! Times each stage on the CPU, and each kernel on a real GPU. `MATCHMAKER_SNAPSHOT` adds a snapshot of your own.

mod check;
mod workloads;

use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};
use matchmaker::{BackendChoice, Finder, Timings};
use workloads::Workload;

const NP_MIN: u64 = 20;

type Reading = Box<dyn Fn(&Timings) -> Duration>;

fn finders() -> Vec<(&'static str, Finder)> {
    let mut finders = vec![("cpu", Finder::new(BackendChoice::Cpu).expect("there is a CPU"))];
    match Finder::new(BackendChoice::Cuda) {
        Ok(gpu) if gpu.description().contains("stand-in") => println!("no kernel timings: the GPU is simulated"),
        Ok(gpu) => finders.push(("cuda", gpu)),
        Err(error) => println!("no kernel timings: {error}"),
    }
    finders
}

fn time_stages(criterion: &mut Criterion, workload: &Workload, backend: &str, finder: &mut Finder) {
    let Workload { box_size, linking_length, .. } = *workload;
    finder.time_kernels();
    let groups = finder.groups(&workload.positions, box_size, linking_length).expect("the search runs");
    let halos = finder.halos(workload.particles(), box_size, linking_length, NP_MIN).expect("the search runs");
    check::groups(workload, &groups);
    check::halos(workload, &groups, &halos, NP_MIN);
    println!("{} on {}: {} halos, checked", workload.name, finder.description(), halos.len());

    let mut readings: Vec<(String, Reading)> = vec![
        ("bin".into(), Box::new(|timings| timings.bin)),
        ("link".into(), Box::new(|timings| timings.link)),
        ("merge".into(), Box::new(|timings| timings.merge)),
        ("reduce".into(), Box::new(|timings| timings.reduce)),
    ];
    for &(name, _) in finder.timings().kernels.iter().filter(|(_, time)| !time.is_zero()) {
        let reading = move |timings: &Timings| timings.kernels.iter().filter(|k| k.0 == name).map(|k| k.1).sum();
        readings.push((format!("kernel {name}"), Box::new(reading)));
    }

    let mut group = criterion.benchmark_group(format!("{backend}/{}", workload.name));
    group.throughput(Throughput::Elements(workload.positions.len() as u64)).sampling_mode(SamplingMode::Flat);
    for (name, reading) in readings {
        let mut once = |_| {
            finder.halos(workload.particles(), box_size, linking_length, NP_MIN).expect("the search runs");
            reading(finder.timings())
        };
        group.bench_function(name, |bencher| bencher.iter_custom(|iterations| (0..iterations).map(&mut once).sum()));
    }
}

fn main() {
    let (warm_up, measurement) = (Duration::from_millis(500), Duration::from_secs(3));
    let mut criterion =
        Criterion::default().sample_size(10).warm_up_time(warm_up).measurement_time(measurement).configure_from_args();
    let mut finders = finders();
    for workload in workloads::all() {
        for (backend, finder) in &mut finders {
            time_stages(&mut criterion, &workload, backend, finder);
        }
    }
    criterion.final_summary();
}
