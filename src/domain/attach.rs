//! Gives each baryon the group of its nearest linked particle, at any distance and in any slab, unless coarse dark
//! matter is nearer.
//!
//! A baryon stays where it is. One whose host is in another slab gets a group that is tied to that host, as a buffer
//! particle's is. So what is sent follows the linked particles near the edges, however many baryons ask for them.

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::linking::Tie;
use super::loans::{self, Loan, Request};
use super::{Layout, SlabGroups};
use crate::backend::{ALONE, Backend, Cloud};
use crate::comm::{Operation, World};
use crate::ground::space::lattice::{Position, distance_squared};
use crate::{Error, Result};

/// A baryon whose host may be in another slab, and the best so far.
#[derive(Clone, Copy)]
struct Doubt {
    baryon: u32,
    position: Position,
    /// The squared distance, and then the position, decide.
    standing: (u64, Position),
    /// The slab and the index of a host that is not the own slab's.
    foreign: Option<(u32, u32)>,
}

impl Doubt {
    fn ball(&self) -> (u32, i64) {
        (self.position[0], (self.standing.0 as f64).sqrt() as i64 + 1)
    }
}

/// The dark matter of each own slab.
#[derive(Clone, Copy)]
pub struct Hosts<'a> {
    pub linked: &'a [Cloud],
    pub coarse: Option<&'a [Cloud]>,
}

/// The nearest particle to each of one slab's baryons.
struct Nearest {
    /// That of the own slab, or [`ALONE`].
    at_home: Vec<u32>,
    /// These overrule it.
    doubts: Vec<Doubt>,
}

impl Nearest {
    fn squared_distances(&self, hosts: &Cloud, baryons: &Cloud) -> Vec<u64> {
        let distance = |(&host, &baryon): (&u32, &Position)| {
            hosts.positions().get(host as usize).map_or(u64::MAX, |&host| distance_squared(host, baryon))
        };
        let mut distances: Vec<u64> = self.at_home.par_iter().zip(baryons.positions()).map(distance).collect();
        self.doubts.iter().for_each(|doubt| distances[doubt.baryon as usize] = doubt.standing.0);
        distances
    }

    /// Leaves a baryon with no host if its own is further than its limit.
    fn confine_to(&mut self, limits: &[u64], hosts: &Cloud, baryons: &Cloud) {
        let distances = self.squared_distances(hosts, baryons);
        let is_out = |baryon: usize| distances[baryon] > limits[baryon];
        self.doubts.retain(|doubt| !is_out(doubt.baryon as usize));
        self.at_home
            .par_iter_mut()
            .enumerate()
            .filter(|(baryon, _)| is_out(*baryon))
            .for_each(|(_, host)| *host = ALONE);
    }
}

pub fn attach(
    world: &World,
    layout: &Layout,
    backend: &mut dyn Backend,
    hosts: Hosts<'_>,
    baryons: &[Cloud],
    groups: &mut [SlabGroups],
) -> Result<()> {
    let mut nearest = search(world, layout, backend, hosts.linked, baryons)?;
    if let Some(coarse) = hosts.coarse {
        for (slab, rivals) in search(world, layout, backend, coarse, baryons)?.into_iter().enumerate() {
            let limits = rivals.squared_distances(&coarse[slab], &baryons[slab]);
            nearest[slab].confine_to(&limits, &hosts.linked[slab], &baryons[slab]);
        }
    }
    for (groups, Nearest { at_home, doubts }) in groups.iter_mut().zip(nearest) {
        join_hosts(groups, at_home, &doubts);
    }
    Ok(())
}

fn search(
    world: &World,
    layout: &Layout,
    backend: &mut dyn Backend,
    linked: &[Cloud],
    baryons: &[Cloud],
) -> Result<Vec<Nearest>> {
    let at_home = |(linked, baryons): (&Cloud, &Cloud)| match u32::try_from(linked.len() + baryons.len()) {
        Ok(_) => backend.nearest(linked, baryons, None),
        Err(_) => Err(Error::new("a slab has 2³² particles with its baryons", "use more ranks")),
    };
    let hosts: Vec<Vec<u32>> = world.agree(linked.iter().zip(baryons).map(at_home).collect())?;
    let doubts = |(place, slab): (usize, usize)| match layout.slabs() {
        1 => Vec::new(),
        _ => in_doubt(&layout.stretch(slab, 0), &linked[place], &baryons[place], &hosts[place]),
    };
    let mut doubts: Vec<Vec<Doubt>> = layout.own().enumerate().map(doubts).collect();

    // The slabs lend in turn, the nearest first, so that a slab never holds more than two others' particles.
    for step in 1..=layout.slabs() / 2 {
        let mut requests = Vec::new();
        let open = |(slab, doubts): (usize, &mut Vec<Doubt>)| {
            let searched = layout.stretch(slab, step - 1);
            doubts.sort_by_key(|doubt| !loans::leaves(&searched, doubt.ball()));
            let open = doubts.partition_point(|doubt| loans::leaves(&searched, doubt.ball()));
            if let Some(stretch) = loans::stretch_around(doubts[..open].iter().map(Doubt::ball)) {
                requests.extend(layout.slabs_apart(slab, step).map(|lender| Request::new(slab, lender, &stretch)));
            }
            open
        };
        let open: Vec<usize> = layout.own().zip(&mut doubts).map(open).collect();
        if world.reduce(requests.len() as u64, Operation::Max) == 0 {
            break;
        }
        let mut slabs = doubts.iter_mut().zip(open).zip(loans::borrow(world, layout, linked, &requests));
        world.agree(slabs.try_for_each(|((doubts, open), loans)| try_loans(backend, &mut doubts[..open], &loans)))?;
    }
    Ok(hosts.into_iter().zip(doubts).map(|(at_home, doubts)| Nearest { at_home, doubts }).collect())
}

fn in_doubt(own: &Range<i64>, linked: &Cloud, baryons: &Cloud, hosts: &[u32]) -> Vec<Doubt> {
    let doubt = |(baryon, (&position, &host)): (usize, (&Position, &u32))| {
        let host = linked.positions().get(host as usize);
        let standing = host.map_or((u64::MAX, [0; 3]), |&host| (distance_squared(host, position), host));
        Doubt { baryon: baryon as u32, position, standing, foreign: None }
    };
    let all = baryons.positions().par_iter().zip(hosts).enumerate().with_min_len(1 << 12).map(doubt);
    all.filter(|doubt| loans::leaves(own, doubt.ball())).collect()
}

fn try_loans(backend: &mut dyn Backend, doubts: &mut [Doubt], loans: &[Loan]) -> Result<()> {
    let targets = Cloud::of_points(doubts.iter().map(|doubt| doubt.position).collect());
    let limits: Vec<f32> = doubts.iter().map(|doubt| doubt.standing.0 as f32).collect();
    for loans in loans.chunks(backend.capacity()) {
        let nearest = backend.nearest(&loans::cloud_of(loans), &targets, Some(&limits))?;
        for (doubt, index) in doubts.iter_mut().zip(nearest).filter(|&(_, index)| index != ALONE) {
            let Loan { position, slab, particle, .. } = loans[index as usize];
            let standing = (distance_squared(position, doubt.position), position);
            if standing < doubt.standing {
                (doubt.standing, doubt.foreign) = (standing, Some((slab, particle)));
            }
        }
    }
    Ok(())
}

/// `hosts` are those in the own slab, and become the baryons' labels.
fn join_hosts(groups: &mut SlabGroups, mut hosts: Vec<u32>, doubts: &[Doubt]) {
    let foreign = || doubts.iter().filter_map(|doubt| Some((doubt.baryon as usize, doubt.foreign?)));
    foreign().for_each(|(baryon, _)| hosts[baryon] = ALONE);
    groups.adopt(&mut hosts);
    let mut labels = FxHashMap::default();
    for (baryon, (slab, particle)) in foreign() {
        hosts[baryon] = *labels.entry((slab, particle)).or_insert_with(|| {
            groups.ties.push(Tie { slab, particle, label: groups.sizes.len() as u32 });
            groups.sizes.push(0);
            groups.sizes.len() as u32 - 1
        });
        groups.sizes[hosts[baryon] as usize] += 1;
    }
    groups.attached = hosts;
}
