//! The speed and memory of merger trees, on a tiled run and on one ten times as large, beside the matcher's speed.
//!
//! The run is the 16 outputs in `../shared/data/history` or, without them, the four in `tests/data/history`.

#[path = "../matching/memory.rs"]
mod memory;
mod tiling;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use matchmaker::matching;
use matchmaker::trees::{self, Options, Trees, Values};

/// The smaller run has about as many members in all as a catalogue of a 256³ box has.
const TILES: [u64; 2] = [50, 500];

fn history() -> PathBuf {
    let folders =
        ["../shared/data/history", "tests/data/history"].map(|path| Path::new(env!("CARGO_MANIFEST_DIR")).join(path));
    folders.into_iter().find(|folder| folder.is_dir()).expect("the repository has one")
}

fn build(run: &Path) -> Trees {
    trees::build(&[run], &Options::default()).unwrap()
}

/// Each tree's descendants, in an order that tiling does not change.
fn shapes(trees: &Trees) -> Vec<&[i32]> {
    let Values::I32(descendants) = &trees.column("TreeDescendant").unwrap().values else {
        panic!("pointers are int32")
    };
    let mut shapes: Vec<_> = trees.trees.iter().map(|rows| &descendants[rows.clone()]).collect();
    shapes.sort_unstable();
    shapes
}

/// Has criterion time `work`, and returns the members a second of its quickest run.
fn time(criterion: &mut Criterion, name: &str, members: u64, work: impl Fn()) -> f64 {
    let timed = || {
        let start = Instant::now();
        work();
        start.elapsed()
    };
    let mut quickest = timed();
    let mut group = criterion.benchmark_group("trees");
    group.sampling_mode(SamplingMode::Flat).sample_size(10).warm_up_time(Duration::from_millis(1));
    group.measurement_time(Duration::from_secs(1) + 10 * quickest).throughput(Throughput::Elements(members));
    group.bench_function(name, |bencher| bencher.iter(|| quickest = quickest.min(timed())));
    group.finish();
    members as f64 / quickest.as_secs_f64()
}

fn measure(criterion: &mut Criterion, tiles: u64) {
    let (history, folder) = (history(), tempfile::tempdir().unwrap());
    let (one, run) = (build(&history), folder.path());
    let tile = |output: &trees::Output| tiling::write(&history, &output.snapshot, tiles, run).unwrap();
    let members: Vec<_> = one.outputs.iter().map(tile).collect();

    let (all, peak) = memory::with_peak_memory(|| build(run));
    let repeated: Vec<_> =
        shapes(&one).into_iter().flat_map(|shape| std::iter::repeat_n(shape, tiles as usize)).collect();
    assert!(shapes(&all) == repeated, "the tiles' trees are not those of one");
    let (total, rows) = (members.iter().sum(), all.rows());
    let start = Instant::now();
    all.write(run.join("trees.hdf5")).unwrap();
    let writing = start.elapsed().as_secs_f64();
    drop(all);
    let rate = time(criterion, &format!("{tiles}_tiles"), total, || drop(build(run)));

    let last_two = members.len() - 2..members.len();
    let pair: Vec<_> =
        one.outputs[last_two.clone()].iter().map(|output| run.join(output.catalogue.file_name().unwrap())).collect();
    let mut options = matching::Options::default();
    options.allow_different_redshifts = true;
    let match_them = || drop(matching::match_runs(&pair, &options).unwrap());
    let matchers = time(criterion, &format!("{tiles}_tiles_matcher"), members[last_two].iter().sum(), match_them);

    let peak = peak.map_or("unknown".to_owned(), |peak| format!("{peak:.0} MB"));
    println!("{tiles} tiles: {} outputs, {rows} subhalos, {total} members, peak memory {peak}", members.len());
    println!("{tiles} tiles: {writing:.3} s more to write the file through to the disk");
    println!(
        "{tiles} tiles: at best {:.0} M members/s, {:.2} of the matcher's {:.0} M",
        rate / 1e6,
        rate / matchers,
        matchers / 1e6
    );
}

fn trees(criterion: &mut Criterion) {
    TILES.into_iter().for_each(|tiles| measure(criterion, tiles));
}

criterion_group!(benches, trees);
criterion_main!(benches);
