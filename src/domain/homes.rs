//! Brings each halo's members together on one rank. A halo stays where it is unless it crosses an edge, or its rank
//! has more than its share of the work.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use rayon::iter::Either;
use rayon::prelude::*;

use super::{Crossings, Fragments, SortKey};
use crate::backend::{Bodies, Cloud};
use crate::comm::World;
use crate::ground::algorithms::buckets;
use crate::ground::algorithms::parts::{SHARE, in_parts};
use crate::ground::records::halo::{Halo, Source};
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::Position;
use crate::ground::system::memory;

/// A halo's row so far.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Entry {
    pub key: SortKey,
    pub halo: Halo,
    /// The centre of mass, on the lattice.
    pub centre: Position,
    pub padding: u32,
}

/// One slab's halos once their moments are known.
pub struct Measured {
    /// The halo of each fragment.
    pub keys: Vec<SortKey>,
    /// One for each fragment that stands for its halo.
    pub entries: Vec<Entry>,
}

/// Whole halos whose members are among one set of bodies.
pub struct Holding {
    pub bodies: Bodies,
    /// One for each body, or none.
    pub densities: Vec<f32>,
    /// In the catalogue's order.
    pub entries: Vec<Entry>,
    /// Halo `h` has the bodies `members[starts[h]..starts[h + 1]]`.
    pub starts: Vec<usize>,
    pub members: Vec<u32>,
}

impl Holding {
    /// A halo's bodies are the `runs` that have its key.
    fn new(
        bodies: Bodies,
        densities: Vec<f32>,
        mut entries: Vec<Entry>,
        mut runs: Vec<(SortKey, Range<usize>)>,
    ) -> Self {
        entries.par_sort_by_key(|entry| entry.key);
        runs.par_sort_by_key(|&(key, _)| key);
        let starts = buckets::starts(entries.iter().map(|entry| entry.halo.members as usize));
        let mut members = memory::zeroed(starts[entries.len()]);
        let lists = memory::split(&mut members, runs.iter().map(|(_, run)| run.len()));
        lists.into_par_iter().zip(runs).for_each(|(list, (_, run))| {
            in_parts(list, SHARE, |first, list| {
                list.iter_mut().zip(run.start + first..).for_each(|(member, body)| *member = body as u32);
            });
        });
        Self { bodies, densities, entries, starts, members }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Traveller {
    id: u64,
    source: Source,
    position: Position,
    velocity: [f32; 3],
    mass: f32,
    heat: f32,
    density: f32,
    padding: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Consignment {
    halo: SortKey,
    members: u64,
}

/// `densities` has those of each slab's bodies, or is empty. There is a holding for each slab, and one for arrivals.
pub fn bring_home(
    world: &World,
    crossings: &Crossings<'_>,
    fragments: &[Fragments],
    bodies: Vec<Bodies>,
    mut densities: Vec<Vec<f32>>,
    measured: Vec<Measured>,
) -> Vec<Holding> {
    let (has_densities, masses) = (!densities.is_empty(), bodies[0].cloud.masses());
    let common_mass = if let Masses::Equal(mass) = *masses { Some(mass) } else { None };
    densities.resize(bodies.len(), Vec::new());
    let (rank, homes) = (world.rank(), choose_homes(world, crossings, fragments));

    let (mut holdings, mut entries, mut consignments) = (Vec::new(), Vec::new(), Vec::new());
    let mut travellers = vec![Vec::new(); world.size()];
    for ((((fragments, bodies), densities), measured), homes) in
        fragments.iter().zip(bodies).zip(densities).zip(measured).zip(homes)
    {
        let stays = |fragment: usize| {
            homes[fragment] as usize == rank
                && fragments.members(fragment).len() as u64 == fragments.halo_sizes[fragment]
        };
        let run = |fragment: usize| (measured.keys[fragment], fragments.members(fragment));
        let (runs, leaving): (Vec<_>, Vec<usize>) =
            (0..fragments.len()).into_par_iter().with_min_len(1 << 12).partition_map(|fragment| {
                if stays(fragment) { Either::Left(run(fragment)) } else { Either::Right(fragment) }
            });
        let mut staying = measured.entries;
        if !leaving.is_empty() {
            let mut leading = (0..fragments.len()).filter(|&fragment| fragments.leads[fragment]);
            staying.retain(|&entry| {
                let leaver = leading.next().filter(|&fragment| !stays(fragment));
                entries.extend(leaver.map(|fragment| (homes[fragment] as usize, entry)));
                leaver.is_none()
            });
        }
        for fragment in leaving {
            let ((halo, members), home) = (run(fragment), homes[fragment] as usize);
            consignments.push((home, Consignment { halo, members: members.len() as u64 }));
            travellers[home].extend(members.map(|body| traveller(&bodies, &densities, body)));
        }
        holdings.push(Holding::new(bodies, densities, staying, runs));
    }

    let (entries, consignments, arrived) =
        (world.deliver(entries), world.deliver(consignments), world.all_to_all(travellers));
    let starts = buckets::starts(consignments.iter().map(|consignment| consignment.members as usize));
    let runs = consignments.iter().zip(starts.windows(2)).map(|(consignment, run)| (consignment.halo, run[0]..run[1]));
    fn column<T: Send>(
        arrived: &[Traveller],
        is_wanted: bool,
        value: impl Fn(&Traveller) -> T + Send + Sync,
    ) -> Vec<T> {
        if is_wanted { arrived.par_iter().with_min_len(1 << 12).map(value).collect() } else { Vec::new() }
    }
    let masses = common_mass.map_or_else(|| Masses::Each(column(&arrived, true, |body| body.mass)), Masses::Equal);
    let bodies = Bodies {
        cloud: Cloud::new(column(&arrived, true, |body| body.position), masses),
        velocities: column(&arrived, true, |body| body.velocity),
        ids: column(&arrived, true, |body| body.id),
        sources: column(&arrived, true, |body| body.source),
        heats: column(&arrived, arrived.iter().any(|body| body.heat != 0.0), |body| body.heat),
    };
    holdings.push(Holding::new(bodies, column(&arrived, has_densities, |body| body.density), entries, runs.collect()));
    holdings.retain(|holding| !holding.entries.is_empty());
    holdings
}

fn traveller(bodies: &Bodies, densities: &[f32], body: usize) -> Traveller {
    Traveller {
        id: bodies.ids[body],
        source: bodies.sources[body],
        position: bodies.cloud.positions()[body],
        velocity: bodies.velocities[body],
        mass: bodies.cloud.mass(body),
        heat: bodies.heat(body),
        density: densities.get(body).copied().unwrap_or(0.0),
        padding: 0,
    }
}

/// As a tree's potential grows.
fn cost(members: u64) -> u64 {
    members * u64::from(members.ilog2() + 1)
}

/// The rank of each fragment's halo. The ranks' excesses are laid end to end, and so is the room that others have.
fn choose_homes(world: &World, crossings: &Crossings<'_>, slabs: &[Fragments]) -> Vec<Vec<u32>> {
    let mut homes: Vec<Vec<u32>> = slabs.iter().map(|fragments| vec![0; fragments.len()]).collect();
    if world.size() == 1 {
        return homes;
    }
    let mut own: Vec<(u64, &mut u32)> = Vec::new();
    for (fragments, homes) in slabs.iter().zip(&mut homes) {
        let halos = fragments.halo_sizes.iter().map(|&size| cost(size)).zip(homes).zip(&fragments.leads);
        own.extend(halos.filter(|(_, leads)| **leads).map(|(halo, _)| halo));
    }
    // The largest stay, since the small ones can fill any gap.
    own.sort_by_key(|&(cost, _)| !cost);
    let loads = world.gather(own.iter().map(|(cost, _)| cost).sum());
    let fair = loads.iter().sum::<u64>().div_ceil(world.size() as u64);
    let tolerated = fair + fair / 32;
    let rooms = buckets::starts(loads.iter().map(|&load| fair.saturating_sub(load) as usize));
    let excess_before: u64 = loads[..world.rank()].iter().map(|load| load.saturating_sub(tolerated)).sum();
    let mut taken = 0;
    for (cost, home) in own {
        let excess = (taken + cost / 2).checked_sub(tolerated).filter(|_| taken > 0);
        let with_room = |excess: u64| rooms[1..].partition_point(|&room| room as u64 <= excess_before + excess);
        *home = excess.map_or(world.rank(), with_room).min(world.size() - 1) as u32;
        taken += cost;
    }
    Fragments::total(slabs, crossings, &mut homes, |home, other| *home = *other.max(home));
    homes
}
