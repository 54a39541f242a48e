//! Candidates for subhalos: the regions around density peaks, each down to the saddle at which it joins a larger one.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use crate::Result;
use crate::backend::{ALONE, Backend, Candidate, Sets};
use crate::ground::algorithms::buckets;
use crate::ground::algorithms::parts::{SHARE, in_parts, mapped};
use crate::ground::algorithms::scatter::Scatter;
use crate::ground::system::memory;

/// Each halo's members in an order in which every candidate is a run, and its candidates. Neither depends on the order
/// given. `densities` has one for each body, and a candidate has at least `neighbours` members.
pub fn of_each(
    backend: &mut dyn Backend,
    halos: Sets<'_>,
    densities: &[f32],
    neighbours: usize,
) -> Result<(Vec<u32>, Vec<Vec<Candidate>>)> {
    let mut members = mapped(halos.all_members(), |&body| !densities[body as usize].to_bits());
    let by_density = backend.sort(halos, &members)?;
    let ordered = Sets { bodies: halos.bodies, starts: &buckets::starts(halos.sizes()), members: &by_density };
    let mut denser = backend.earlier_neighbours(ordered, neighbours)?;
    // The keys have done their work, so their array takes the result.
    let lists = (memory::split(&mut denser, halos.sizes()), memory::split(&mut members, halos.sizes()));
    let of_halo = |(halo, (denser, members))| outline(ordered.get(halo), denser, neighbours, members);
    let candidates = lists.into_par_iter().enumerate().with_max_len(16).map(of_halo).collect();
    Ok((members, candidates))
}

/// Fills one halo's `members`. `denser` gives each one's nearest denser neighbours, as places in `by_density` or
/// [`ALONE`], and is used up.
pub(super) fn outline(
    by_density: &[u32],
    denser: &mut [[u32; 2]],
    least: usize,
    members: &mut [u32],
) -> Vec<Candidate> {
    let Regions { regions, seats, joins } = Regions::grow(denser);
    // Regions that never joined another lie in the order of their peaks, and a branch where it joined its trunk.
    let (mut starts, mut end) = (vec![0; regions.len()], 0);
    for (number, region) in regions.iter().enumerate().filter(|&(number, region)| region.heir == number as u32) {
        (starts[number], end) = (end, end + region.len);
    }
    joins
        .iter()
        .rev()
        .for_each(|join| starts[join.branch as usize] = starts[join.seat.region as usize] + join.seat.place);

    let scatter = Scatter::new(members);
    in_parts(seats, SHARE, |first, seats| {
        for (seat, &body) in seats.iter().zip(&by_density[first..]) {
            scatter.set(starts[seat.region as usize] + seat.place, body);
        }
    });
    let run = |join: &Join| {
        let start = starts[join.branch as usize] as usize;
        start..start + regions[join.branch as usize].len as usize
    };
    let mut runs: Vec<Range<usize>> =
        joins.iter().map(run).chain(Some(0..by_density.len())).filter(|run| run.len() >= least).collect();
    runs.sort_unstable_by_key(|run| (run.start, !run.end));
    nested(runs)
}

fn nested(runs: Vec<Range<usize>>) -> Vec<Candidate> {
    let mut candidates: Vec<Candidate> = Vec::with_capacity(runs.len());
    for places in runs {
        let mut enclosing = std::iter::successors(candidates.len().checked_sub(1), |&outer| candidates[outer].parent);
        let parent = enclosing.find(|&outer| candidates[outer].places.end >= places.end);
        candidates.push(Candidate { places, parent });
    }
    candidates
}

/// The lists that members join by falling density, one for each peak. This is the one step of a halo that threads
/// cannot share, so it only counts: the lists are laid out afterwards.
struct Regions<'a> {
    /// By falling density of the peak.
    regions: Vec<Region>,
    /// Where each member was put. Until then, its seat holds its two neighbours.
    seats: &'a mut [Seat],
    joins: Vec<Join>,
}

#[derive(Clone, Copy)]
struct Region {
    /// Leads to the region that holds this one's members now.
    heir: u32,
    len: u32,
}

/// A place in a region's list.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Seat {
    region: u32,
    place: u32,
}

/// A branch, and where it went in its trunk.
struct Join {
    branch: u32,
    seat: Seat,
}

impl<'a> Regions<'a> {
    fn grow(denser: &'a mut [[u32; 2]]) -> Self {
        const AHEAD: usize = 24;
        let mut grown = Self { regions: Vec::new(), seats: bytemuck::cast_slice_mut(denser), joins: Vec::new() };
        let neighbours = bytemuck::cast::<Seat, [u32; 2]>;
        for member in 0..grown.seats.len() {
            for neighbour in grown.seats.get(member + AHEAD).map_or([0; 2], |&seat| neighbours(seat)) {
                memory::prefetch(grown.seats, neighbour as usize);
            }
            let [first, second] = neighbours(grown.seats[member]);
            let region = if first == ALONE {
                let peak = grown.regions.len() as u32;
                grown.regions.push(Region { heir: peak, len: 0 });
                peak
            } else {
                let regions = [grown.region_of(first), grown.region_of(if second == ALONE { first } else { second })];
                if regions[0] == regions[1] { regions[0] } else { grown.join(regions) }
            };
            grown.seats[member] = grown.extend(region, 1);
        }
        grown
    }

    #[inline(always)]
    fn region_of(&mut self, member: u32) -> u32 {
        let heir = |regions: &[Region], region: u32| regions[region as usize].heir;
        let seated = self.seats[member as usize].region;
        let mut region = heir(&self.regions, seated);
        while heir(&self.regions, region) != region {
            region = heir(&self.regions, region);
            self.regions[seated as usize].heir = region;
        }
        region
    }

    /// Returns the trunk, which is the longer, or else the one with the denser peak.
    fn join(&mut self, [a, b]: [u32; 2]) -> u32 {
        let len = |region: u32| self.regions[region as usize].len;
        let (trunk, branch) = if (len(b), a) > (len(a), b) { (b, a) } else { (a, b) };
        let members = len(branch);
        let seat = self.extend(trunk, members);
        self.regions[branch as usize].heir = trunk;
        self.joins.push(Join { branch, seat });
        trunk
    }

    /// Returns the first of the new places.
    #[inline(always)]
    fn extend(&mut self, region: u32, members: u32) -> Seat {
        let len = &mut self.regions[region as usize].len;
        Seat { region, place: std::mem::replace(len, *len + members) }
    }
}
