//! One snapshot in every binary variant gives one catalogue.

use crate::common::sample;
use crate::support::binary::{Binary, offset, patch};
use crate::support::{Catalogue, Folder, Simulation, assert_mentions};

#[test]
fn every_layout_gives_the_same_bytes() {
    let (folder, simulation) = (Folder::new(), Simulation::sample().with_other_types());
    let reference = folder.find(sample(), "");
    reference.assert_is_sample();
    for bits in 0..32 {
        let [labelled, big_endian, double_positions, double_rest, long_ids] =
            [1, 2, 4, 8, 16].map(|bit| bits & bit > 0);
        let gadget4_types = (bits % 3 == 0).then_some(6);
        let layout = Binary {
            labelled,
            big_endian,
            double_positions,
            double_rest,
            long_ids,
            gadget4_types,
            ..Binary::default()
        };
        let stem = folder.join(format!("snap{bits}"));
        layout.write_split(&stem, &simulation, 1 + bits % 5);
        assert!(folder.find(&stem, "").rows == reference.rows, "{layout:?}");
    }
}

#[test]
fn ranks_share_out_pieces_and_types() {
    let (folder, mut simulation) = (Folder::new(), Simulation::sample());
    let rest = simulation.piece(1, 2);
    simulation.families = simulation.piece(0, 2);
    simulation.families[2] = rest[1].clone();
    simulation.families[2].individual = true;
    Binary { big_endian: true, ..Binary::default() }.write_split(&folder.join("snap"), &simulation, 5);
    folder.find_on_ranks("snap", "--types dm,2").assert_is_sample();
}

#[test]
fn a_gadget4_header_may_have_two_types() {
    let folder = Folder::new();
    Binary { gadget4_types: Some(2), ..Binary::default() }.write_split(&folder.join("snap"), &Simulation::sample(), 2);
    folder.find("snap", "").assert_is_sample();
    assert_mentions(
        &folder.info("snap", "--hubble 0.7"),
        &["GADGET-4's header", "2 files", "Omega_m unknown", "h 0.7"],
    );
}

#[test]
fn junk_and_lgadget_high_words_are_ignored() {
    let folder = Folder::new();
    let path = folder.join("snap");
    Binary::default().write(&path, &Simulation::sample());
    patch(&path, offset::HIGH_WORDS, &[0xab; 88]);
    patch(&path, offset::TOTALS + 8, &2u32.to_le_bytes());
    folder.find(&path, "").assert_is_sample();
}

#[test]
#[cfg_attr(unoptimised, ignore = "slow")]
fn blocks_too_large_for_their_markers_are_read() {
    let (folder, simulation) = (Folder::new(), Simulation::sample());
    // With 2³⁰ particles in all, every block's size is 0 modulo 2³².
    for hollow_gas in [200_000_000, 400_000_000, (1 << 30) - 32768, 3_000_000_000] {
        for oversized_marker in [None, Some(0), Some(i32::MAX as u32)] {
            for (labelled, double) in [(false, false), (false, true), (true, false), (true, true)] {
                let (double_positions, double_rest) = (double, double);
                let layout = Binary {
                    hollow_gas,
                    oversized_marker,
                    labelled,
                    double_positions,
                    double_rest,
                    ..Binary::default()
                };
                layout.write(&folder.join("snap"), &simulation);
                println!("{layout:?}");
                folder.find("snap", "").assert_is_sample();
            }
        }
    }
}

#[test]
fn kiloparsecs_are_told_from_megaparsecs() {
    let folder = Folder::new();
    let path = folder.join("snap");
    Binary::default().write(&path, &Simulation::sample().scaled(1e3, 1.0, 1.0));
    for omega_matter in [0.308f64, 0.0] {
        patch(&path, offset::OMEGA_MATTER, &omega_matter.to_le_bytes());
        let catalogue = folder.find(&path, "");
        catalogue.assert_is_sample();
        assert_mentions(&catalogue.log, &["kpc/h (from the mean density)"]);
    }
}

#[test]
fn units_that_the_density_cannot_tell_are_asked_for() {
    let folder = Folder::new();
    Binary::default().write(&folder.join("snap"), &Simulation::sample().scaled(1e3, 1e10, 1e5));
    folder.refuses("snap", "", &["fits neither Mpc/h nor kpc/h", "--length-unit", "--mass-unit"]);
    folder.refuses("snap", "--length-unit kpc/h --mass-unit Msun/h", &["faster than light"]);
    folder.find("snap", "--length-unit kpc/h --mass-unit Msun/h --velocity-unit cm/s").assert_is_sample();

    Binary::default().write(&folder.join("snap"), &Simulation::sample().scaled(1.0 / 0.678, 1.0 / 0.678, 1.0));
    folder.find("snap", "--length-unit Mpc --mass-unit 1e10Msun").assert_is_sample();
}

#[test]
fn a_nearly_empty_box_has_the_unit_that_its_size_and_mass_allow() {
    let folder = Folder::new();
    // The sample's box is 16 Mpc/h. The last is a thin subsample of 1.6 Gpc/h.
    for (length, mass, unit) in
        [(1.0, 1e-4, "Mpc/h"), (1e3, 1e-4, "kpc/h"), (3750.0, 1e-4, "kpc/h"), (1e2, 1e2, "Mpc/h")]
    {
        Binary::default().write(&folder.join("snap"), &Simulation::sample().scaled(length, mass, 1.0));
        assert_mentions(&folder.info("snap", ""), &["warning", &format!("taking {unit}"), "--length-unit"]);
    }
}

#[test]
fn velocities_can_be_scaled_by_other_rules() {
    let folder = Folder::new();
    for (rule, stored_over_gadget) in [("gadget", 1.0), ("peculiar", 0.5), ("MatchMaker", 0.25)] {
        Binary::default().write(&folder.join("snap"), &Simulation::sample().scaled(1.0, 1.0, stored_over_gadget));
        folder.find("snap", &format!("--velocity-scaling {rule}")).assert_is_sample();
    }
}

#[test]
fn positions_beyond_the_box_are_wrapped() {
    let (folder, mut simulation) = (Folder::new(), Simulation::sample());
    for (index, x) in simulation.families[1].positions.iter_mut().enumerate() {
        *x += 16.0 * [0.0, 1.0, -1.0, 0.0, 3.0][index % 5];
    }
    Binary { double_positions: true, ..Binary::default() }.write(&folder.join("snap"), &simulation);
    folder.find("snap", "").assert_is_sample();
}

#[test]
fn a_missing_box_size_is_asked_for_in_the_right_unit() {
    let folder = Folder::new();
    let simulation = Simulation { box_size: 0.0, ..Simulation::sample().scaled(1e3, 1.0, 1.0) };
    Binary::default().write(&folder.join("snap"), &simulation);
    folder.refuses("snap", "", &["snap", "--box-size"]);
    folder.refuses("snap", "--box-size 16", &["far beyond the box"]);
    folder.find("snap", "--box-size 16000").assert_is_sample();
}

#[test]
fn individual_masses_weight_the_centre() {
    let (folder, mut simulation) = (Folder::new(), Simulation::sample().thinned(2));
    let pair = &mut simulation.families[1];
    (pair.positions, pair.velocities) = (vec![4.0, 4.0, 4.0, 5.0, 4.0, 4.0], vec![100.0, 0.0, 0.0, 500.0, 0.0, 0.0]);
    (pair.masses, pair.individual) = (vec![3000.0, 1000.0], true);
    Binary::default().write(&folder.join("snap"), &simulation);
    let Catalogue { rows, .. } = folder.find("snap", "--np-min 2");
    assert_eq!([rows[0][2], rows[0][3], rows[0][9]], [4e13, 4.25, 200.0]);
}

#[test]
fn a_box_that_the_particles_do_not_fill_suggests_a_linking_length() {
    let folder = Folder::new();
    Binary::default().write(&folder.join("snap"), &Simulation::sample().scaled(1.0, 0.01, 1.0));
    assert_mentions(&folder.find("snap", "").log, &["warning", "zoom", "--linking-length"]);
    assert!(!folder.find("snap", "--linking-length 0.1").log.contains("zoom"));
}

#[test]
fn info_tells_what_was_detected() {
    let folder = Folder::new();
    let layout = Binary { labelled: true, big_endian: true, ..Binary::default() };
    layout.write_split(&folder.join("snap"), &Simulation::sample().with_other_types(), 3);
    let facts = ["format 2, big-endian, 3 files", "16 Mpc/h", "z = 3.0", "Omega_m 0.308", "0.5 Mpc/h", "MB"];
    let report = folder.info("snap.1", "");
    assert_mentions(&report, &facts);
    assert_mentions(&report, &["100 particles with individual masses", "32768 particles of 1.06828e10 Msun/h"]);
}

#[cfg(not(feature = "hdf5"))]
#[test]
fn an_hdf5_file_names_the_missing_feature() {
    let folder = Folder::new();
    std::fs::write(folder.join("snap.hdf5"), b"\x89HDF\r\n\x1a\n").unwrap();
    folder.refuses("snap", "", &["snap.hdf5", "`hdf5` feature"]);
}
