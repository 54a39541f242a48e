//! The 29 columns of each halo: sums on the backend, merged over slabs, then finished on the host.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::search::Found;
use crate::Result;
use crate::backend::{Backend, Moments, Reduction, Scales};
use crate::comm::{Operation, World};
use crate::domain::{Fragments, Parcel, SortKey};
use crate::ground::records::halo::Halo;
use crate::ground::records::particles::Masses;
use crate::ground::space::cube::Cube;
use crate::ground::space::lattice::{Position, offset};
use crate::halo::Units;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Entry {
    pub key: SortKey,
    pub halo: Halo,
}

/// The halos that this rank stands for, and the key of each fragment's halo.
pub fn halos(
    world: &World,
    backend: &mut dyn Backend,
    found: &Found<'_>,
    cube: Cube,
) -> Result<(Vec<Entry>, Vec<Vec<SortKey>>)> {
    let (scales, weight) = scales(world, &found.slabs);
    let reduce = |(slab, fragments): (&Parcel, &Fragments)| {
        let anchors: Vec<Position> = fragments.anchors.iter().map(|anchor| anchor.position).collect();
        let (starts, members) = (&fragments.members.starts, &fragments.members.items);
        let particles = &slab.particles;
        backend.reduce(Reduction { particles, starts, members, anchors: &anchors, scales, just_linked: found.resident })
    };
    let mut sums: Vec<Vec<Moments>> = world.agree(found.slabs.iter().zip(&found.fragments).map(reduce).collect())?;
    Fragments::total(&found.fragments, &found.crossings, &mut sums, Moments::merge);
    warn_of_wide_halos(world, found, &sums);

    let units = Units { cube, velocity: 1.0 / f64::from(scales.velocity), weight: weight * 1e10 };
    let (mut entries, mut keys) = (Vec::new(), Vec::new());
    for (fragments, sums) in found.fragments.iter().zip(sums) {
        let key = |fragment: usize| SortKey::new(sums[fragment].weight, fragments.anchors[fragment]);
        let entry = |fragment: usize| {
            let (members, anchor) = (fragments.halo_sizes[fragment], fragments.anchors[fragment].position);
            Entry { key: key(fragment), halo: Halo::from_moments(members, anchor, &sums[fragment], units) }
        };
        entries.par_extend((0..sums.len()).into_par_iter().filter(|&fragment| fragments.leads[fragment]).map(entry));
        keys.push((0..sums.len()).map(key).collect());
    }
    Ok((entries, keys))
}

/// The scales that all ranks share, and the mass of one unit of weight.
fn scales(world: &World, slabs: &[Parcel]) -> (Scales, f64) {
    // The bits of finite magnitudes sort as their values do.
    let largest = |values: &[f32]| {
        let in_chunk = |chunk: &[f32]| chunk.iter().map(|value| value.abs().to_bits() as i32).max();
        values.par_chunks(1 << 16).filter_map(in_chunk).max().unwrap_or(0) as u64
    };
    let mut bits = [0; 2];
    for Parcel { particles, .. } in slabs {
        bits[0] = bits[0].max(largest(particles.velocities.as_flattened()));
        if let Masses::Each(masses) = &particles.masses {
            bits[1] = bits[1].max(largest(masses));
        }
    }
    world.reduce_each(&mut bits, Operation::Max);
    let scales = Scales::new(f32::from_bits(bits[0] as u32), f32::from_bits(bits[1] as u32));
    match slabs[0].particles.masses {
        Masses::Equal(mass) => (scales, mass),
        Masses::Each(_) => (scales, 1.0 / f64::from(scales.mass)),
    }
}

fn warn_of_wide_halos(world: &World, found: &Found<'_>, sums: &[Vec<Moments>]) {
    let extents = |((slab, fragments), sums): ((&Parcel, &Fragments), &Vec<Moments>)| {
        let extent = |fragment: usize| {
            // Such a halo has a member a quarter of the box from its anchor, which few sums leave room for.
            let may_be_wide = sums[fragment].xx[..3].iter().any(|&sum| sum >= 1 << 60);
            let members = if may_be_wide { fragments.members.get(fragment) } else { &[] };
            let from_anchor =
                |&i: &u32| offset(fragments.anchors[fragment].position, slab.particles.positions[i as usize]);
            members.iter().map(from_anchor).fold([[0; 3]; 2], |mut extent, x| {
                widen(&mut extent, &[x, x]);
                extent
            })
        };
        (0..sums.len()).into_par_iter().map(extent).collect()
    };
    let mut extents: Vec<Vec<_>> = found.slabs.iter().zip(&found.fragments).zip(sums).map(extents).collect();
    Fragments::total(&found.fragments, &found.crossings, &mut extents, widen);
    let leads = found.fragments.iter().flat_map(|fragments| &fragments.leads);
    let is_wide = |[low, high]: &[[i32; 3]; 2]| (0..3).any(|axis| high[axis].abs_diff(low[axis]) > 1 << 31);
    let wide = extents.iter().flatten().zip(leads).filter(|&(extent, &leads)| leads && is_wide(extent)).count();
    let wide = world.reduce(wide as u64, Operation::Sum);
    if wide > 0 {
        let subject = if wide == 1 { "a halo spans".into() } else { format!("{wide} halos span") };
        log::warn!(
            "{subject} more than half the box, where a centre and a shape mean little; check the linking length"
        );
    }
}

fn widen([low, high]: &mut [[i32; 3]; 2], other: &[[i32; 3]; 2]) {
    for axis in 0..3 {
        (low[axis], high[axis]) = (low[axis].min(other[0][axis]), high[axis].max(other[1][axis]));
    }
}
