//! The smoothed density at each member of a halo, from its neighbours in the whole box.

use rayon::prelude::*;

use super::Layout;
use super::loans::{self, Loan, Request};
use crate::Result;
use crate::backend::{Backend, Cloud};
use crate::comm::{Operation, World};
use crate::ground::space::lattice::Position;

/// One slab's members, and how far their neighbours lie.
struct Slab<'a> {
    number: usize,
    members: &'a Cloud,
    lengths: Vec<f32>,
}

impl Slab<'_> {
    /// A ball of this many smoothing lengths about a member.
    fn ball(&self, member: usize, lengths: f32) -> (u32, i64) {
        (self.members.positions()[member][0], (self.lengths[member] * lengths * 1.0001).min(1e10) as i64 + 1)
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
/// then of any others with mass. The densities are in arbitrary units, the same on all ranks. `spacing` is in steps.
pub fn densities(
    world: &World,
    layout: &Layout,
    backend: &mut dyn Backend,
    matter: &[&[Cloud]],
    members: &[&Cloud],
    (neighbours, spacing, mass_scale): (usize, f64, f32),
) -> Result<Vec<Vec<f32>>> {
    let at_home = |((number, &members), linked): ((usize, _), &Cloud)| {
        Ok(Slab { number, members, lengths: backend.smoothing_lengths(linked, members, neighbours)? })
    };
    let mut slabs: Vec<Slab<'_>> = world.agree(layout.own().zip(members).zip(matter[0]).map(at_home).collect())?;
    if layout.slabs() > 1 {
        shorten_at_edges(
            world,
            layout,
            backend,
            matter[0],
            &mut slabs,
            neighbours,
            (FIRST_REACH * spacing) as i64 + 1,
        )?;
    }

    let mut sums: Vec<Vec<u64>> = slabs.iter().map(|slab| vec![0; slab.members.len()]).collect();
    let at_edges: Vec<Vec<usize>> = slabs.iter().map(|slab| beyond(layout, slab, 0, 1.0)).collect();
    let requests = requests(layout, &slabs, &at_edges, 1.0, 1 << 32);
    for clouds in matter {
        let loans = loans::borrow(world, layout, clouds, &requests);
        let mut add = |place: usize| {
            let (slab, at_edge, sums) = (&slabs[place], &at_edges[place], &mut sums[place]);
            let own = backend.smoothed_masses(&clouds[place], slab.members, &slab.lengths, mass_scale)?;
            sums.par_iter_mut().zip(own).with_min_len(1 << 14).for_each(|(sum, term)| *sum += term);
            let lengths: Vec<f32> = at_edge.iter().map(|&member| slab.lengths[member]).collect();
            let lent = backend.smoothed_masses(
                &loans::cloud_of(&loans[place]),
                &slab.select(at_edge),
                &lengths,
                mass_scale,
            )?;
            at_edge.iter().zip(lent).for_each(|(&member, term)| sums[member] += term);
            Ok(())
        };
        world.agree((0..slabs.len()).try_for_each(&mut add))?;
    }
    let density = |(sum, &length): (u64, &f32)| {
        if length == 0.0 { f32::INFINITY } else { (sum as f64 / f64::from(length).powi(3)) as f32 }
    };
    Ok(sums
        .into_iter()
        .zip(&slabs)
        .map(|(sums, slab)| sums.into_par_iter().zip(&slab.lengths).map(density).collect())
        .collect())
}

/// The members whose balls reach more than `margin` beyond their slab.
fn beyond(layout: &Layout, slab: &Slab<'_>, margin: i64, lengths: f32) -> Vec<usize> {
    let own = layout.stretch(slab.number, 0);
    let known = own.start - margin..own.end + margin;
    let members =
        if known.end - known.start >= 1 << 32 && (margin > 0 || layout.slabs() == 1) { 0 } else { slab.members.len() };
    (0..members).into_par_iter().filter(|&member| loans::leaves(&known, slab.ball(member, lengths))).collect()
}

/// Asks for all that some members' balls reach, up to `margin` beyond their slabs.
fn requests(layout: &Layout, slabs: &[Slab<'_>], members: &[Vec<usize>], lengths: f32, margin: i64) -> Vec<Request> {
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
    slabs: &mut [Slab<'_>],
    neighbours: usize,
    mut margin: i64,
) -> Result<()> {
    let mut open: Vec<Vec<usize>> = slabs.iter().map(|slab| beyond(layout, slab, 0, FURTHEST)).collect();
    while world.reduce(open.iter().any(|members| !members.is_empty()).into(), Operation::Max) > 0 {
        let loans = loans::borrow(world, layout, linked, &requests(layout, slabs, &open, FURTHEST, margin));
        let mut search = |place: usize| {
            let (slab, members) = (&mut slabs[place], &open[place]);
            let around = surroundings(layout, slab, members, &linked[place], &loans[place]);
            let lengths = backend.smoothing_lengths(&around, &slab.select(members), neighbours)?;
            members.iter().zip(lengths).for_each(|(&member, length)| slab.lengths[member] = length);
            Ok(beyond(layout, slab, margin, FURTHEST))
        };
        open = world.agree((0..linked.len()).map(&mut search).collect())?;
        margin = (4 * margin).min(1 << 32);
    }
    Ok(())
}

/// The loans, and the own particles that are near enough to an edge for these members' balls to hold them.
fn surroundings(layout: &Layout, slab: &Slab<'_>, members: &[usize], linked: &Cloud, loans: &[Loan]) -> Cloud {
    let depth = members.iter().map(|&member| 2 * slab.ball(member, FURTHEST).1).max().unwrap_or(0);
    let own = layout.stretch(slab.number, 0);
    let near_edge = |position: &&Position| loans::leaves(&own, (position[0], depth));
    let mut positions: Vec<Position> = linked.positions().par_iter().filter(near_edge).copied().collect();
    positions.extend(loans.iter().map(|loan| loan.position));
    Cloud::of_points(positions)
}
