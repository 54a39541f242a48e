//! Weighs whole types, each rank its own rows. The results are the same for any ranks and any order of the particles.

use super::share::own_rows;
use crate::Result;
use crate::comm::{Operation, World};
use crate::ground::algorithms::spectrum::Spectrum;
use crate::ground::records::particles::TYPE_COUNT;
use crate::snapshot::Snapshot;

/// In 10¹⁰ Msun/h. Nothing is read of a type whose mass is in the header.
pub fn spectrum(world: &World, snapshot: &Snapshot, types: &[usize]) -> Result<Spectrum> {
    let individual: Vec<usize> = types.iter().copied().filter(|&kind| snapshot.common_mass(kind).is_none()).collect();
    let mut spectrum = world.agree(snapshot.weigh(&individual, own_rows(world, snapshot, &individual)))?;
    world.reduce_each(&mut spectrum.sums, Operation::Sum);
    world.reduce_each(&mut spectrum.counts, Operation::Sum);
    for &kind in types {
        if let Some(mass) = snapshot.common_mass(kind) {
            spectrum.add(mass as f32, snapshot.header().counts[kind]);
        }
    }
    Ok(spectrum)
}

/// Of all types, in 10¹⁰ Msun/h.
pub fn total_mass(world: &World, snapshot: &Snapshot) -> Result<f64> {
    let types = (0..TYPE_COUNT).filter(|&kind| snapshot.has_mass(kind));
    let (tabled, individual): (Vec<_>, Vec<_>) = types.partition(|&kind| snapshot.common_mass(kind).is_some());
    let of_type = |kind: usize| snapshot.header().counts[kind] as f64 * snapshot.common_mass(kind).unwrap_or(0.0);
    Ok(spectrum(world, snapshot, &individual)?.total() + tabled.into_iter().map(of_type).sum::<f64>())
}
