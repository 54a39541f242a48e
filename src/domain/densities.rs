//! The smoothed density at each member of a halo, from its neighbours in the whole box.

use rayon::prelude::*;

use super::Layout;
use super::loans::{self, Loan, Request};
use crate::Result;
use crate::backend::{Backend, Cloud, Runs, Smoothed};
use crate::comm::{Operation, World};
use crate::ground::algorithms::buckets;
use crate::ground::algorithms::parts::{SHARE, in_parts};
use crate::ground::space::lattice::Position;
use crate::ground::system::{interrupt, memory};

/// How densities are found.
#[derive(Clone, Copy)]
pub struct Smoothing {
    pub neighbours: usize,
    /// The mean spacing of the linked particles, in steps.
    pub spacing: f64,
    pub mass_scale: f32,
    /// Members that go to the backend at a time.
    pub batch: usize,
}

/// Those of one slab's members whose neighbours may lie in another, and how far those lie.
struct Slab {
    number: usize,
    /// Their places among all the slab's members.
    rows: Vec<usize>,
    members: Cloud,
    lengths: Vec<f32>,
}

/// A ball of this many smoothing lengths about a position.
fn ball(position: Position, length: f32, lengths: f32) -> (u32, i64) {
    (position[0], (length * lengths * 1.0001).min(1e10) as i64 + 1)
}

impl Slab {
    fn ball(&self, member: usize, lengths: f32) -> (u32, i64) {
        ball(self.members.positions()[member], self.lengths[member], lengths)
    }

    fn select(&self, members: &[usize]) -> Cloud {
        Cloud::of_points(members.iter().map(|&member| self.members.positions()[member]).collect())
    }
}

/// The first reach beyond a slab, in mean spacings. Further ones are four times the last.
const FIRST_REACH: f64 = 8.0;
/// A smoothing length is the mean of two distances, so the further is at most this many of it.
const FURTHEST: f32 = 2.0;

/// `matter` has a cloud for each own slab: first of the linked particles, which alone are counted as neighbours, and
/// then of any others with mass. The densities are in arbitrary units, the same on all ranks.
pub fn densities(
    world: &World,
    layout: &Layout,
    backend: &mut dyn Backend,
    matter: &[&[Cloud]],
    members: &[Runs<'_>],
    smoothing: Smoothing,
) -> Result<Vec<Vec<f32>>> {
    let of_slab = |(place, number): (usize, usize)| {
        let clouds: Vec<&Cloud> = matter.iter().map(|kind| &kind[place]).collect();
        within_slab(layout, number, backend, &clouds, members[place], smoothing)
    };
    let found: Vec<(Vec<f32>, Slab)> = world.agree(layout.own().enumerate().map(of_slab).collect())?;
    let (mut densities, mut slabs): (Vec<_>, Vec<_>) = found.into_iter().unzip();
    if layout.slabs() > 1 {
        shorten_at_edges(world, layout, backend, matter[0], &mut slabs, smoothing)?;
        let sums = sums_at_edges(world, layout, backend, matter, &slabs, smoothing.mass_scale)?;
        for ((densities, slab), sums) in densities.iter_mut().zip(&slabs).zip(sums) {
            for ((&row, &length), sum) in slab.rows.iter().zip(&slab.lengths).zip(sums) {
                densities[row] = density(sum, length);
            }
        }
    }
    Ok(densities)
}

fn density(sum: u64, length: f32) -> f32 {
    if length == 0.0 { f32::INFINITY } else { (sum as i64 as f64 / f64::from(length).powi(3)) as f32 }
}

/// The densities that a slab's own `clouds` give, and the members for which those may not be all.
fn within_slab(
    layout: &Layout,
    number: usize,
    backend: &mut dyn Backend,
    clouds: &[&Cloud],
    members: Runs<'_>,
    Smoothing { neighbours, mass_scale, batch, .. }: Smoothing,
) -> Result<(Vec<f32>, Slab)> {
    let (own, positions) = (layout.stretch(number, 0), members.cloud.positions());
    let (mut densities, mut rows, mut edge_lengths) = (memory::untouched(positions.len()), Vec::new(), Vec::new());
    for runs in buckets::batches(members.starts, batch) {
        interrupt::check()?;
        let targets = Runs { starts: &members.starts[runs.start..=runs.end], ..members };
        let Smoothed { lengths, mut sums } = backend.smooth(clouds[0], targets, neighbours, mass_scale)?;
        for cloud in &clouds[1..] {
            add_to(&mut sums, &backend.smoothed_masses(cloud, targets, &lengths, mass_scale)?);
        }
        in_parts(&mut densities[targets.particles()], SHARE, |first, densities| {
            for (slot, (&sum, &length)) in densities.iter_mut().zip(sums[first..].iter().zip(&lengths[first..])) {
                *slot = density(sum, length);
            }
        });
        if layout.slabs() > 1 {
            let is_at_edge =
                |&(row, &length): &(usize, &f32)| loans::leaves(&own, ball(positions[row], length, FURTHEST));
            let at_edge: Vec<(usize, &f32)> =
                targets.particles().into_par_iter().zip(&lengths).filter(is_at_edge).collect();
            rows.extend(at_edge.iter().map(|&(row, _)| row));
            edge_lengths.extend(at_edge.iter().map(|&(_, &length)| length));
        }
    }
    let members = Cloud::of_points(rows.iter().map(|&row| positions[row]).collect());
    Ok((densities, Slab { number, rows, members, lengths: edge_lengths }))
}

fn add_to(sums: &mut [u64], terms: &[u64]) {
    in_parts(sums, SHARE, |first, sums| sums.iter_mut().zip(&terms[first..]).for_each(|(sum, term)| *sum += term));
}

/// The starts that make one run of a whole cloud.
fn one_run(cloud: &Cloud) -> Vec<usize> {
    buckets::starts(Some(cloud.len()).filter(|&len| len > 0).into_iter())
}

/// The smoothed masses at each slab's edges, from its own particles and borrowed ones.
fn sums_at_edges(
    world: &World,
    layout: &Layout,
    backend: &mut dyn Backend,
    matter: &[&[Cloud]],
    slabs: &[Slab],
    mass_scale: f32,
) -> Result<Vec<Vec<u64>>> {
    let mut sums: Vec<Vec<u64>> = slabs.iter().map(|slab| vec![0; slab.members.len()]).collect();
    let reaching: Vec<Vec<usize>> = slabs.iter().map(|slab| beyond(layout, slab, 0, 1.0)).collect();
    let requests = requests(layout, slabs, &reaching, 1.0, 1 << 32);
    for clouds in matter {
        let loans = loans::borrow(world, layout, clouds, &requests);
        let add = |place: usize| {
            let Slab { members, lengths, .. } = &slabs[place];
            let targets = Runs { cloud: members, starts: &one_run(members) };
            for cloud in [&clouds[place], &loans::cloud_of(&loans[place])] {
                add_to(&mut sums[place], &backend.smoothed_masses(cloud, targets, lengths, mass_scale)?);
            }
            Ok(())
        };
        world.agree((0..slabs.len()).try_for_each(add))?;
    }
    Ok(sums)
}

/// The members whose balls reach more than `margin` beyond their slab.
fn beyond(layout: &Layout, slab: &Slab, margin: i64, lengths: f32) -> Vec<usize> {
    let own = layout.stretch(slab.number, 0);
    let known = own.start - margin..own.end + margin;
    let members = if known.end - known.start >= 1 << 32 && margin > 0 { 0 } else { slab.members.len() };
    (0..members).into_par_iter().filter(|&member| loans::leaves(&known, slab.ball(member, lengths))).collect()
}

/// Asks for all that some members' balls reach, up to `margin` beyond their slabs.
fn requests(layout: &Layout, slabs: &[Slab], members: &[Vec<usize>], lengths: f32, margin: i64) -> Vec<Request> {
    let mut requests = Vec::new();
    for (slab, members) in slabs.iter().zip(members) {
        let Some(wanted) = loans::stretch_around(members.iter().map(|&member| slab.ball(member, lengths))) else {
            continue;
        };
        let own = layout.stretch(slab.number, 0);
        let stretch = wanted.start.max(own.start - margin)..wanted.end.min(own.end + margin);
        let lenders = layout.slabs_within(&stretch).filter(|&lender| lender != slab.number);
        requests.extend(lenders.map(|lender| Request::new(slab.number, lender, &stretch)));
    }
    requests
}

/// A length found in one slab can only be too long. The margin grows, since a thin slab's can be far too long.
fn shorten_at_edges(
    world: &World,
    layout: &Layout,
    backend: &mut dyn Backend,
    linked: &[Cloud],
    slabs: &mut [Slab],
    Smoothing { neighbours, spacing, .. }: Smoothing,
) -> Result<()> {
    let mut margin = (FIRST_REACH * spacing) as i64 + 1;
    let mut open: Vec<Vec<usize>> = slabs.iter().map(|slab| beyond(layout, slab, 0, FURTHEST)).collect();
    while world.reduce(open.iter().any(|members| !members.is_empty()).into(), Operation::Max) > 0 {
        let loans = loans::borrow(world, layout, linked, &requests(layout, slabs, &open, FURTHEST, margin));
        let mut search = |place: usize| {
            let (slab, members) = (&mut slabs[place], &open[place]);
            let around = surroundings(layout, slab, members, &linked[place], &loans[place]);
            let cloud = &slab.select(members);
            let targets = Runs { cloud, starts: &one_run(cloud) };
            let Smoothed { lengths, .. } = backend.smooth(&around, targets, neighbours, 1.0)?;
            members.iter().zip(lengths).for_each(|(&member, length)| slab.lengths[member] = length);
            Ok(beyond(layout, slab, margin, FURTHEST))
        };
        open = world.agree((0..linked.len()).map(&mut search).collect())?;
        margin = (4 * margin).min(1 << 32);
    }
    Ok(())
}

/// The loans, and the own particles that are near enough to an edge for these members' balls to hold them.
fn surroundings(layout: &Layout, slab: &Slab, members: &[usize], linked: &Cloud, loans: &[Loan]) -> Cloud {
    let depth = members.iter().map(|&member| 2 * slab.ball(member, FURTHEST).1).max().unwrap_or(0);
    let own = layout.stretch(slab.number, 0);
    let near_edge = |position: &&Position| loans::leaves(&own, (position[0], depth));
    let mut positions: Vec<Position> = linked.positions().par_iter().filter(near_edge).copied().collect();
    positions.extend(loans.iter().map(|loan| loan.position));
    Cloud::of_points(positions)
}
