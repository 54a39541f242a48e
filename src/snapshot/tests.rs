//! What no catalogue shows directly: internal energies, softenings, the numbering of rows, and a run's outputs.

use std::path::Path;
use std::sync::Mutex;

use super::rows::stream::Visitor;
use super::{Options, Snapshot, outputs_in};
use crate::Result;

const MPC: f64 = 3.085678e24;

fn collected<T: Copy + Default + Send>(len: usize, visit: impl FnOnce(Visitor<'_, T>) -> Result<()>) -> Vec<T> {
    let all = Mutex::new(vec![T::default(); len]);
    visit(&|first, block| all.lock().unwrap()[first..][..block.len()].copy_from_slice(block)).unwrap();
    all.into_inner().unwrap()
}

/// Two gas and three dark matter particles without IDs, at a = 1/4 with h = 1/2, and these further attributes.
fn write(path: &Path, attributes: &[(&str, &str, &[f64])]) {
    let file = hdf5::File::create(path).unwrap();
    for (kind, rows) in [(0, 2), (1, 3)] {
        for name in ["Coordinates", "Velocities"] {
            let dataset = file.new_dataset::<f32>().shape([rows, 3]).create(format!("PartType{kind}/{name}").as_str());
            dataset.unwrap().write_raw(&vec![0.5; 3 * rows]).unwrap();
        }
    }
    let energies = file.new_dataset_builder().with_data(&[10f32, 20.0]).create("PartType0/InternalEnergy").unwrap();
    let usual: [(&str, &str, &[f64]); 4] = [
        ("Header", "MassTable", &[1.0, 1.0]),
        ("Header", "Redshift", &[3.0]),
        ("Header", "BoxSize", &[1.0]),
        ("Header", "HubbleParam", &[0.5]),
    ];
    for &(owner, name, values) in usual.iter().chain(attributes) {
        let group = || file.group(owner).or_else(|_| file.create_group(owner)).unwrap();
        let builder = if owner.is_empty() { energies.new_attr_builder() } else { group().new_attr_builder() };
        builder.with_data(values).create(name).unwrap();
    }
}

fn with(attributes: &[(&str, &str, &[f64])], check: impl FnOnce(Snapshot)) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("snap.hdf5");
    write(&path, attributes);
    check(Snapshot::open(&path.into(), &Options::default(), &[1]).unwrap());
}

#[test]
fn internal_energies_are_physical_and_only_of_gas() {
    let swift = ("Units", "Unit length in cgs (U_L)", &[MPC][..]);
    for (attributes, factor) in [
        (&[("Header", "UnitVelocity_in_cm_per_s", &[1e6][..])][..], 100.0),
        (&[swift], 16.0),
        (&[swift, ("", "a-scale exponent", &[-1.0])], 4.0),
        (&[swift, ("", "a-scale exponent", &[-2.0]), ("", "Value stored as physical", &[1.0])], 1.0),
        (&[("Header", "Flag_Entropy_ICs", &[1.0])], 0.0),
    ] {
        with(attributes, |snapshot| {
            assert_eq!(snapshot.has_internal_energy(), factor > 0.0);
            let energies = collected(3, |visit| snapshot.visit_internal_energies(&[1, 0], 2..5, visit));
            assert_eq!(energies, [0.0, 10.0 * factor, 20.0 * factor], "{attributes:?}");
        });
    }
}

#[test]
fn rows_that_stand_in_for_ids_differ_between_types() {
    with(&[], |snapshot| {
        assert_eq!(collected(2, |visit| snapshot.visit_ids(&[0], 0..2, visit)), [0, 1]);
        assert_eq!(collected(2, |visit| snapshot.visit_ids(&[1], 1..3, visit)), [3, 4]);
    });
}

#[test]
fn softenings_are_comoving_and_plummer_equivalent() {
    let in_kpc = ("Parameters", "UnitLength_in_cm", &[MPC / 1e3][..]);
    let gadget4 = [
        in_kpc,
        ("Parameters", "Hubble", &[0.1]),
        ("Parameters", "SofteningClassOfPartType1", &[2.0]),
        ("Parameters", "SofteningComovingClass2", &[50.0]),
        ("Parameters", "SofteningMaxPhysClass2", &[10.0]),
    ];
    let eagle = [in_kpc, ("RuntimePars", "SofteningHalo", &[40.0]), ("RuntimePars", "SofteningHaloMaxPhys", &[20.0])];
    let gizmo = [
        ("Header", "UnitLength_In_CGS", &[2.0 * MPC][..]),
        ("Header", "Kernel_Function_ID", &[6.0]),
        ("Header", "Fixed_ForceSoftening_Keplerian_Kernel_Extent", &[0.0, 0.12]),
    ];
    let swift = [
        ("Units", "Unit length in cgs (U_L)", &[MPC][..]),
        ("InternalCodeUnits", "Unit length in cgs (U_L)", &[MPC / 1e3]),
        ("GravityScheme", "Comoving DM softening length (Plummer equivalent)  [internal units]", &[99.0]),
        ("GravityScheme", "Maximal physical DM softening length (Plummer equivalent) [internal units]", &[20.0]),
    ];
    for attributes in [&gadget4[..], &eagle, &gizmo, &swift] {
        with(attributes, |snapshot| {
            let [gas, dark_matter, ..] = snapshot.header().softenings;
            assert!(gas.is_none() && (dark_matter.unwrap() - 0.04).abs() < 1e-12, "{dark_matter:?}, {attributes:?}");
        });
    }
}

#[test]
#[ignore = "needs ../shared"]
fn real_files_give_their_softenings_and_energies() {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    let open = |path: &str| Snapshot::open(&data.join(path).into(), &Options::default(), &[1]).unwrap();
    for (path, softening) in [("twin_hydro/snapdir_002", 1.0 / 60.0), ("arepo", 0.02), ("swift", 0.025 * 0.678)] {
        assert!((open(path).header().softenings[1].unwrap() / softening - 1.0).abs() < 1e-6, "{path}");
    }
    let in_piece = |piece| {
        let file = hdf5::File::open(data.join(format!("twin_hydro/snapdir_002/snapshot_002.{piece}.hdf5"))).unwrap();
        file.dataset("PartType0/InternalEnergy").unwrap().read_raw::<f32>().unwrap()
    };
    let stored = [in_piece(0), in_piece(1)].concat();
    let energies =
        |path, rows| collected(rows, |visit| open(path).visit_internal_energies(&[0], 0..rows as u64, visit));
    assert!(energies("twin_hydro/snapdir_002", 32768) == stored);

    // The sixth record of the first binary piece, in double precision.
    let bytes = std::fs::read(data.join("twin_hydro/binary/snapshot_002.0")).unwrap();
    let block = bytes[2_116_548..][..8 * 17668].as_chunks().0.iter().map(|&value| f64::from_le_bytes(value) as f32);
    assert!(energies("twin_hydro/binary", 17668).into_iter().eq(block));
}

#[test]
fn a_runs_outputs_are_listed_by_number() {
    let listed = |names: &[&str]| {
        let folder = tempfile::tempdir().unwrap();
        for path in names.iter().map(|name| folder.path().join(name)) {
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            write(&path, &[("Header", "NumFilesPerSnapshot", &[1.0])]);
        }
        hdf5::File::create(folder.path().join("fof_tab_003.hdf5")).unwrap().create_group("Group").unwrap();
        outputs_in(folder.path())
            .map(|outputs| outputs.into_iter().filter_map(|output| output.number).collect::<Vec<_>>())
    };
    let mixed = ["snap_10.hdf5", "snapdir_9/snap_9.0.hdf5", "ics_128.hdf5", "snapshot_028_z0/snap_028_z000p101.hdf5"];
    assert_eq!(listed(&mixed).unwrap(), ["9", "10", "028"]);
    assert_eq!(listed(&["run_64.00100", "run_64.00020.0"]).unwrap(), ["00020", "00100"]);
    assert_eq!(listed(&["001/dm.hdf5", "000/dm.hdf5"]).unwrap(), ["000", "001"]);
    assert!(listed(&["a_1.hdf5", "b_2.hdf5"]).unwrap_err().to_string().contains("several series"));
    assert!(listed(&["snap_1.hdf5", "snap_01.h5"]).unwrap_err().to_string().contains("same number"));
}
