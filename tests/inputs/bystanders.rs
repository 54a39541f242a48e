//! Types that are neither linked nor attached add to overdensity masses, and never stop a run or go missing in silence.

use hdf5::File;

use crate::support::hdf5::{Change, Code, Hdf5, edit, group, set_array};
use crate::support::{Family, Folder, Simulation, assert_mentions, assert_no_warning};

const M200: &str = "Group/Group_M_Crit200";

/// The sample with 100 particles of a type at the centre of its largest halo.
fn with_clump(kind: usize) -> Simulation {
    let mut simulation = Simulation { scale_factor: 1.0, ..Simulation::sample() };
    let positions = [6.085, 15.947, 3.203].repeat(100);
    simulation.families[kind] = Family { positions, ..Family::clump(100, 100_000, true) };
    simulation
}

/// The largest halo's overdensity mass, and the log.
fn run(simulation: &Simulation, change: impl FnOnce(&File)) -> (f64, String) {
    let folder = Folder::new();
    Hdf5::of(Code::Swift).write(&folder.join("snap.hdf5"), simulation);
    edit(&folder.join("snap.hdf5"), change);
    let (masses, log) = folder.dataset("snap.hdf5", "", M200);
    (masses[0], log)
}

#[test]
#[cfg_attr(unoptimised, ignore = "slow")]
fn only_positions_and_masses_are_needed_and_any_that_are_left_out_are_told_of() {
    let (without, _) = run(&Simulation { scale_factor: 1.0, ..Simulation::sample() }, |_| {});
    let (with, log) = run(&with_clump(5), |file| {
        file.relink("PartType5/Masses", "PartType5/DynamicalMasses").unwrap();
        file.unlink("PartType5/Velocities").unwrap();
        file.unlink("PartType5/ParticleIDs").unwrap();
    });
    // The clump weighs 12.5, and moves the sphere's edge out a little.
    assert!((12.5..25.0).contains(&(with - without)), "{with} and {without}");
    assert_no_warning(&log);

    let mut flawed = with_clump(0);
    let gas = &mut flawed.families[0];
    *gas = gas.chosen((0..100).chain(0..3));
    (gas.positions[300], gas.masses[101], gas.masses[102], gas.velocities[0]) = (f64::NAN, -1.0, 0.0, f64::NAN);
    let (mass, log) = run(&flawed, |_| {});
    assert_eq!(mass, with);
    assert_mentions(&log, &["warning", "leave out 2 particle(s)"]);

    let recount =
        |counts: &'static [u32]| move |file: &File| set_array(&group(file, "Header"), "NumPart_ThisFile", counts);
    let changes: [(Change<'_>, &str); 3] = [
        (&|file| file.unlink("PartType0/Masses").unwrap(), "type 0 have no masses"),
        (&recount(&[99, 32768, 0, 0, 0, 0, 0, 5]), "types above 6"),
        (&recount(&[0, 32768]), "type 0, but none were written"),
    ];
    for (change, phrase) in changes {
        let (mass, log) = run(&with_clump(0), change);
        assert_eq!(mass, without);
        assert_mentions(&log, &["warning: overdensity masses leave out", phrase]);
    }
}
