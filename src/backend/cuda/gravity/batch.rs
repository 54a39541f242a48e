//! Cuts sets into batches that fit the device, and sorts within a batch's sets.

use std::ops::Range;

use crate::Result;
use crate::backend::cuda::driver::{Buffer, Device};
use crate::backend::cuda::kernels::Blocks;
use crate::backend::cuda::merge_sort::Tiling;
use crate::backend::cuda::resident::{Resident, ResidentMasses, VELOCITIES, address_of};
use crate::backend::cuda::structures::{self, Record};
use crate::backend::{Bodies, Sets};
use crate::ground::records::halo::Source;
use crate::ground::space::lattice::Position;

/// All the columns of one body.
const BODY_BYTES: usize = 48;
/// Its index 4, two records 32, its nodes 32, its depth 4, and 8 of results.
const MEMBER_BYTES: usize = 80;
/// A part-filled node at each level, the candidates' sums, and a frame.
const SET_BYTES: usize = 700;
/// The depth of the kernel's stack allows no more.
const MOST_MEMBERS: usize = 1 << 28;

pub enum Part {
    Batch(Range<usize>),
    /// A set that does not fit the device by itself.
    Oversized(usize),
}

fn bodies_can_stay(device: &Device, bodies: &Bodies) -> bool {
    bodies.cloud.len() * BODY_BYTES <= device.budget() / 3
}

pub fn parts(device: &Device, sets: Sets<'_>) -> Vec<Part> {
    // Whatever else is kept gives way. Part of the memory is left for the scans' short arrays and for rounding.
    let usable = device.budget() - device.budget() / 16;
    let (room, member_bytes) = match bodies_can_stay(device, sets.bodies) {
        true => (usable - sets.bodies.cloud.len() * BODY_BYTES, MEMBER_BYTES),
        false => (usable, MEMBER_BYTES + BODY_BYTES),
    };
    let fits = |first: usize, end: usize| {
        let members = sets.starts[end] - sets.starts[first];
        members <= MOST_MEMBERS && members * member_bytes + (end - first) * SET_BYTES <= room
    };
    let (mut parts, mut first) = (Vec::new(), 0);
    while first < sets.len() {
        let end = (first + 1..=sets.len()).take_while(|&end| fits(first, end)).last();
        parts.push(end.map_or(Part::Oversized(first), |end| Part::Batch(first..end)));
        first = end.unwrap_or(first + 1);
    }
    parts
}

struct ResidentBodies {
    positions: Resident<Position>,
    velocities: Resident<[f32; 3]>,
    ids: Resident<u64>,
    sources: Resident<Source>,
    heats: Option<Resident<f32>>,
    masses: ResidentMasses,
}

impl ResidentBodies {
    fn of(device: &Device, Bodies { cloud, velocities, ids, sources, heats }: &Bodies) -> Result<Self> {
        Ok(Self {
            positions: device.positions(cloud)?,
            velocities: device.column(cloud, VELOCITIES, velocities)?,
            ids: device.column(cloud, "ids", ids)?,
            sources: device.column(cloud, "sources", sources)?,
            heats: (!heats.is_empty()).then(|| device.column(cloud, "heats", heats)).transpose()?,
            masses: device.masses(cloud)?,
        })
    }
}

/// Some sets on the device.
pub struct Batch<'a> {
    pub device: &'a Device,
    bodies: ResidentBodies,
    starts: Buffer<u32>,
    members: Buffer<u32>,
    tiling: Tiling,
    /// Where only the batch's own bodies were uploaded, what each is among all.
    originals: Option<&'a [u32]>,
    pub largest: usize,
}

impl<'a> Batch<'a> {
    pub fn upload(device: &'a Device, sets: Sets<'a>, range: Range<usize>) -> Result<Self> {
        // This frees the last batch.
        device.finish()?;
        let starts = &sets.starts[range.start..=range.end];
        let members = &sets.members[starts[0]..starts[range.len()]];
        let (bodies, listed, originals) = if bodies_can_stay(device, sets.bodies) {
            (ResidentBodies::of(device, sets.bodies)?, device.upload(members)?, None)
        } else {
            let own = ResidentBodies::of(device, &sets.bodies.select(members))?;
            (own, device.gather(members.len(), |member| member as u32)?, Some(members))
        };
        Ok(Self {
            device,
            bodies,
            starts: device.gather(starts.len(), |set| (starts[set] - starts[0]) as u32)?,
            members: listed,
            tiling: Tiling::new(device, starts)?,
            originals,
            largest: starts.windows(2).map(|set| set[1] - set[0]).max().unwrap_or(0),
        })
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    pub fn sets(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn has_equal_masses(&self) -> bool {
        self.bodies.masses.each.is_none()
    }

    /// The numbers that `Batch::slot` of `kernels/sets.cuh` takes.
    pub fn slots(&self, run: usize) -> usize {
        self.len() / run + self.sets()
    }

    pub fn thread_a_member(&self) -> Blocks {
        Blocks::one_thread_each(self.len())
    }

    pub fn argument(&self) -> structures::Batch {
        let (starts, members) = (*self.starts.address(), *self.members.address());
        structures::Batch { starts, members, sets: self.sets() as u32, count: self.len() as u32 }
    }

    pub fn bodies(&self) -> structures::Bodies {
        let bodies = &self.bodies;
        structures::Bodies {
            positions: *bodies.positions.address(),
            velocities: *bodies.velocities.address(),
            ids: *bodies.ids.address(),
            sources: *bodies.sources.address(),
            heats: address_of(bodies.heats.as_deref()),
            masses: bodies.masses.argument(),
        }
    }

    /// Sorts the first array within each set, with the second as room.
    pub fn sort(&self, records: &mut [Buffer<Record>; 2]) -> Result<()> {
        let order = structures::Order { members: *self.members.address(), bodies: self.bodies() };
        self.tiling.sort(self.device, order, records)
    }

    /// Downloads indices of bodies, as they are among all.
    pub fn download_bodies(&self, buffer: &Buffer<u32>, bodies: &mut [u32]) -> Result<()> {
        self.device.download_into(buffer, 0, bodies)?;
        if let Some(originals) = self.originals {
            // A faulty device must not cause a panic: the self-test has to report it.
            bodies.iter_mut().for_each(|body| *body = originals.get(*body as usize).copied().unwrap_or_default());
        }
        Ok(())
    }
}
