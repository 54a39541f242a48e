//! The speed and memory of `matchmaker history` on one thread, on a tiled run and on one ten times as large.
//!
//! The run is `../shared/data/infall` or, without it, `tests/data/history`. With `KEEP_TILES=FOLDER` the snapshots stay
//! there, for timing another code on them.

#[path = "../../tests/history/snapshots.rs"]
mod snapshots;

use std::path::{Path, PathBuf};
use std::process::Command;

use matchmaker::{Tracks, Values};
use snapshots::{Particle, Snapshot};

/// Along each axis. The larger has 12.7 times the particles.
const TILINGS: [u64; 2] = [3, 7];
/// The two are compared on this many outputs, since each of the larger's takes 700 MB.
const FEW: usize = 3;

/// The `last` ones.
fn outputs(last: usize) -> Vec<PathBuf> {
    let folders =
        ["../shared/data/infall", "tests/data/history"].map(|path| Path::new(env!("CARGO_MANIFEST_DIR")).join(path));
    let entries = folders.iter().find_map(|folder| folder.read_dir().ok()).expect("the repository has one");
    let is_snapshot =
        |path: &PathBuf| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"snapshot_"));
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).filter(is_snapshot).collect();
    paths.sort();
    paths.split_off(paths.len().saturating_sub(last))
}

/// A particle that crosses the face of the box goes on into the next tile.
fn write_tiled(side: u64, last: usize, folder: &Path) {
    let mut unwrapped: Vec<Option<[f64; 3]>> = Vec::new();
    for path in outputs(last) {
        let mut snapshot = Snapshot::read(&path);
        let (length, count) = (snapshot.box_size, snapshot.particles.len() as u64);
        unwrapped.resize(count as usize + 1, None);
        let mut tiled = Vec::new();
        for particle in &snapshot.particles {
            let (now, place) = (particle.position.map(f64::from), &mut unwrapped[particle.id as usize]);
            let before = place.unwrap_or(now);
            let here =
                *place.insert([0, 1, 2].map(|axis| now[axis] - length * ((now[axis] - before[axis]) / length).round()));
            for tile in 0..side.pow(3) {
                let cell = [tile % side, tile / side % side, tile / side / side];
                let position = [0, 1, 2]
                    .map(|axis| (here[axis] + length * cell[axis] as f64).rem_euclid(length * side as f64) as f32);
                tiled.push(Particle { id: particle.id + tile * count, position, ..*particle });
            }
        }
        tiled.sort_by_key(|particle| (particle.id - 1) / count);
        (snapshot.particles, snapshot.box_size) = (tiled, length * side as f64);
        snapshot.write(folder);
    }
}

/// Returns the bound particles of the last output for each tile, and the time that a particle takes at each output.
fn measure(side: u64, last: usize) -> (f64, f64) {
    let folder = tempfile::tempdir().unwrap();
    let run = std::env::var_os("KEEP_TILES")
        .map_or(folder.path().to_owned(), PathBuf::from)
        .join(format!("tiled_{side}_{}", outputs(last).len()));
    write_tiled(side, last, &run);
    let mut command = Command::new(env!("CARGO_BIN_EXE_matchmaker"));
    command.args(["history", "--threads", "1", "--backend", "cpu", "--snapshot"]).arg(run);
    let timings = folder.path().join("timings.json");
    let output =
        command.arg("--output").arg(folder.path().join("tracks")).arg("--timings").arg(&timings).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    let timings: serde_json::Value = serde_json::from_slice(&std::fs::read(timings).unwrap()).unwrap();
    let number = |pointer: &str| timings.pointer(pointer).and_then(serde_json::Value::as_f64).unwrap();
    let (seconds, particles) = (number("/seconds/total"), number("/particles"));
    let (each, bytes) =
        (seconds / particles * 1e9, number("/peak_memory_bytes") / particles * number("/snapshots/done"));
    let done = number("/snapshots/done");
    println!(
        "{side}³ tiles, {done} outputs: {seconds:.2} s, {each:.0} ns a particle and output, and {bytes:.1} B a particle"
    );

    let last = outputs(1).pop().unwrap().file_name().unwrap().to_str().unwrap().replace("snapshot", "tracks");
    let tracks = Tracks::read(folder.path().join(last)).unwrap();
    let Values::I64(bound) = &tracks.column("Nbound").unwrap().values else { panic!("counts are int64") };
    (bound.iter().sum::<i64>() as f64 / side.pow(3) as f64, each)
}

fn main() {
    // `cargo test --all-targets` runs this too, without that flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    let checked = |side: u64, last: usize| {
        let ((in_one, _), (bound, each)) = (measure(1, last), measure(side, last));
        assert!((bound / in_one - 1.0).abs() < 0.01, "a tile binds {bound} particles, and the run itself {in_one}");
        each
    };
    checked(TILINGS[0], usize::MAX);
    let [smaller, larger] = TILINGS.map(|side| checked(side, FEW));
    println!("a particle of the larger costs {:.2} times as much", larger / smaller);
}
