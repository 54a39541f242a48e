//! A run that cannot mean what the user wants says so.

use crate::support::binary::{Binary, offset, patch};
use crate::support::{Catalogue, Family, Folder, Simulation, assert_mentions, assert_no_warning};

/// The sample with only every eighth particle outside one corner, at eight times the mass, as type `coarse_type`.
fn zoom(coarse_type: usize) -> Simulation {
    let mut simulation = Simulation::sample();
    let all = std::mem::take(&mut simulation.families[1]);
    let is_fine = |row: &usize| all.positions[3 * row..][..3].iter().all(|&x| x < 6.0);
    let (fine, rest): (Vec<usize>, Vec<usize>) = (0..32768).partition(is_fine);
    let mut whole = Family { individual: true, ..all.chosen(fine.iter().chain(rest.iter().step_by(8)).copied()) };
    whole.masses[fine.len()..].iter_mut().for_each(|mass| *mass *= 8.0);
    let end = if coarse_type == 1 { whole.ids.len() } else { fine.len() };
    simulation.families[coarse_type] = whole.chosen(end..whole.ids.len());
    simulation.families[1] = whole.chosen(0..end);
    simulation
}

#[test]
fn a_zoom_is_noticed_however_its_masses_and_types_are_stored() {
    let folder = Folder::new();
    for (coarse_type, flags, omega_matter) in
        [(2, "", 0.308f64), (2, "", 0.0), (2, "--types 1,2", 0.308), (1, "", 0.308)]
    {
        Binary::default().write(&folder.join("snap"), &zoom(coarse_type));
        patch(&folder.join("snap"), offset::OMEGA_MATTER, &omega_matter.to_le_bytes());
        assert_mentions(&folder.find("snap", flags).log, &["warning", "zoom", "--linking-length"]);
    }
    assert_no_warning(&folder.find("snap", "--linking-length 0.1").log);
}

#[test]
fn the_unit_is_told_from_all_the_mass_even_if_a_few_particles_hold_it() {
    let (folder, mut simulation) = (Folder::new(), Simulation::sample());
    let box_mass = 32768.0 * simulation.families[1].masses[0];
    simulation.families[2] = Family::clump(5000, 100_000, true);
    simulation = simulation.scaled(1e3, 1e-9, 1.0);
    // The light particles alone have the density of a box in kpc/h.
    simulation.families[2].masses[100] = box_mass * 1e9;
    let dark_matter = &mut simulation.families[1];
    dark_matter.masses.iter_mut().for_each(|mass| *mass *= 1e8);
    Binary::default().write(&folder.join("snap"), &simulation);
    assert_mentions(&folder.info("snap", ""), &["Mpc/h (from the mean density)"]);
}

#[test]
fn a_lattice_too_coarse_for_the_linking_length_is_warned_of_or_refused() {
    let folder = Folder::new();
    Binary::default().write(&folder.join("snap"), &Simulation::sample());
    let flags = |box_size| format!("--length-unit Mpc/h --linking-length 0.1 --box-size {box_size}");
    assert!(!folder.find("snap", &flags("1e5")).log.contains("blurs"));
    let Catalogue { log, .. } = folder.find("snap", &flags("1e6"));
    assert_mentions(&log, &["warning", "blurs the linking length by 0.4%"]);
    folder.refuses_on_ranks("snap", &flags("1e8"), &["snap", "1.0e9 linking lengths", "--boundary open"]);
}
