//! Matching speed and memory, on made-up catalogues like those of a 256³ box and of one 8 times as large.
//!
//! `MATCHMAKER_BENCH_CATALOGUE_A` and `MATCHMAKER_BENCH_CATALOGUE_B` name two of our HDF5 catalogues to use instead.

#[allow(dead_code, reason = "the benchmark needs only one of the layouts")]
#[path = "../../tests/matching/layouts.rs"]
mod layouts;
mod memory;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use layouts::{Layout, Snapshot};
use matchmaker::matching::{self, Options, Table};
use memory::with_peak_memory;

/// The halos of 20 particles or more in a 64³ simulation at z = 0, and their members.
const TILE_HALOS: u64 = 654;
const TILE_MEMBERS: u64 = 118_082;

/// A power law close to that simulation's mass function, largest first.
fn tile_sizes() -> Vec<u64> {
    let size = |rank: u64| (20.0 * ((TILE_HALOS + 4) as f64 / (rank + 4) as f64).powf(1.2)) as u64;
    let mut sizes: Vec<_> = (1..=TILE_HALOS).map(size).collect();
    sizes[0] += TILE_MEMBERS - sizes.iter().sum::<u64>();
    sizes
}

/// Sparse 64-bit IDs in no order, different for each group and member.
fn id(group: u64, member: u64) -> u64 {
    let spread = (group << 20 | member).wrapping_mul(0xd134_2543_de82_ef95);
    spread ^ spread >> 29
}

/// Neighbouring groups have the same size, and change places in the twin.
fn partner(group: u64) -> u64 {
    group ^ 1
}

/// Writes two catalogues, and returns their paths and the pairs that they have.
fn write_twins(tiles: u64, folder: &std::path::Path) -> ([PathBuf; 2], Vec<Vec<i64>>) {
    let sizes = tile_sizes();
    let groups = || (0..TILE_HALOS * tiles).map(|group| (group, sizes[(group / tiles) as usize]));
    let write =
        |snapshot: Snapshot, tag: &str| snapshot.write(Layout::Own, folder, tag).join(format!("halos_{tag}.hdf5"));
    let first =
        write(Snapshot::dark(groups().map(|(group, size)| (0..size).map(move |member| id(group, member)))), "a");
    // The twin has its members in the opposite order, and a stranger in place of every tenth.
    let twin_members = |(group, size): (u64, u64)| {
        (0..size).rev().map(move |member| id(partner(group), if member % 10 == 0 { member + size } else { member }))
    };
    let second = write(Snapshot::dark(groups().map(twin_members)), "b");
    let eligible = groups().filter(|&(_, size)| size >= Options::default().n_bound as u64);
    ([first, second], eligible.map(|(group, _)| vec![group as i64, partner(group) as i64]).collect())
}

fn run(catalogues: &[PathBuf; 2]) -> Table {
    matching::match_runs(catalogues, &Options::default()).unwrap().pop_first().unwrap().1
}

/// The pairs, found with the second catalogue as the reference.
fn pairs_in_reverse([first, second]: &[PathBuf; 2]) -> Vec<Vec<i64>> {
    let mut pairs: Vec<_> =
        run(&[second.clone(), first.clone()]).rows().iter().map(|row| vec![row[1], row[0]]).collect();
    pairs.sort();
    pairs
}

fn measure(criterion: &mut Criterion, name: &str, catalogues: &[PathBuf; 2], expected: &[Vec<i64>]) {
    let count = |path| hdf5::File::open(path)?.group("Header")?.attr("Nids_Total")?.read_raw::<u64>();
    let members: u64 = catalogues.iter().map(|path| count(path).unwrap()[0]).sum();
    let ((table, seconds), peak) = with_peak_memory(|| {
        let start = Instant::now();
        (run(catalogues), start.elapsed().as_secs_f64())
    });
    assert!(!table.columns[1].no_better_than_chance && !expected.is_empty(), "these catalogues are not twins");
    assert!(table.rows() == expected, "the pairs are wrong");
    let (rate, peak) =
        (members as f64 / seconds / 1e6, peak.map_or("unknown".to_owned(), |peak| format!("{peak:.0} MB")));
    println!("{name}: {} pairs, {members} members in both catalogues", expected.len());
    println!("{name}: first run {seconds:.3} s, {rate:.0} M members/s, peak memory {peak}");

    let mut group = criterion.benchmark_group("match");
    group
        .sampling_mode(SamplingMode::Flat)
        .sample_size(10)
        .measurement_time(Duration::from_secs_f64(5.0 + 10.0 * seconds));
    group.throughput(Throughput::Elements(members)).bench_function(name, |bencher| bencher.iter(|| run(catalogues)));
    group.finish();
}

fn matching(criterion: &mut Criterion) {
    match ["MATCHMAKER_BENCH_CATALOGUE_A", "MATCHMAKER_BENCH_CATALOGUE_B"].map(std::env::var_os) {
        [Some(first), Some(second)] => {
            let catalogues = [first.into(), second.into()];
            measure(criterion, "given", &catalogues, &pairs_in_reverse(&catalogues));
        }
        [None, None] => {
            for tiles in [64, 512] {
                let folder = tempfile::tempdir().unwrap();
                let (catalogues, pairs) = write_twins(tiles, folder.path());
                measure(criterion, &format!("{}_halos", tiles * TILE_HALOS), &catalogues, &pairs);
            }
        }
        _ => panic!("set both MATCHMAKER_BENCH_CATALOGUE_A and MATCHMAKER_BENCH_CATALOGUE_B, or neither"),
    }
}

criterion_group!(benches, matching);
criterion_main!(benches);
