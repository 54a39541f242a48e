//! Some sets on the device, with their bodies.

use rayon::prelude::*;

use crate::Result;
use crate::backend::cuda::driver::{Buffer, Device};
use crate::backend::cuda::kernels::Blocks;
use crate::backend::cuda::merge_sort::Tiling;
use crate::backend::cuda::resident::{Resident, ResidentMasses, VELOCITIES, address_of};
use crate::backend::cuda::structures::{self, Members, Record};
use crate::backend::cuda::vetting::{all, fingerprint, vet};
use crate::backend::{ALONE, Bodies, Sets};
use crate::ground::records::halo::Source;
use crate::ground::space::lattice::Position;

/// All the columns of one body.
pub const BODY_BYTES: usize = 48;

pub fn bodies_can_stay(device: &Device, bodies: &Bodies) -> bool {
    bodies.cloud.len() * BODY_BYTES <= device.budget() / 3
}

#[derive(Clone)]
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

pub struct Batch<'a> {
    pub device: &'a Device,
    pub sets: Sets<'a>,
    bodies: ResidentBodies,
    starts: Buffer<u32>,
    members: Buffer<u32>,
    /// Whether only the batch's own bodies were uploaded, so that a body's index there is its place in `given`.
    is_renumbered: bool,
    /// The members that were uploaded, as the host has them.
    given: &'a [u32],
}

impl<'a> Batch<'a> {
    pub fn upload(device: &'a Device, sets: Sets<'a>) -> Result<Self> {
        // This frees the last batch.
        device.finish()?;
        Self::new(device, sets)
    }

    /// More sets of the same bodies, for use together with these.
    pub fn beside(&self, sets: Sets<'a>) -> Result<Self> {
        Self::new(self.device, sets)
    }

    fn new(device: &'a Device, sets @ Sets { starts, .. }: Sets<'a>) -> Result<Self> {
        let (given, is_renumbered) = (sets.all_members(), !bodies_can_stay(device, sets.bodies));
        let (bodies, members) = if is_renumbered {
            (ResidentBodies::of(device, &sets.bodies.select(given))?, device.gather(given.len(), |place| place as u32)?)
        } else {
            (ResidentBodies::of(device, sets.bodies)?, device.upload(given)?)
        };
        let starts = device.gather(starts.len(), |set| (starts[set] - starts[0]) as u32)?;
        Ok(Self { device, sets, bodies, starts, members, is_renumbered, given })
    }

    /// Other sets of these bodies, whose `members` only the device has. `starts` begin with 0.
    pub fn regrouped<'b>(&'b self, starts: &'b [usize], members: Buffer<u32>) -> Result<Batch<'b>> {
        let (sets, bodies) = (Sets { starts, members: &[], ..self.sets }, self.bodies.clone());
        let starts = self.device.gather(starts.len(), |set| starts[set] as u32)?;
        Ok(Batch { sets, bodies, starts, members, ..*self })
    }

    pub fn listed(&self) -> &Buffer<u32> {
        &self.members
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    pub fn has_equal_masses(&self) -> bool {
        self.bodies.masses.each.is_none()
    }

    /// The numbers that `Batch::slot` of `kernels/sets.cuh` takes.
    pub fn slots(&self, run: usize) -> usize {
        self.len() / run + self.sets.len()
    }

    pub fn thread_a_member(&self) -> Blocks {
        Blocks::one_thread_each(self.len())
    }

    pub fn argument(&self) -> structures::Batch {
        let (starts, members) = (*self.starts.address(), *self.members.address());
        structures::Batch { starts, members, sets: self.sets.len() as u32, count: self.len() as u32 }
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

    /// The sets with their bodies, whose precedence decides a sort's ties.
    pub fn members(&self) -> Members {
        Members { batch: self.argument(), bodies: self.bodies() }
    }

    pub fn tiling(&self) -> Result<Tiling> {
        Tiling::new(self.device, self.sets.starts)
    }

    /// For a sort, which needs the second array as room.
    pub fn room_for_records(&self) -> Result<[Buffer<Record>; 2]> {
        Ok([self.device.allocate(self.len())?, self.device.allocate(self.len())?])
    }

    /// Each set's records, by rising key.
    pub fn by_keys(&self, keys: &Buffer<u32>) -> Result<Buffer<Record>> {
        let records = self.room_for_records()?;
        self.device.key_given(self.thread_a_member(), self.argument(), Some(keys), &records[0])?;
        self.sorted(records)
    }

    fn sorted(&self, records: [Buffer<Record>; 2]) -> Result<Buffer<Record>> {
        self.tiling()?.sort(self.device, self.members(), &records)?;
        let [sorted, _] = records;
        Ok(sorted)
    }

    /// Each set's records, by rising distance from its centre.
    pub fn by_distance(&self, centres: &[Position]) -> Result<Buffer<Record>> {
        let (device, records) = (self.device, self.room_for_records()?);
        device.key_radii(
            self.thread_a_member(),
            self.argument(),
            self.bodies(),
            &device.upload(centres)?,
            &records[0],
        )?;
        self.sorted(records)
    }

    /// [`Batch::download_in_order`] for the members that were uploaded, which it checks them against.
    pub fn download_members(&self, records: &Buffer<Record>, members: &mut [u32]) -> Result<()> {
        self.download_in_order(records, members)?;
        vet(fingerprint(members) == fingerprint(self.given), "an order of other members than it was given")
    }

    /// The members in the order of their records.
    pub fn download_in_order(&self, records: &Buffer<Record>, members: &mut [u32]) -> Result<()> {
        let listed = self.device.allocate(self.len())?;
        self.device.list_sorted(self.thread_a_member(), self.argument(), records, &listed)?;
        self.download_bodies(&listed, members)
    }

    pub fn download_bodies(&self, buffer: &Buffer<u32>, members: &mut [u32]) -> Result<()> {
        self.download_indices(buffer, members)?;
        let bodies = self.sets.bodies.cloud.len() as u32;
        vet(all(members, |body| body < bodies), "a member that does not exist")
    }

    /// An empty set's is [`ALONE`].
    pub fn download_one_of_each_set(&self, buffer: &Buffer<u32>, chosen: &mut [u32]) -> Result<()> {
        self.download_indices(buffer, chosen)?;
        let bodies = self.sets.bodies.cloud.len() as u32;
        let exists = |(&body, size)| if size == 0 { body == ALONE } else { body < bodies };
        vet(chosen.iter().zip(self.sets.sizes()).all(exists), "a centre that does not exist")
    }

    /// Downloads indices of bodies, as they are among all.
    fn download_indices(&self, buffer: &Buffer<u32>, bodies: &mut [u32]) -> Result<()> {
        self.device.download_into(buffer, 0, bodies)?;
        if self.is_renumbered {
            let renumber = |body: &mut u32| *body = self.given.get(*body as usize).copied().unwrap_or(ALONE);
            bodies.par_iter_mut().with_min_len(1 << 12).for_each(renumber);
        }
        Ok(())
    }
}
