//! Any bytes as a binary snapshot of one or two files are refused, or read in full into finite values.
#![no_main]

use matchmaker_fuzz::saved;
use matchmaker_fuzz::snapshot::{Options, Snapshot};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (first, second) = bytes.split_at(bytes.windows(4).position(|word| word == b"NEXT").unwrap_or(bytes.len()));
    saved("snap.1", second.get(4..).unwrap_or_default());
    let stem = saved("snap.0", first).with_extension("");
    let Ok(opened) = Snapshot::open(&stem.into(), &Options::default(), &[0, 1]) else { return };

    // As on its way to another rank, which a NaN would not survive.
    let snapshot: Snapshot = serde_json::from_str(&serde_json::to_string(&opened).unwrap()).unwrap();
    let header = snapshot.header();
    assert!(header.box_size > 0.0 && header.scale_factor > 0.0);
    let rows: u64 = header.counts.iter().sum();
    assert!(rows * 24 <= bytes.len() as u64);
    let _ = snapshot.read_bystanders(&[0, 1, 2, 3, 4, 5, 6], 0..rows, &|_| {});
    let _ = snapshot.visit_internal_energies(&[0], 0..header.counts[0], &|_, energies| {
        assert!(energies.iter().all(|&energy| energy >= 0.0 && energy.is_finite()));
    });
    if let Ok(particles) = snapshot.read(&[0, 1, 2, 3, 4, 5, 6], 0..rows, &|_| {}) {
        assert!(particles.velocities.as_flattened().iter().all(|v| v.abs() < 3e5));
        assert!((0..rows as usize).map(|row| particles.masses.of(row)).all(|mass| mass > 0.0 && mass.is_finite()));
    }
});
