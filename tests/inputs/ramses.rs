//! RAMSES outputs: their variants and their faults.

use std::path::Path;

use crate::support::ramses::Ramses;
use crate::support::{
    Catalogue, Folder, Simulation, assert_holds, assert_matter, assert_mentions, edit, hydro_zoom, read, replace,
};

const NAME: &str = "output_00080";

fn written(ramses: Ramses, simulation: &Simulation, ranks: usize) -> Folder {
    let folder = Folder::new();
    ramses.write(&folder.join(NAME), 80, simulation, ranks);
    folder
}

#[test]
fn each_variant_gives_every_type() {
    let (simulation, new) = (hydro_zoom(), Ramses::default());
    let old = Ramses { old: true, ..new };
    for (ramses, ranks) in [
        (new, 1),
        (Ramses { single: true, long_ids: true, big_endian: true, group_size: 2, ..new }, 5),
        (Ramses { bare: true, potential: true, ..new }, 3),
        (Ramses { potential: true, long_ids: true, ..old }, 3),
        (Ramses { potential: true, bare: true, single: true, ..old }, 3),
        (Ramses { bare: true, big_endian: true, ..old }, 3),
    ] {
        let folder = written(ramses, &simulation, ranks);
        let path = folder.join(NAME);
        assert_holds(&path, &simulation, &[1, 2]);
        let stars = assert_matter(read(&path, 4, &[]), &simulation, 4);
        assert!(stars.iter().map(|id| id - (1 << 62)).eq(simulation.families[4].ids.iter().copied()));
        let clouds = assert_matter(read(&path, 5, &[]), &simulation, 5);
        assert!(clouds.windows(2).all(|pair| pair[0] < pair[1]));
        assert_mentions(&folder.info(NAME, ""), &["RAMSES", "gas is on RAMSES's mesh", "300 tracer"]);
    }
}

#[test]
fn thousands_of_files_give_the_samples_halos_on_any_ranks() {
    let simulation = Simulation::sample().with_other_types().without(2);
    let folder = written(Ramses { group_size: 500, ..Ramses::default() }, &simulation, 2000);
    folder.find_on_ranks(NAME, "").assert_close_to(&Catalogue::expected(), 2e-5);
}

#[test]
fn any_part_names_the_output() {
    let simulation = Simulation::sample().thinned(100);
    let flat = ["", "/info_00080.txt", "/part_00080.out00003", "/part_00080", "/.."];
    let grouped = ["/", "/group_00002", "/group_00001/info_00080.txt", "/group_00002/part_00080.out00003", "/.."];
    for (group_size, parts) in [(0, flat), (2, grouped)] {
        let folder = written(Ramses { group_size, ..Ramses::default() }, &simulation, 4);
        for part in parts {
            assert_holds(&folder.join(format!("{NAME}{part}")), &simulation, &[1]);
        }
    }
}

#[test]
fn faults_name_the_file_and_the_cause() {
    const PART: &str = "part_00080.out00003";
    let refuses = |name: &str, change: &dyn Fn(&Path), phrases: &[&str]| {
        let folder = written(Ramses::default(), &Simulation::sample().thinned(90), 4);
        change(&folder.join(NAME).join(name));
        folder.refuses(NAME, "", &[phrases, &[name]].concat());
    };
    let remove = |path: &Path| std::fs::remove_file(path).unwrap();
    refuses(PART, &remove, &["missing", "3 of its 4"]);
    refuses("info_00080.txt", &remove, &["missing"]);
    refuses(PART, &|path| edit(path, |bytes| bytes.truncate(1000)), &["truncated", "byte 1000"]);
    refuses(PART, &|path| edit(path, |bytes| bytes.truncate(bytes.len() - 248)), &["12 records", "others have 13"]);
    refuses(PART, &|path| edit(path, |bytes| bytes[31] = 0x7f), &["counts 2130706462 particles", "240 bytes"]);
    refuses(PART, &|path| edit(path, |bytes| bytes[4] = 8), &["one of 8 files", "ncpu = 4"]);
    refuses(PART, &|path| _ = std::fs::copy(path.with_extension("out00001"), path).unwrap(), &["copy of the other"]);
    refuses("header_00080.txt", &|path| replace(path, "89", "88"), &["counts 89 particles", "have 90"]);
    refuses("info_00080.txt", &|path| replace(path, "unit_t", "unit"), &["unit_t is missing"]);
}
