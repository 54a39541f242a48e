//! With `--boundary open` nothing wraps, and no box is needed.

use crate::standin::on_standin;
use crate::support::binary::Binary;
use crate::support::{Family, Folder, Simulation, assert_mentions, assert_no_warning};

/// The members of each group of 20 or more, largest first, from a sweep along x.
fn plain_groups(family: &Family, length: f64) -> Vec<Vec<[f64; 3]>> {
    let mut points = family.positions.as_chunks::<3>().0.to_vec();
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let mut parents: Vec<usize> = (0..points.len()).collect();
    let root = |parents: &mut [usize], mut point: usize| {
        while parents[point] != point {
            (parents[point], point) = (parents[parents[point]], parents[point]);
        }
        point
    };
    for (i, a) in points.iter().enumerate() {
        for (j, b) in points.iter().enumerate().skip(i + 1).take_while(|(_, b)| b[0] - a[0] <= length) {
            if (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>() <= length * length {
                let roots = [i, j].map(|point| root(&mut parents, point));
                parents[roots[0]] = roots[1];
            }
        }
    }
    let mut groups = vec![Vec::new(); points.len()];
    points.iter().enumerate().for_each(|(i, &point)| groups[root(&mut parents, i)].push(point));
    groups.retain(|group| group.len() >= 20);
    groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
    groups
}

fn sizes(groups: &[Vec<[f64; 3]>]) -> Vec<u64> {
    groups.iter().map(|group| group.len() as u64).collect()
}

/// A slice of the sample through its largest halo, which lies across the edge in y, with no box and off the origin.
fn isolated() -> Simulation {
    let mut simulation = Simulation { box_size: 0.0, ..Simulation::sample() };
    let mut slice = simulation.families[1].within(|x| x[0] < 8.0 && x[2] < 4.0);
    slice.positions.iter_mut().zip([-500.0, -8.0, 70.0].into_iter().cycle()).for_each(|(x, shift)| *x += shift);
    simulation.families[1] = slice;
    simulation
}

#[test]
#[cfg_attr(unoptimised, ignore = "slow")]
fn halos_are_those_of_a_plain_search_on_any_ranks_backend_and_order() {
    const FLAGS: &str = "--boundary open --length-unit Mpc/h";
    let (folder, mut simulation) = (Folder::new(), isolated());
    simulation.families[1].individual = true;
    let layout = Binary { double_positions: true, ..Binary::default() };
    layout.write(&folder.join("snap"), &simulation);
    let catalogue = folder.find_on_ranks("snap", FLAGS);
    assert_no_warning(&catalogue.log);
    // Particles of this mass have the sample's spacing of 0.5 Mpc/h at the mean density, but for GADGET-4's own G.
    let spacing = (simulation.families[1].masses[0] / (0.308 * 27.753_662_7)).cbrt();
    let groups = plain_groups(&simulation.families[1], 0.2 * spacing);
    assert_eq!(catalogue.sizes(), sizes(&groups));
    for axis in 0..3 {
        let centre = groups[0].iter().map(|point| point[axis]).sum::<f64>() / groups[0].len() as f64;
        assert!((catalogue.rows[0][3 + axis] - centre).abs() < 1e-4, "{:?}", catalogue.rows[0]);
    }

    let family = &simulation.families[1];
    simulation.families[1] = family.chosen((0..family.ids.len()).rev());
    layout.write_split(&folder.join("reversed"), &simulation, 2);
    let mut on_gpu = folder.matchmaker();
    on_gpu.args(["find", "--backend", "cuda", "--snapshot", "reversed"]).args(FLAGS.split(' '));
    assert!(folder.catalogue_of(on_standin(&mut on_gpu)).rows == catalogue.rows);
}

#[test]
#[cfg_attr(unoptimised, ignore = "slow")]
fn a_whole_box_keeps_its_spacing_and_is_cut_at_its_faces() {
    let catalogue = Folder::new().find(crate::common::sample(), "--boundary open");
    assert_mentions(&catalogue.log, &["linking length 0.100000"]);
    assert_eq!(catalogue.sizes(), sizes(&plain_groups(&Simulation::sample().families[1], 0.1)));
    assert!(catalogue.sizes()[0] < 1483);
}

#[test]
fn without_a_cosmology_the_spacing_is_that_over_the_extent() {
    let (folder, mut simulation) = (Folder::new(), Simulation { cosmology: [0.0; 3], ..isolated() });
    let corners = (0..8).flat_map(|corner| [0, 1, 2].map(|axis| f64::from((corner >> axis & 1) << axis)));
    simulation.families[1] = Family { positions: corners.collect(), ..Family::clump(8, 1, false) };
    Binary::default().write(&folder.join("snap"), &simulation);
    // Eight particles in 1 × 2 × 4 have a spacing of 1, so only the shortest edges link.
    let catalogue = folder.find_on_ranks("snap", "--boundary open --b-fof 1 --np-min 2");
    assert_eq!(catalogue.sizes(), [2; 4]);
    assert_mentions(&catalogue.log, &["has no box; taking Mpc/h", "the particles' extent"]);

    simulation.families[1] = Family::clump(2, 1, false);
    Binary::default().write(&folder.join("snap"), &simulation);
    folder.refuses("snap", "--boundary open", &["no volume", "--linking-length"]);
    assert_eq!(
        folder.find_on_ranks("snap", "--boundary open --linking-length 1 --np-min 2").rows[0][1..4],
        [2.0, 2.5e9, 1.0]
    );

    simulation.families[1].positions[4] = f64::NAN;
    Binary::default().write(&folder.join("snap"), &simulation);
    folder.refuses_on_ranks("snap", "--boundary open --linking-length 1", &["row 1 of type 1", "NaN"]);
}

#[test]
fn gas_joins_its_nearest_particle_and_not_one_round_the_cube() {
    let (folder, mut simulation) = (Folder::new(), Simulation { cosmology: [0.0; 3], ..isolated() });
    let along_x = |places: &[f64], first_id| Family {
        positions: places.iter().flat_map(|&x| [x, 0.0, 0.0]).collect(),
        ..Family::clump(places.len(), first_id, false)
    };
    (simulation.families[1], simulation.families[0]) = (along_x(&[0.0, 0.0, 1.0, 1.0], 1), along_x(&[10.0], 9));
    Binary::default().write(&folder.join("snap"), &simulation);
    let catalogue = folder.find_on_ranks("snap", "--boundary open --linking-length 0.01 --np-min 2 --attach gas");
    assert_eq!((catalogue.sizes(), catalogue.rows[0][3]), (vec![3, 2], 4.0));
}

#[cfg(feature = "hdf5")]
#[test]
fn spheres_reach_beyond_the_linked_particles_and_do_not_wrap() {
    let (folder, mut simulation) = (Folder::new(), Simulation { scale_factor: 1.0, ..isolated() });
    let line = |step: f64| (0..400).flat_map(|row| [1.0 + step * f64::from(row), 1.0, 1.0]).collect();
    simulation.families[1] = Family { positions: line(1e-5), ..Family::clump(400, 1, false) };
    // From 0.1 Mpc/h on, which the halo's sphere reaches, to far beyond its cube.
    simulation.families[0] = Family { positions: line(0.1), ..Family::clump(400, 1000, true) };
    Binary::default().write(&folder.join("snap"), &simulation);
    let mass = |flags| {
        folder
            .dataset("snap", &format!("--length-unit Mpc/h --linking-length 0.001 {flags}"), "Group/Group_M_Crit200")
            .0
    };
    let (open, in_a_large_box) = (mass("--boundary open"), mass("--box-size 100"));
    assert!(
        (50.2..50.5).contains(&open[0]) && (open[0] / in_a_large_box[0] - 1.0).abs() < 1e-5,
        "{open:?} {in_a_large_box:?}"
    );
}
