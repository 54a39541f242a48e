//! Tipsy snapshots: their variants, their units and their faults.

use std::fs::{remove_file, rename, write};

use crate::support::binary::patch;
use crate::support::tipsy::{Iord, Tipsy, parameters, with_ending};
use crate::support::{
    Catalogue, Family, Folder, Simulation, assert_holds, assert_matter, assert_mentions, edit, hydro_zoom, read,
    replace,
};

const NAME: &str = "run.000128";

fn written(tipsy: Tipsy, simulation: &Simulation) -> Folder {
    let folder = Folder::new();
    tipsy.write(&folder.join(NAME), simulation);
    folder
}

fn small() -> Simulation {
    Simulation::sample().thinned(100)
}

#[test]
fn each_variant_gives_every_type() {
    let simulation = hydro_zoom();
    let variants = [(false, 0, 0, Iord::Text), (true, 3, 1, Iord::Binary(4)), (false, 6, 32766, Iord::Binary(8))];
    // The last pad adds up, as the high bits of 2³² more dark particles.
    for (little_endian, doubles, pad, iord) in variants.into_iter().chain([(true, 99, 0x1_0001, Iord::Text)]) {
        let folder = written(Tipsy { little_endian, doubles, pad, iord }, &simulation);
        assert_holds(&folder.join(NAME), &simulation, &[0, 1, 2, 4, 5]);
        let softenings = ["softening 0.016", "softening 0.064", "softening 0.032", "softening 0.048"];
        let report = folder.info(NAME, "--length-unit 16.00001Mpc/h");
        assert_mentions(&report, &[&softenings[..], &["17500 dark particles, the 500 heavier"]].concat());
    }
}

#[test]
fn the_halos_are_the_samples_on_any_ranks() {
    let folder = written(Tipsy { doubles: 3, ..Tipsy::default() }, &Simulation::sample().with_other_types().without(2));
    folder.find_on_ranks(NAME, "").assert_close_to(&Catalogue::expected(), 2e-5);
}

#[test]
fn pieces_are_one_stream_by_any_of_their_names() {
    let simulation = hydro_zoom();
    for name in [|piece| format!("run.000128.{piece}"), |piece: usize| format!("run.{piece}.000128")] {
        let folder = written(Tipsy::default(), &simulation);
        let bytes = std::fs::read(folder.join(NAME)).unwrap();
        remove_file(folder.join(NAME)).unwrap();
        for (piece, part) in bytes.chunks(bytes.len() / 11).enumerate() {
            write(folder.join(name(piece)), part).unwrap();
        }
        rename(folder.join("run.000128.iord"), folder.join(name(0) + ".iord")).unwrap();
        assert_holds(&folder.join(name(10)), &simulation, &[1, 5]);
        assert_mentions(&folder.info(".", ""), &["Tipsy", "files"]);
        remove_file(folder.join(name(4))).unwrap();
        folder.refuses(name(7), "", &[&name(4), "missing"]);
    }
}

#[test]
fn counts_have_forty_bits() {
    let folder = written(Tipsy { iord: Iord::Absent, ..Tipsy::default() }, &small());
    // A sparse file of 2³² + 100 gas particles, which are not looked at.
    patch(&folder.join(NAME), 16, &[100, 0, 0, 0x101].map(u32::to_be_bytes).concat());
    std::fs::File::options().write(true).open(folder.join(NAME)).unwrap().set_len(32 + 48 * ((1 << 32) + 100)).unwrap();
    assert_mentions(&folder.info(NAME, ""), &["type 0          4294967396 particles"]);
}

#[test]
fn units_that_are_not_recorded_are_asked_for() {
    let (simulation, given) = (small(), [("length_unit", "16Mpc/h")]);
    let folder = written(Tipsy::default(), &simulation);
    let (path, settings) = (folder.join(NAME), folder.join("settings.param"));
    write(&settings, parameters(&simulation).split("#dKpc").next().unwrap()).unwrap();
    folder.refuses(NAME, "", &[NAME, "settings.param does not set dKpcUnit", "--length-unit 16Mpc/h"]);
    assert_matter(read(&path, 1, &given), &simulation, 1);
    folder.refuses(NAME, "--length-unit 32Mpc", &["--hubble"]);
    assert_matter(read(&path, 1, &[("length_unit", "32Mpc"), ("hubble", "0.5")]), &simulation, 1);

    remove_file(settings).unwrap();
    assert_matter(read(&path, 1, &given), &simulation, 1);
    assert_mentions(&folder.info(NAME, "--length-unit 16Mpc/h"), &["warning", "taken for a comoving run"]);
    let log = "# achOutName: run\n# bComove: 1 bPeriodic: 1\n# dMsolUnit: 1\n# dKpcUnit: 1000\n";
    write(folder.join("run.log"), log).unwrap();
    folder.refuses(NAME, "", &["run.log does not set", "--length-unit"]);
}

#[test]
fn the_parameter_file_is_the_one_that_names_the_snapshot() {
    let simulation = small();
    let folder = written(Tipsy::default(), &simulation);
    let other = parameters(&Simulation { box_size: 50.0, ..small() });
    write(folder.join("a.param"), other.replace("= run", "= run2")).unwrap();
    assert_holds(&folder.join(NAME), &simulation, &[1]);
    write(folder.join("a.param"), other).unwrap();
    folder.refuses(NAME, "", &["a.param", "settings.param", "differ in dKpcUnit"]);
    remove_file(folder.join("a.param")).unwrap();
    replace(&folder.join("settings.param"), "0.308", "0,308");
    folder.refuses(NAME, "", &["settings.param", "dOmega0 is `0,308`"]);
}

#[test]
fn pkdgrav3_has_python_for_parameters_and_may_write_the_time() {
    let simulation = Simulation { cosmology: [1.0, 0.0, 0.7], ..small() };
    let folder = written(Tipsy { iord: Iord::Absent, ..Tipsy::default() }, &simulation);
    remove_file(folder.join("settings.param")).unwrap();
    let text = "import math\nachOutName = \"out/run\"\ndBoxSize = 2**4\ndOmega0 = 1\ndLambda = 1 - dOmega0\n\
                dHubble0 = math.sqrt(8*math.pi/3)\nbComove = True\nbPeriodic = True\ndTheta = switch()\n";
    write(folder.join("cosmo.par"), text).unwrap();
    assert_eq!(assert_matter(read(&folder.join(NAME), 1, &[]), &simulation, 1), Vec::from_iter(0..100));

    // With Ωm = 1, the age is 2 a^(3/2) / 3 H₀.
    patch(&folder.join(NAME), 0, &(2.0 * 0.125 / (3.0 * 2.894_405_f64)).to_be_bytes());
    write(folder.join("cosmo.par"), format!("{text}hydro_model = 'SPH'\nbMemUnordered = True\n")).unwrap();
    assert_mentions(&folder.info(NAME, ""), &["a = 0.250000", "no IDs", "softening 0.01365"]);
}

#[test]
fn a_physical_softening_is_held_to_its_limit() {
    let folder = written(Tipsy::default(), &small());
    let limits =
        [("dSoftMax = 9", "0.064"), ("dSoftMax = 2", "0.032"), ("bSoftMaxMul = 0\ndSoftMax = 0.0021", "0.024")];
    for (limit, softening) in limits {
        write(folder.join("settings.param"), format!("{}bPhysicalSoft = 1\n{limit}\n", parameters(&small()))).unwrap();
        assert_mentions(&folder.info(NAME, "--length-unit 16.00001Mpc/h"), &[&format!("softening {softening}")]);
    }
}

#[test]
fn a_mass_that_the_sample_misses_is_read_all_the_same() {
    let mut simulation = Simulation::sample();
    let cube = simulation.families[1].chosen((0..1 << 18).map(|row| row % 32768));
    simulation.families[1] = Family { ids: (0..1 << 18).collect(), ..cube };
    let folder = written(Tipsy { iord: Iord::Absent, ..Tipsy::default() }, &simulation);
    assert_eq!(read(&folder.join(NAME), 1, &[]).masses.len(), 1);
    let row = 200_000;
    edit(&folder.join(NAME), |bytes| bytes[32 + 36 * row] += 1);
    simulation.families[1].masses[row] *= 4.0;
    assert_holds(&folder.join(NAME), &simulation, &[1]);
    // Each particle has seven twins, and only that one's group weighs eleven times as much as one.
    let catalogue = folder.find_on_ranks(NAME, "--linking-length 1e-4 --np-min 8");
    let heavy = catalogue.rows.iter().filter(|halo| (halo[2] / 1.068_28e10 - 11.0).abs() < 0.01);
    assert_eq!(heavy.count(), 1);
}

#[test]
fn faults_name_the_file_and_the_cause() {
    let refuses = |iord, ending: &str, change: &dyn Fn(&mut Vec<u8>), phrases: &[&str]| {
        let folder = written(Tipsy { iord, ..Tipsy::default() }, &small());
        edit(&with_ending(&folder.join(NAME), ending), change);
        folder.refuses(NAME, "", &[phrases, &[&format!("{NAME}{ending}: ")]].concat());
    };
    refuses(Iord::Text, "", &|bytes| bytes.truncate(3000), &["100 particles", "3632 bytes", "has 3000", "truncated"]);
    refuses(Iord::Text, "", &|bytes| bytes[11] = 99, &["100 dark", "do not add up to 99"]);
    refuses(Iord::Text, "", &|bytes| [bytes[8], bytes[20]] = [0xf0; 2], &["4026531940 particles", "has 3632"]);
    refuses(Iord::Text, "", &|bytes| bytes[32 + 36 * 5] |= 0x80, &["row 5 of type 1 has a mass of -"]);
    refuses(Iord::Text, ".iord", &|bytes| bytes[2] = b'1', &["counts 101 IDs", "100 particles"]);
    refuses(Iord::Text, ".iord", &|bytes| bytes.extend(b"7\n"), &["lists 101 IDs", "100 particles"]);
    refuses(Iord::Text, ".iord", &|bytes| bytes[4] = b'x', &["line 2 is not"]);
    refuses(Iord::Binary(4), ".iord", &|bytes| bytes.truncate(400), &["400 bytes", "100 particles"]);

    let folder = written(Tipsy::default(), &small());
    edit(&folder.join("run.000128.iord"), |bytes| bytes.truncate(200));
    folder.refuses_on_ranks(NAME, "", &["run.000128.iord", "lists"]);
}
