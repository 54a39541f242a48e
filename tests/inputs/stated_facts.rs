//! Units and cosmology are taken from wherever a file states them.

use std::f64::consts::PI;
use std::path::{Path, PathBuf};

use hdf5::types::FixedAscii;
use hdf5::{File, H5Type};

use crate::support::hdf5::{Change, Code, Hdf5, edit, group, set, set_array};
use crate::support::{Folder, Simulation, assert_mentions, assert_no_warning};

fn set_text(file: &File, owner: &str, name: &str, text: &str) {
    set(&group(file, owner), name, FixedAscii::<16>::from_ascii(text).unwrap());
}

#[test]
fn swift_is_known_without_its_units_and_cosmology_groups() {
    let on_datasets = |file: &File| {
        for (name, cgs) in [("Coordinates", 3.0857e21), ("Masses", 1.989e33), ("Velocities", 100.0)] {
            let dataset = file.dataset(&format!("PartType1/{name}")).unwrap();
            set(&dataset, "Conversion factor to CGS (not including cosmological corrections)", cgs);
        }
    };
    let in_parameters = |file: &File| {
        set_text(file, "Parameters", "InternalUnitSystem:UnitLength_in_cgs", "3.0857e24");
        for (name, cgs) in [("Length", "3.0857e21"), ("Mass", "1.989e33"), ("Velocity", "100")] {
            set_text(file, "Parameters", &format!("Snapshots:Unit{name}_in_cgs"), cgs);
        }
    };
    let by_name = |file: &File| set_text(file, "Header", "Code", "SWIFT");
    let cases: [(Change<'_>, _); 3] =
        [(&on_datasets, (1e10, 1e3)), (&in_parameters, (1e10, 1e3)), (&by_name, (1.0, 1.0))];
    let folder = Folder::new();
    for (mark, (mass, velocity)) in cases {
        Hdf5::of(Code::Swift).write(&folder.join("snap.hdf5"), &Simulation::sample().scaled(1e3, mass, velocity));
        edit(&folder.join("snap.hdf5"), |file| {
            ["Units", "Cosmology"].iter().for_each(|name| file.unlink(name).unwrap());
            group(file, "Header").delete_attr("NumPart_ThisFile").unwrap();
            set_text(file, "Parameters", "Cosmology:h", "0.678");
            mark(file);
        });
        folder.find("snap.hdf5", "").assert_is_sample();
    }
}

#[test]
#[cfg_attr(unoptimised, ignore = "slow")]
fn a_stated_rate_critical_density_or_equation_of_state_sets_the_overdensities() {
    let folder = Folder::new();
    let masses = |code, owner, attributes: &[(&str, f64)], flags: &str| {
        Hdf5::of(code).write(&folder.join("snap.hdf5"), &Simulation::sample());
        edit(&folder.join("snap.hdf5"), |file| {
            attributes.iter().for_each(|&(name, value)| set(&group(file, owner), name, value))
        });
        folder.dataset("snap.hdf5", &format!("--np-min 500 {flags}"), "Group/Group_M_Crit200").0
    };
    // With w = −1/3, dark energy thins out as curvature does, so the rate is that of a universe without it.
    let squared: f64 = 0.308 * 64.0 + 0.692 * 16.0;
    let rate = [("H [internal units]", 2.0 * squared.sqrt()), ("H0 [internal units]", 2.0)];
    let density =
        [("Critical density [internal units]", squared), ("Critical density at redshift zero [internal units]", 1.0)];
    // An option wins over a rate that belongs to other densities.
    let expected = masses(Code::Swift, "Cosmology", &[(rate[0].0, 9.0), rate[1]], "--omega-lambda 0");
    assert!(expected[0] < 0.99 * masses(Code::Swift, "Cosmology", &[], "")[0]);
    for (code, owner, attributes) in [
        (Code::Swift, "Cosmology", &rate[..]),
        (Code::Swift, "Cosmology", &density),
        (Code::Swift, "Cosmology", &[("w_0", -1.0 / 3.0)]),
        (Code::Gizmo, "Header", &[("DarkEnergyConstantW", -1.0 / 3.0)]),
    ] {
        let found = masses(code, owner, attributes, "");
        assert!(found.iter().zip(&expected).all(|(a, b)| (a / b - 1.0).abs() < 1e-5), "{attributes:?}");
    }
}

#[test]
fn stored_masses_win_over_a_header_that_has_only_the_first() {
    let (folder, mut simulation) = (Folder::new(), Simulation::sample());
    simulation.families[1].individual = true;
    Hdf5::of(Code::Gadget4).write(&folder.join("snap.hdf5"), &simulation);
    edit(&folder.join("snap.hdf5"), |file| set_array(&group(file, "Header"), "MassTable", &[0.0, 5.0]));
    folder.find("snap.hdf5", "").assert_is_sample();
}

#[test]
fn a_cut_out_may_keep_the_totals_of_its_box() {
    let (folder, mut simulation) = (Folder::new(), Simulation::sample());
    simulation.families[1] = simulation.families[1].within(|x| x[0] < 8.0);
    Hdf5::of(Code::Swift).write(&folder.join("part.hdf5"), &simulation);
    edit(&folder.join("part.hdf5"), |file| set_array(&group(file, "Header"), "NumPart_Total", &[0, 32768]));
    let unmarked = folder.find("part.hdf5", "--linking-length 0.1");
    assert_mentions(&unmarked.log, &["warning", "of the 32768 particles of type 1"]);
    edit(&folder.join("part.hdf5"), |file| set_text(file, "Header", "OutputType", "VolumeSubset"));
    let marked = folder.find("part.hdf5", "");
    assert_eq!((marked.sizes()[0], marked.sizes()), (1483, unmarked.sizes()));
    assert_no_warning(&marked.log);
}

#[derive(Clone, Copy, H5Type)]
#[repr(C)]
struct Class {
    class: u8,
    mass: f64,
    soft: f64,
    start: u64,
}

/// The sample in PKDGRAV3's two files `STEM.0` and `STEM.1`, with IDs from 0 in the order of the rows.
fn write_pkdgrav(stem: &Path, change: impl Fn(&File, u64)) {
    let speed = 1600.0 / (8.0 * PI / 3.0).sqrt();
    let mass_unit = 27.753_662_7 * 16f64.powi(3);
    // GADGET-2's layout stores the peculiar velocity over √a, and this one over a.
    let mut simulation = Simulation::sample().scaled(1.0 / 16.0, 1.0 / mass_unit, 2.0 / speed);
    simulation.families[1].positions.iter_mut().for_each(|x| *x -= 0.5);
    let mass = simulation.families[1].masses[0];
    Hdf5 { double: true, chunked: true, ..Hdf5::default() }.write_split(stem, &simulation, 2);
    for piece in 0..2u64 {
        let path = PathBuf::from(format!("{}.{piece}", stem.display()));
        std::fs::rename(format!("{}.hdf5", path.display()), &path).unwrap();
        edit(&path, |file| {
            let (header, particles, units) = (group(file, "Header"), group(file, "PartType1"), group(file, "Units"));
            set_text(file, "Header", "PKDGRAV version", "3.4");
            [("Time", 0.05), ("BoxSize", 16.0), ("NumFilesPerSnapshot", 1.0)]
                .iter()
                .for_each(|&(name, value)| set(&header, name, value));
            set_array(&header, "NumPart_ThisFile", &[0, 32768]);
            set_array(&header, "MassTable", &[0.0; 6]);
            set(&units, "KpcUnit", 16e3 / 0.678);
            set(&units, "MsolUnit", mass_unit * 1e10 / 0.678);
            set(&units, "KmPerSecUnit", speed);
            let start = 16384 * piece;
            // The second class starts beyond the particles, so a reader that takes it shows.
            let classes = [
                Class { class: 0, mass, soft: 0.0, start },
                Class { class: 1, mass: 1.0, soft: 0.0, start: start + 16384 },
            ];
            particles.new_dataset_builder().with_data(&classes).create("classes").unwrap();
            set(&particles, "iOrder", start);
            change(file, piece);
        });
    }
}

#[test]
fn pkdgrav3_is_read_in_its_own_units_and_with_its_classes_of_mass() {
    let folder = Folder::new();
    let stem = folder.join("run.00100");
    write_pkdgrav(&stem, |file, piece| {
        if piece == 1 {
            let classes = file.dataset("PartType1/classes").unwrap();
            classes.write_raw(&classes.read_raw::<Class>().unwrap().into_iter().rev().collect::<Vec<_>>()).unwrap();
            file.new_dataset_builder().with_data(&[1u8; 16384]).create("PartType1/class").unwrap();
        }
    });
    folder.find_on_ranks(&stem, "").assert_is_sample();

    write_pkdgrav(&stem, |file, _| {
        ["Units", "PartType1/ParticleIDs"].iter().for_each(|name| file.unlink(name).unwrap())
    });
    let catalogue = folder.find(&stem, "--np-min 500");
    let mut expected = crate::support::Catalogue::expected();
    expected.rows.retain(|row| row[1] >= 500.0);
    catalogue.assert_close_to(&expected, 2e-5);
    assert_no_warning(&catalogue.log);

    write_pkdgrav(&stem, |file, _| set(&group(file, "Units"), "KmPerSecUnit", 1.0));
    folder.refuses(&stem, "", &["without physical units", "--length-unit"]);
}
