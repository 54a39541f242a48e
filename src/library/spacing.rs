//! The mean spacing of a caller's particles in a periodic box.

use super::joined::Joined;
use super::reals::{Reals, with_rows};
use crate::comm::{Operation, World};
use crate::ground::algorithms::occupancy::Occupancy;
use crate::ground::algorithms::spectrum::Spectrum;
use crate::ground::records::cosmology::Cosmology;
use crate::ground::records::particles::Masses;
use crate::pipeline::Region;

/// That over the box or, if the finest particles fill little of it, their own, as for a snapshot.
pub fn of(world: &World, positions: Reals<'_, 3>, joined: &Joined, side: f64, cosmology: Cosmology) -> f64 {
    let (count, masses) = (positions.len(), &joined.masses);
    let in_box = side / (joined.total.max(1) as f64).cbrt();
    let mut spectrum = Spectrum::default();
    match masses {
        Masses::Equal(mass) => spectrum.add(*mass as f32, count as u64),
        Masses::Each(masses) => masses.iter().for_each(|&mass| spectrum.add(mass, 1)),
    }
    world.reduce_each(&mut spectrum.sums, Operation::Sum);
    world.reduce_each(&mut spectrum.counts, Operation::Sum);
    let Some(finest) = spectrum.finest() else { return in_box };
    let region = Region { cosmology, side, count: joined.total as f64, particle_mass: finest.mass };
    if !region.may_be_small() {
        return in_box;
    }
    let mut occupancy = Occupancy::for_particles(finest.count);
    let fine_rows = (0..count).filter(|&row| finest.includes(masses.of(row) as f32));
    with_rows!(positions, rows => add_rows(&mut occupancy, rows, fine_rows, side));
    world.reduce_each(&mut occupancy.marks, Operation::Max);
    if !Region::is_small(&occupancy) {
        return in_box;
    }
    let by_contents = || region.spacing_by_contents(&occupancy, finest.count, spectrum.total(), 1.0).0;
    let own = region.spacing_by_cosmology(1.0).unwrap_or_else(by_contents);
    log::info!("the finest particles fill little of the box, so their spacing is their own, {own:.6} Mpc/h");
    own
}

fn add_rows<T: Copy + Into<f64>>(
    occupancy: &mut Occupancy,
    positions: &[[T; 3]],
    rows: impl Iterator<Item = usize>,
    side: f64,
) {
    rows.for_each(|row| occupancy.add(positions[row].map(|x| x.into() / side)));
}
