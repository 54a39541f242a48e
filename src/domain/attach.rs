//! Gives each baryon the group of its nearest linked particle, at any distance and in any slab.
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

pub fn attach(
    world: &World,
    layout: &Layout,
    backend: &mut dyn Backend,
    linked: &[Cloud],
    baryons: &[Cloud],
    groups: &mut [SlabGroups],
) -> Result<()> {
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
    for ((groups, hosts), doubts) in groups.iter_mut().zip(hosts).zip(doubts) {
        join_hosts(groups, hosts, &doubts);
    }
    Ok(())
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
