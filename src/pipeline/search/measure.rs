//! The 29 columns of each halo: sums on the backend, merged over slabs, then finished on the host.

use rayon::prelude::*;

use super::found::Found;
use crate::Result;
use crate::backend::{Backend, Bodies, Moments, Reduction};
use crate::comm::{Operation, World};
use crate::domain::{Anchor, Entry, Fragments, Measured, SortKey};
use crate::ground::algorithms::parts::map_parts;
use crate::ground::records::halo::Halo;
use crate::ground::space::cube::Cube;
use crate::ground::space::lattice::{Position, offset};
use crate::halo::Units;

pub fn halos(world: &World, backend: &mut dyn Backend, found: &Found<'_>, cube: Cube) -> Result<Vec<Measured>> {
    let Found { fragments, bodies, anchors, scales, .. } = found;
    let reduce = |slab: usize| {
        let anchors: Vec<Position> = anchors[slab].iter().map(|anchor| anchor.position).collect();
        backend.reduce(Reduction {
            bodies: &bodies[slab],
            starts: &fragments[slab].starts,
            anchors: &anchors,
            scales: *scales,
        })
    };
    let mut sums: Vec<Vec<Moments>> = world.agree((0..bodies.len()).map(reduce).collect())?;
    Fragments::total(fragments, &found.crossings, &mut sums, Moments::merge);
    warn_of_wide_halos(world, found, &sums);

    let weight = scales.weight_unit(bodies[0].cloud.masses());
    let units = Units { cube, velocity: 1.0 / f64::from(scales.velocity), weight: weight * 1e10 };
    let measure = |((fragments, anchors), sums): ((&Fragments, &Vec<Anchor>), Vec<Moments>)| {
        let key = |fragment: usize| SortKey::new(sums[fragment].weight, anchors[fragment]);
        let entry = |fragment: usize| {
            let (sums, anchor) = (&sums[fragment], anchors[fragment].position);
            Entry {
                key: key(fragment),
                halo: Halo::from_moments(fragments.halo_sizes[fragment], anchor, sums, units),
                centre: std::array::from_fn(|axis| anchor[axis].wrapping_add((sums.x[axis] / sums.weight) as u32)),
                padding: 0,
            }
        };
        let leading: Vec<usize> = (0..sums.len()).filter(|&fragment| fragments.leads[fragment]).collect();
        Measured {
            keys: (0..sums.len()).into_par_iter().map(key).collect(),
            entries: leading.into_par_iter().map(entry).collect(),
        }
    };
    Ok(fragments.iter().zip(anchors).zip(sums).map(measure).collect())
}

fn warn_of_wide_halos(world: &World, found: &Found<'_>, sums: &[Vec<Moments>]) {
    let extents = |slab: usize| {
        let (fragments, sums, Bodies { cloud, .. }) = (&found.fragments[slab], &sums[slab], &found.bodies[slab]);
        let anchors = &found.anchors[slab];
        let extent = |fragment: usize| {
            // Such a halo has a member a quarter of the box from its anchor, which few sums leave room for.
            let may_be_wide = sums[fragment].xx[..3].iter().any(|&sum| sum >= 1 << 60);
            let members = if may_be_wide { &cloud.positions()[fragments.members(fragment)] } else { &[] };
            let from_anchor = |&position: &Position| offset(anchors[fragment].position, position);
            let joined = |mut extent, other| {
                widen(&mut extent, &other);
                extent
            };
            let of_part =
                |_, part: &[Position]| part.iter().map(|position| [from_anchor(position); 2]).fold([[0; 3]; 2], joined);
            map_parts(members, of_part, joined)
        };
        (0..sums.len()).into_par_iter().map(extent).collect()
    };
    let mut extents: Vec<Vec<_>> = (0..sums.len()).map(extents).collect();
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
