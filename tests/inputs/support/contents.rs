//! Holding what is read from a snapshot to the particles that were written.

use std::path::Path;

use matchmaker::{FindOptions, Snapshot};

use super::{Family, Simulation};

/// A zoom with gas, stars and black holes, made of the sample's particles so that no two rows are alike. Its dark
/// matter spans more than one block of rows.
pub fn hydro_zoom() -> Simulation {
    let mut simulation = Simulation::sample();
    let all = simulation.families[1].clone();
    let part = |rows: std::ops::Range<usize>, mass: f64, spread: f64| {
        let masses = rows.clone().map(|row| mass + spread * (row % 5) as f64).collect();
        Family { masses, individual: spread > 0.0, ..all.chosen(rows) }
    };
    simulation.families = [
        part(0..300, 0.1, 0.01),
        part(300..17_300, 0.5, 0.0),
        part(17_300..17_800, 4.0, 7.0),
        Family::default(),
        part(18_000..18_200, 0.05, 0.01),
        part(19_000..19_007, 0.3, 0.1),
    ];
    simulation
}

#[track_caller]
pub fn read(path: &Path, kind: usize, options: &[(&str, &str)]) -> Snapshot {
    let kind = kind.to_string();
    Snapshot::read_with(path, &FindOptions::new(&[options, &[("types", &kind)]].concat()).unwrap()).unwrap()
}

/// Checks all but the IDs, which are returned.
#[track_caller]
pub fn assert_matter(read: Snapshot, simulation: &Simulation, kind: usize) -> Vec<u64> {
    let (family, side) = (&simulation.families[kind], simulation.box_size);
    let close = |found: f64, expected: f64| (found - expected).abs() <= 2e-6 * expected.abs();
    assert_eq!(read.ids.len(), family.ids.len(), "type {kind}");
    assert!(
        close(read.box_size, side) && close(read.redshift, simulation.redshift()),
        "{} {}",
        read.box_size,
        read.redshift
    );
    for (found, expected) in read.positions.as_flattened().iter().zip(&family.positions) {
        assert!((found - expected + 1e-4).rem_euclid(side) < 2e-4, "type {kind}: {found} is not {expected}");
    }
    for (&found, &expected) in read.velocities.as_flattened().iter().zip(&family.velocities) {
        assert!(close(found.into(), expected), "type {kind}: {found} km/s is not {expected}");
    }
    for (&found, &expected) in read.masses.iter().cycle().zip(&family.masses) {
        assert!(close(found, 1e10 * expected), "type {kind}: {found} Msun/h is not {expected}e10");
    }
    read.ids
}

#[track_caller]
pub fn assert_holds(path: &Path, simulation: &Simulation, types: &[usize]) {
    for &kind in types {
        assert!(assert_matter(read(path, kind, &[]), simulation, kind) == simulation.families[kind].ids, "type {kind}");
    }
}

/// A number's bytes, given little-endian.
pub fn ordered<const N: usize>(mut bytes: [u8; N], big_endian: bool) -> [u8; N] {
    if big_endian {
        bytes.reverse();
    }
    bytes
}

pub fn edit(path: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = std::fs::read(path).unwrap();
    change(&mut bytes);
    std::fs::write(path, bytes).unwrap();
}

#[track_caller]
pub fn replace(path: &Path, from: &str, to: &str) {
    let text = std::fs::read_to_string(path).unwrap();
    assert!(text.contains(from), "{from:?} is not in {}", path.display());
    std::fs::write(path, text.replacen(from, to, 1)).unwrap();
}
