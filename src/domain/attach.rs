//! Gives each baryon the group of its nearest linked particle, at any distance and in any slab.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::{Layout, Parcel, SlabGroups};
use crate::comm::{Operation, World};
use crate::ground::records::particles::Masses;
use crate::ground::space::kd_tree::{KdTree, Neighbour};
use crate::ground::space::lattice::Position;
use crate::halo::Body;
use crate::{Error, Result};

/// Baryons that a slab handles at once, which bounds the extra memory.
const ROUND: usize = 1 << 18;

/// The nearest linked particle so far.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Host {
    neighbour: Neighbour,
    slab: u32,
    /// The baryon's place in its round.
    baryon: u32,
}

/// Asks `host.slab` for a particle that beats `host.neighbour`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Question {
    host: Host,
    position: Position,
    asker: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Arrival {
    body: Body,
    slab: u32,
    host: u32,
}

/// Appends a copy of each of `baryons` to its host's slab and group. `spacing` is the mean one, in steps.
pub fn attach(
    world: &World,
    layout: &Layout,
    slabs: &mut [Parcel],
    groups: &mut [SlabGroups],
    baryons: &[Parcel],
    spacing: u32,
) -> Result<()> {
    let trees: Vec<KdTree> = slabs.iter().map(|slab| KdTree::new(&slab.particles.positions)).collect();
    let own_masses = |slab: &Parcel| (0..slab.particles.len()).map(|i| slab.particles.masses.of(i) as f32).collect();
    let mut masses: Vec<Vec<f32>> = slabs.iter().map(own_masses).collect();
    for (home, baryons) in layout.own().zip(baryons) {
        let positions = &baryons.particles.positions;
        for round in 0..world.reduce(positions.len().div_ceil(ROUND) as u64, Operation::Max) as usize {
            let first = (round * ROUND).min(positions.len());
            let batch = &positions[first..(first + ROUND).min(positions.len())];
            let arrival = |host: Host| {
                let body = baryons.body(first + host.baryon as usize);
                (layout.rank_of(host.slab), Arrival { body, slab: host.slab, host: host.neighbour.index })
            };
            let hosts = find_hosts(world, layout, &trees, home as u32, batch, spacing);
            for Arrival { body, slab, host } in world.deliver(hosts.into_iter().map(arrival)) {
                let place = layout.place_of(slab);
                groups[place].add_beside(host);
                masses[place].push(body.mass);
                let Parcel { particles, sources } = &mut slabs[place];
                particles.positions.push(body.position);
                particles.velocities.push(body.velocity);
                particles.ids.push(body.id);
                sources.iter_mut().for_each(|sources| sources.push(body.source));
            }
        }
    }
    slabs.iter_mut().zip(masses).for_each(|(slab, masses)| slab.particles.masses = Masses::Each(masses));
    let fits = slabs.iter().all(|slab| u32::try_from(slab.particles.len()).is_ok());
    world.agree(
        fits.then_some(()).ok_or_else(|| Error::new("a slab has 2³² particles with its baryons", "use more ranks")),
    )
}

fn find_hosts(
    world: &World,
    layout: &Layout,
    trees: &[KdTree],
    home: u32,
    batch: &[Position],
    spacing: u32,
) -> Vec<Host> {
    let at_home = |(baryon, &position): (usize, &Position)| {
        let neighbour = trees[layout.place_of(home)].nearest(position, Neighbour::NONE).unwrap_or(Neighbour::NONE);
        Host { neighbour, slab: home, baryon: baryon as u32 }
    };
    let mut hosts: Vec<Host> = batch.par_iter().enumerate().map(at_home).collect();

    // Other slabs are asked out to a growing distance, so that a baryon in a void does not ask them all.
    let mut unsettled: Vec<usize> = if layout.slabs() > 1 { (0..batch.len()).collect() } else { Vec::new() };
    let mut horizon = spacing.max(1);
    while world.reduce(unsettled.len() as u64, Operation::Max) > 0 {
        let distance = |host: Host| host.neighbour.distance_squared.isqrt() as u32;
        let questions = unsettled.iter().flat_map(|&baryon| {
            let (host, position) = (hosts[baryon], batch[baryon]);
            let slabs = layout.slabs_around(position[0], distance(host).min(horizon)).map(|slab| slab as u32);
            slabs.filter(|&slab| slab != home).map(move |slab| {
                (layout.rank_of(slab), Question { host: Host { slab, ..host }, position, asker: world.rank() as u32 })
            })
        });
        let answer = |Question { host, position, asker }: Question| {
            let neighbour = trees[layout.place_of(host.slab)].nearest(position, host.neighbour)?;
            Some((asker as usize, Host { neighbour, ..host }))
        };
        let answers: Vec<_> = world.deliver(questions).into_par_iter().filter_map(answer).collect();
        for host in world.deliver(answers) {
            let best = &mut hosts[host.baryon as usize];
            *best = if host.neighbour < best.neighbour { host } else { *best };
        }
        unsettled.retain(|&baryon| distance(hosts[baryon]) > horizon);
        horizon = horizon.saturating_mul(4);
    }
    hosts
}
