//! bigfile snapshots: their variants, their velocities and their faults.

use std::fs::{remove_dir_all, remove_file, rename};
use std::path::Path;

use crate::support::bigfile::Bigfile;
use crate::support::{
    Catalogue, Folder, Simulation, assert_holds, assert_matter, assert_mentions, edit, hydro_zoom, read, replace,
};

const NAME: &str = "PART_005";

fn written(bigfile: Bigfile, simulation: &Simulation) -> Folder {
    let folder = Folder::new();
    bigfile.write(&folder.join(NAME), simulation);
    folder
}

fn peculiar() -> Bigfile {
    Bigfile { more: &[("UsePeculiarVelocity", 1.0)], ..Bigfile::default() }
}

fn small() -> Simulation {
    Simulation::sample().thinned(100)
}

#[test]
fn every_type_is_read_but_for_swallowed_black_holes() {
    let mut simulation = hydro_zoom();
    for bigfile in [peculiar(), Bigfile { big_endian: true, old_attributes: true, ..peculiar() }] {
        assert_holds(&written(bigfile, &simulation).join(NAME), &simulation, &[0, 1, 2, 4, 5]);
    }
    let folder = written(peculiar(), &simulation);
    peculiar().column(&folder.join("PART_005/5/Swallowed"), "u1", 1, 2, &[1, 0, 0, 1, 0, 0, 1]);
    simulation.families[5] = simulation.families[5].chosen([1, 2, 4, 5].into_iter());
    assert_holds(&folder.join(NAME), &simulation, &[5]);
}

#[test]
fn each_writer_has_its_rule_for_velocities() {
    let rules: [(_, &[_], _); 4] = [
        (false, &[("UsePeculiarVelocity", 0.0), ("RSDFactor", 9.0)], 1.0),
        (false, &[("RSDFactor", 9.0)], 1.0),
        (false, &[("UsePeculiarVelocity", 0.0), ("Seed", 7.0)], -0.5),
        (true, &[], 0.0),
    ];
    for (fastpm, more, velocity_power) in rules {
        let folder = written(Bigfile { fastpm, more, velocity_power, ..Bigfile::default() }, &small());
        assert_holds(&folder.join(NAME), &small(), &[1]);
    }
    assert_mentions(&written(Bigfile::default(), &small()).info(NAME, ""), &["warning", "--velocity-scaling gadget"]);
}

#[test]
fn the_halos_are_the_samples_on_any_ranks() {
    let folder = written(peculiar(), &Simulation::sample().with_other_types());
    folder.find_on_ranks("PART_005/1/Position/00000A", "").assert_close_to(&Catalogue::expected(), 2e-5);
}

#[test]
fn columns_at_the_top_are_dark_matter() {
    let (fastpm, simulation) = (Bigfile { fastpm: true, ..Bigfile::default() }, small());
    let folder = written(fastpm, &simulation);
    let (top, mass) = (folder.join("PART_005/1"), simulation.families[1].masses[0]);
    let early = [("BoxSize", 16.0), ("ScalingFactor", 0.25), ("OmegaM", 0.3), ("M0", mass)];
    fastpm.attributes(&top, &early.map(|(name, value)| (name, vec![value])));
    rename(top, folder.join("early")).unwrap();
    assert_holds(&folder.join("early"), &simulation, &[1]);

    // As nbodykit saves them.
    fastpm.attributes(&folder.join("early/Header"), &[("BoxSize", vec![16.0; 3]), ("redshift", vec![3.0])]);
    folder.refuses("early", "", &["--length-unit", "--mass-unit", "--velocity-unit"]);
    let units = [("length_unit", "Mpc/h"), ("mass_unit", &format!("{mass}e10 Msun/h")), ("velocity_unit", "km/s")];
    assert_matter(read(&folder.join("early"), 1, &units), &simulation, 1);
}

#[test]
fn members_of_groups_are_refused() {
    let folder = written(Bigfile { more: &[("NumPartInGroupTotal", 100.0)], ..peculiar() }, &small());
    for name in [NAME, ".", "PART_005/1"] {
        folder.refuses(name, "", &[NAME, "PIG", "only the members of groups"]);
    }
}

#[test]
fn faults_name_the_file_and_the_cause() {
    let refuses = |name: &str, change: &dyn Fn(&Path), phrases: &[&str]| {
        let folder = written(peculiar(), &small());
        change(&folder.join(NAME).join(name));
        folder.refuses(NAME, "", phrases);
    };
    let remove = |path: &Path| remove_file(path).unwrap();
    refuses("1/Position/00000B", &remove, &["1/Position/00000B", "missing"]);
    refuses("Header/attr-v2", &remove, &["Header/attr-v2", "missing"]);
    refuses("1/Velocity", &|path| remove_dir_all(path).unwrap(), &[NAME, "no velocities"]);
    refuses("1/Mass/000001", &|path| edit(path, |bytes| bytes.truncate(7)), &["1/Mass/000001", "50 rows", "7 bytes"]);
    refuses("1/ID/header", &|path| replace(path, ": 100 ", ": 9000000000000000000 "), &["1/ID/000000", "800 bytes"]);
    refuses(
        "1/Velocity/header",
        &|path| replace(path, "NFILE: 3", "NFILE: 2"),
        &["1/Velocity/header", "66 rows", "100"],
    );
    refuses("1/Position/header", &|path| replace(path, "E: 17", "E: 16"), &["1/Position/header", "TotNumPart has 100"]);
    refuses("1/Position/header", &|path| replace(path, "f8", "i8"), &["1/Position/header", "3 of <i8"]);
    refuses("Header/attr-v2", &|path| replace(path, "<f8 6", "<f8 6000000000"), &["attr-v2", "line 2"]);
}
