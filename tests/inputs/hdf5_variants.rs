//! One snapshot as each code writes it gives one catalogue.

use hdf5::{Datatype, File};
use hdf5_sys::h5t;

use crate::common::sample;
use crate::support::hdf5::{Code, Hdf5, edit, group, set, write_virtual};
use crate::support::{Catalogue, Folder, Simulation, assert_mentions};

#[test]
fn every_code_and_storage_gives_the_same_halos() {
    let (folder, simulation) = (Folder::new(), Simulation::sample().with_other_types());
    let reference = folder.find(sample(), "");
    for code in [Code::Gadget2, Code::Gadget4, Code::Arepo, Code::Gizmo, Code::Swift, Code::Eagle] {
        for storage in 0..4 {
            let user_block = if storage == 3 { 1024 } else { 0 };
            let layout =
                Hdf5 { code, double: storage % 2 == 1, chunked: storage == 1, compressed: storage == 2, user_block };
            let stem = folder.join(format!("{code:?}{storage}"));
            // From three files on, some lack the stars.
            layout.write_split(&stem, &simulation, 1 + storage);
            let catalogue = folder.find(&stem, "");
            catalogue.assert_is_sample();
            let same_units = matches!(code, Code::Gadget2 | Code::Gadget4 | Code::Eagle);
            assert!(!same_units || catalogue.rows == reference.rows, "{layout:?}");
        }
    }
    folder.find_on_ranks("Swift2.1.hdf5", "").assert_is_sample();
    assert_mentions(&folder.info("Gizmo0", ""), &["GIZMO", "kpc/h (as the file states)", "Omega_m 0.308", "h 0.678"]);
}

#[test]
fn the_format_is_told_by_content_and_missing_units_by_density() {
    let folder = Folder::new();
    Hdf5::default().write(&folder.join("snap.dat"), &Simulation::sample().scaled(1e3, 1.0, 1.0));
    let catalogue = folder.find("snap.dat", "");
    catalogue.assert_is_sample();
    assert_mentions(&catalogue.log, &["HDF5", "kpc/h (from the mean density)"]);
}

/// Stores a dataset again in a number type that Rust lacks, made from a copy of `T` by `alter`.
fn retype<T: hdf5::H5Type>(file: &File, name: &str, alter: impl FnOnce(i64) -> i32) {
    let (old, element) = (file.dataset(name).unwrap(), Datatype::from_type::<T>().unwrap());
    assert_eq!(hdf5::sync::sync(|| alter(element.id())), 0);
    file.unlink(name).unwrap();
    let new = file.new_dataset_builder().empty_as(&element).shape(old.shape()).create(name).unwrap();
    new.write_raw(&old.read_raw::<T>().unwrap()).unwrap();
}

#[test]
fn ids_of_48_bits_big_endian_values_and_half_precision_are_read() {
    let (folder, mut simulation) = (Folder::new(), Simulation::sample());
    // Halos of one size are ordered by ID, so the high bits show.
    simulation.families[1].ids.iter_mut().for_each(|id| *id <<= 32);
    let path = folder.join("snap.hdf5");
    Hdf5::of(Code::Gadget4).write(&path, &simulation);
    // SAFETY: each call is given a live, modifiable datatype while the library's lock is held.
    edit(&path, |file| unsafe {
        retype::<u64>(file, "PartType1/ParticleIDs", |id| h5t::H5Tset_precision(id, 48) | h5t::H5Tset_size(id, 6));
        retype::<f32>(file, "PartType1/Coordinates", |id| h5t::H5Tset_order(id, h5t::H5T_order_t::H5T_ORDER_BE));
    });
    folder.find(&path, "").assert_is_sample();
    // SAFETY: as above.
    edit(&path, |file| unsafe {
        retype::<f32>(file, "PartType1/Velocities", |id| {
            h5t::H5Tset_fields(id, 15, 10, 5, 0, 10) | h5t::H5Tset_size(id, 2) | h5t::H5Tset_ebias(id, 15)
        });
    });
    folder.find(&path, "").assert_close_to(&Catalogue::expected(), 2e-3);
}

#[test]
fn gadget4_may_store_integer_positions_and_do_without_h() {
    let folder = Folder::new();
    let path = folder.join("snap.hdf5");
    let simulation = Simulation::sample();
    Hdf5::of(Code::Gadget4).write(&path, &simulation.clone().scaled(1.0 / 0.678, 1.0 / 0.678, 1.0));
    edit(&path, |file| {
        set(&group(file, "Parameters"), "HubbleParam", 1.0);
        set(&group(file, "Parameters"), "Hubble", 67.8);
        file.unlink("PartType1/Coordinates").unwrap();
        let steps: Vec<u32> = simulation.families[1].positions.iter().map(|x| (x * 2f64.powi(28)) as u32).collect();
        let dataset = file.new_dataset::<u32>().shape([32768, 3]).create("PartType1/IntCoordinates").unwrap();
        dataset.write_raw(&steps).unwrap();
    });
    folder.find(&path, "").assert_is_sample();
}

#[test]
fn datasets_may_state_their_own_powers_of_a_and_h() {
    let folder = Folder::new();
    let path = folder.join("snap.hdf5");
    Hdf5::of(Code::Eagle).write(&path, &Simulation::sample().scaled(1.0 / 0.678, 1.0 / 0.678, 0.125));
    edit(&path, |file| {
        set(&file.dataset("PartType1/Coordinates").unwrap(), "h-scale-exponent", 0f32);
        set(&file.dataset("PartType1/Velocity").unwrap(), "aexp-scale-exponent", -1f32);
    });
    folder.find(&path, "").assert_is_sample();
}

#[test]
fn a_virtual_file_and_its_pieces_are_one_snapshot() {
    let (folder, simulation) = (Folder::new(), Simulation::sample());
    let stem = folder.join("snap_0001/snap_0001");
    Hdf5 { compressed: true, ..Hdf5::of(Code::Swift) }.write_split(&stem, &simulation, 3);
    write_virtual(&stem, &simulation, 3);
    std::fs::write(folder.join("snap_0001/snap_0001.xmf"), "<Xdmf/>").unwrap();
    for path in ["", "/snap_0001", "/snap_0001.hdf5", "/snap_0001.2.hdf5"] {
        folder.find(format!("snap_0001{path}"), "").assert_is_sample();
    }
    // Under another name, the pieces can only be reached through the library.
    std::fs::copy(stem.with_extension("hdf5"), folder.join("snap_0001/view.hdf5")).unwrap();
    folder.find_on_ranks("snap_0001/view.hdf5", "").assert_is_sample();
    for (snapshot, output) in [("view.hdf5", "snap_0001.1"), ("snap_0001.hdf5", "snap_0001")] {
        folder.refuses(
            format!("snap_0001/{snapshot}"),
            &format!("--format hdf5 --output snap_0001/{output}"),
            &["would replace"],
        );
    }
    std::fs::remove_file(folder.join("snap_0001/snap_0001.1.hdf5")).unwrap();
    for path in ["snap_0001/snap_0001.hdf5", "snap_0001/view.hdf5"] {
        folder.refuses(path, "", &["snap_0001.1.hdf5", "missing"]);
    }
}

#[test]
fn datasets_may_be_links_to_another_file() {
    let folder = Folder::new();
    Hdf5::default().write(&folder.join("data.hdf5"), &Simulation::sample());
    // The decoy has other values at the same offsets.
    Hdf5::default().write(&folder.join("snap.hdf5"), &Simulation::sample().scaled(1.0, 1.0, 2.0));
    edit(&folder.join("snap.hdf5"), |file| {
        file.relink("PartType1", "Decoy").unwrap();
        file.link_external("data.hdf5", "PartType1", "PartType1").unwrap();
    });
    folder.find("snap.hdf5", "").assert_is_sample();
}

#[test]
fn tracers_do_not_stand_in_the_way() {
    let folder = Folder::new();
    let path = folder.join("snap.hdf5");
    Hdf5::of(Code::Arepo).write(&path, &Simulation::sample().with_other_types());
    edit(&path, |file| file.unlink("PartType2/Coordinates").unwrap());
    folder.find(&path, "").assert_is_sample();
    folder.refuses(&path, "--types 2", &["snap.hdf5", "type 2 have no positions"]);
}
