//! A snapshot may lack what the job does not need.

use crate::support::binary::{Binary, offset, patch};
use crate::support::{Catalogue, Folder, Simulation, assert_mentions};

/// Halos of one size are ordered by ID, so the IDs are made to rise with the rows.
fn in_order_of_ids() -> Simulation {
    let mut simulation = Simulation::sample();
    let family = &simulation.families[1];
    let mut rows: Vec<usize> = (0..family.ids.len()).collect();
    rows.sort_by_key(|&row| family.ids[row]);
    simulation.families[1] = family.chosen(rows.into_iter());
    simulation
}

#[test]
fn rows_stand_in_for_a_missing_block_of_ids() {
    let folder = Folder::new();
    // With individual masses for all, that block has the very size of the IDs'.
    for (labelled, individual, others) in
        [(false, false, false), (false, true, false), (false, false, true), (true, true, true)]
    {
        let mut simulation = if others { in_order_of_ids().with_other_types() } else { in_order_of_ids() };
        simulation.families[1].individual = individual;
        Binary { labelled, without_ids: true, ..Binary::default() }.write_split(&folder.join("snap"), &simulation, 3);
        let catalogue = folder.find("snap", "");
        catalogue.assert_close_to(&Catalogue::expected(), 2e-5);
        assert_mentions(&catalogue.log, &["warning", "no IDs", "rows stand in"]);
    }
    folder.find_on_ranks("snap", "");
}

#[test]
fn ids_are_not_taken_for_masses_nor_missed_in_one_piece() {
    let (folder, mut simulation) = (Folder::new(), Simulation::sample().thinned(600));
    Binary::default().write_split(&folder.join("snap"), &simulation, 2);
    Binary { without_ids: true, ..Binary::default() }.write_split(&folder.join("other"), &simulation, 2);
    std::fs::rename(folder.join("other.1"), folder.join("snap.1")).unwrap();
    folder.refuses("snap", "", &["snap.1", "no IDs"]);

    simulation.families[1].individual = true;
    Binary { without_masses: true, ..Binary::default() }.write(&folder.join("lone"), &simulation);
    folder.refuses("lone", "", &["type 1 have no masses"]);
}

#[test]
fn faults_of_other_types_matter_only_when_those_are_asked_for() {
    let (folder, simulation) = (Folder::new(), Simulation::sample().with_other_types());
    for labelled in [true, false] {
        Binary { labelled, without_masses: true, ..Binary::default() }.write(&folder.join("snap"), &simulation);
        folder.find("snap", "").assert_is_sample();
        folder.refuses("snap", "--attach gas", &["type 0 have no masses"]);
    }
    patch(&folder.join("snap"), offset::DM_MASS + 8, &f64::NAN.to_le_bytes());
    patch(&folder.join("snap"), offset::TOTALS + 16, &1u32.to_le_bytes());
    folder.find("snap", "").assert_is_sample();
    folder.refuses("snap", "--types 1,2", &["type 2 a mass of NaN"]);
    folder.refuses("snap", "--attach 4", &["total is 1"]);
}

#[test]
fn a_second_header_is_skipped() {
    let folder = Folder::new();
    Binary { second_header: true, ..Binary::default() }.write(&folder.join("run/snap"), &Simulation::sample());
    folder.find("run", "").assert_is_sample();
}

#[cfg(feature = "hdf5")]
#[test]
#[cfg_attr(unoptimised, ignore = "slow")]
fn a_catalogue_records_that_rows_stand_in_for_all_ids_if_one_type_has_none() {
    use crate::support::hdf5::{Code, Hdf5, edit};
    let (folder, mut simulation) = (Folder::new(), Simulation::sample());
    simulation.families[0] = simulation.families[1].clone();
    Hdf5::of(Code::Arepo).write(&folder.join("snap.hdf5"), &simulation);
    edit(&folder.join("snap.hdf5"), |file| file.unlink("PartType0/ParticleIDs").unwrap());
    for (flags, recorded) in [("", false), ("--attach gas", true)] {
        let (ids, _) = folder.dataset("snap.hdf5", flags, "IDs/ID");
        let distinct: std::collections::BTreeSet<u64> = ids.iter().map(|&id| id as u64).collect();
        assert_eq!(distinct.len(), ids.len());
        let catalogue = hdf5::File::open(folder.join("halos.hdf5")).unwrap();
        let records = |group| catalogue.group(group).unwrap().attr("RowsStandInForIDs").is_ok();
        assert_eq!(records("Header") || records("Parameters"), recorded);
    }
}
