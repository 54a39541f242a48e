//! What the HDF5 catalogue adds: members by binding energy, centres and overdensity masses.

use rayon::prelude::*;

use super::measure::Entry;
use super::search::Found;
use crate::catalogue::Header;
use crate::comm::World;
use crate::domain::{self, Matter, MemberLists, Parcel, Ranking, SortKey};
use crate::ground::records::halo::{Member, Structure};
use crate::ground::space::lattice::Position;
use crate::ground::system::memory;
use crate::ground::system::stopwatch::{Progress, Stage, Stopwatch};
use crate::halo::{self, Gravity, Overdensities};

pub struct Job<'a> {
    pub world: &'a World,
    pub header: &'a Header,
    pub ranking: Ranking,
    /// The rows that this rank holds.
    pub entries: Vec<Entry>,
    /// The halo of each fragment in this rank's slabs.
    pub keys: Vec<Vec<SortKey>>,
}

impl Job<'_> {
    pub fn run(
        self,
        mut found: Found<'_>,
        bystanders: Option<Parcel>,
        stopwatch: &mut Stopwatch<'_>,
    ) -> (Vec<Structure>, Vec<Member>) {
        let lists = stopwatch.step(Stage::Structure, "gathering members", || {
            MemberLists::gather(self.world, &self.ranking, &mut found.slabs, &found.fragments, &self.keys)
        });
        let (centres, mut structures, members) =
            stopwatch.counted_step(Stage::Structure, "ranking members", lists.len() as u64, |progress| {
                self.bind(lists, progress)
            });

        if let Some(densities) = self.header.cosmology.overdensities(self.header.scale_factor) {
            let definitions = Overdensities::new(densities, self.header.box_size);
            let masses = stopwatch.step(Stage::Structure, "measuring overdensities", || {
                let fof_masses = self.entries.iter().map(|entry| f64::from(entry.halo.mass) / 1e10);
                let halos: Vec<_> = centres.into_iter().zip(fof_masses).collect();
                let matter = self.matter(&mut found, bystanders);
                domain::measure_spheres(self.world, &found.layout, &matter, &definitions, &halos)
            });
            for (structure, masses) in structures.iter_mut().zip(masses) {
                structure.overdensity_masses = masses.map(|mass| mass as f32);
                structure.overdensity_radii = definitions.radii(masses);
            }
        }
        (structures, members)
    }

    fn bind(&self, lists: MemberLists, progress: &dyn Progress) -> (Vec<Position>, Vec<Structure>, Vec<Member>) {
        let Header { scale_factor, ref settings, .. } = *self.header;
        let gravity = Gravity {
            cube: self.header.cube(),
            scale_factor,
            softening: settings.softening,
            linked_types: &settings.linked_types,
        };
        let mut members = memory::zeroed(lists.len());
        let places = memory::split(&mut members, self.entries.iter().map(|entry| entry.halo.members as usize));
        let rank = |(entry, list): (&Entry, &mut [Member])| {
            let ranked = halo::rank_members(&entry.halo, lists.of(entry.key), gravity, list);
            progress.advance(entry.halo.members);
            ranked
        };
        // The largest halos come first, so equal runs of rows would be very unequal work.
        let (centres, structures) = self.entries.par_iter().zip(places).with_max_len(4).map(rank).unzip();
        (centres, structures, members)
    }

    /// Takes every particle that lies in this rank's slabs, once.
    fn matter(&self, found: &mut Found<'_>, bystanders: Option<Parcel>) -> Vec<Matter> {
        let layout = &found.layout;
        let mut linked = std::mem::take(&mut found.slabs);
        linked.iter_mut().zip(&found.linked).for_each(|(slab, &count)| slab.particles.positions.truncate(count));
        let bystanders = bystanders.map_or_else(Vec::new, |share| domain::distribute(self.world, layout, share));
        let parcels = [linked, std::mem::take(&mut found.attached), bystanders];
        let grid =
            |(slab, Parcel { particles, .. })| Matter::new(layout, slab, &particles.positions, &particles.masses);
        parcels.into_iter().flat_map(|parcels| layout.own().zip(parcels)).map(grid).collect()
    }
}
