//! From particles in memory to the rows of the catalogue.

pub mod found;
pub mod measure;
pub mod structure;

use rayon::prelude::*;

use crate::Result;
use crate::backend::{Backend, Cloud, Labelled, Scales, Selection};
use crate::catalogue::Header;
use crate::comm::{Operation, World};
use crate::domain::{self, Crossings, Entry, Fragments, Hosts, Layout, Parcel, Ranking, Reader, SlabGroups, Wanted};
use crate::ground::algorithms::parts::extended;
use crate::ground::records::particles::Masses;
use crate::ground::records::rows::Rows;
use crate::ground::space::lattice::Linking;
use crate::ground::system::interrupt;
use crate::ground::system::stopwatch::{Stage, Stopwatch};
use found::{Found, Input, Matter, Share};

pub struct Search<'a, 'p> {
    pub world: &'a World,
    pub backend: &'a mut dyn Backend,
    pub stopwatch: &'a mut Stopwatch<'p>,
    pub linking: Linking,
    pub header: Header,
}

impl<'a> Search<'a, '_> {
    /// Finds the halos, measures them and puts them in order. Returns the header with its totals.
    pub fn catalogue(mut self, input: Input<'_>) -> Result<(Header, Rows)> {
        let Input { linked, attached, coarse, bystanders, wanted, softenings } = input;
        let found = self.find(linked, attached, coarse, wanted)?;
        let Self { world, backend, stopwatch, mut header, .. } = self;
        let measured = stopwatch
            .step(Stage::Reduce, "measuring halos", || measure::halos(world, backend, &found, header.cube()))?;
        let rows = if wanted.sources {
            structure::Job { world, backend, header: &header, softenings }
                .run(found, measured, bystanders, stopwatch)?
        } else {
            stopwatch.step(Stage::Merge, "sorting halos", || {
                drop(found);
                sorted_rows(world, measured.into_iter().map(|slab| slab.entries).reduce(extended).unwrap_or_default())
            })
        };
        header.total_halos = world.reduce(rows.halos.len() as u64, Operation::Sum);
        header.total_members = world.reduce(rows.halos.iter().map(|halo| halo.members).sum(), Operation::Sum);
        header.total_subhalos = world.reduce(rows.subhalos.len() as u64, Operation::Sum);
        Ok((header, rows))
    }

    /// Finds each halo's members.
    pub fn find(
        &mut self,
        linked: Share<'_>,
        attached: Option<Share<'_>>,
        coarse: Option<Parcel>,
        wanted: Wanted,
    ) -> Result<Found<'a>> {
        self.find_keeping(linked, attached, coarse, wanted, wanted.sources)
    }

    /// With `keeps_matter`, the result has all the particles' positions too.
    pub(super) fn find_keeping(
        &mut self,
        linked: Share<'_>,
        attached: Option<Share<'_>>,
        coarse: Option<Parcel>,
        wanted: Wanted,
        keeps_matter: bool,
    ) -> Result<Found<'a>> {
        let Self { world, backend, stopwatch, linking, header } = self;
        let (world, backend, linking) = (*world, &mut **backend, *linking);

        // 1. Particles go to their slabs, and copies of those near an edge to the slab below.
        let layout = stopwatch.step(Stage::Exchange, "cutting the box", || {
            lay_out(world, backend.capacity(), &linked, attached.as_ref(), linking)
        });
        let (parcels, origins, buffers) = stopwatch.step(Stage::Exchange, "filling the slabs", || {
            let (parcels, origins) = domain::distribute(world, &layout, linked.parcel.with_equal_masses_folded(world));
            let buffers = domain::exchange_buffers(world, &layout, &parcels, linking);
            (parcels, origins, buffers)
        });
        let mut readers = vec![Reader { details: &*linked.details, rows: linked.rows, origins, places: Vec::new() }];

        // 2. Each slab is linked with its buffer.
        interrupt::check()?;
        let (clouds, mut groups) = stopwatch
            .step(Stage::Link, "linking", || world.agree(domain::link_slabs(backend, parcels, buffers, linking)))?;
        let mut matter = Matter { linked: clouds, attached: Vec::new() };

        // 3. Baryons join the nearest linked particle.
        let details;
        if let Some(share) = attached {
            interrupt::check()?;
            let (parcels, origins) = stopwatch.step(Stage::Exchange, "placing baryons", || {
                domain::distribute(world, &layout, share.parcel.with_equal_masses_folded(world))
            });
            details = share.details;
            readers.push(Reader { details: &*details, rows: share.rows, origins, places: Vec::new() });
            matter.attached = parcels.into_iter().map(Parcel::into_cloud).collect();
            stopwatch.step(Stage::Attach, "attaching baryons", || {
                let in_slabs = |share| domain::distribute(world, &layout, share).0.into_iter().map(Parcel::into_cloud);
                let coarse: Option<Vec<Cloud>> = coarse.map(|share| in_slabs(share).collect());
                let hosts = Hosts { linked: &matter.linked, coarse: coarse.as_deref() };
                let outcome = domain::attach(world, &layout, backend, hosts, &matter.attached, &mut groups);
                matter
                    .linked
                    .iter_mut()
                    .chain(&mut matter.attached)
                    .filter(|_| !keeps_matter)
                    .for_each(Cloud::forget_tree);
                outcome
            })?;
        }

        // 4. Groups that share a particle become one halo, and only whole halos can be held against `np_min`.
        interrupt::check()?;
        let (crossings, fragments, members, heaviest) = stopwatch.step(Stage::Merge, "listing members", || {
            let crossings = Crossings::resolve(world, &layout, &mut groups);
            let fragments = domain::collect_fragments(&layout, &crossings, &mut groups, header.settings.np_min);
            let members = world.agree(list_members(backend, &matter, groups, &fragments, &mut readers))?;
            let heaviest = heaviest(world, &matter);
            if !keeps_matter {
                matter = Matter::default();
            }
            Ok((crossings, fragments, members, heaviest))
        })?;

        // 5. The members get their velocities and IDs.
        interrupt::check()?;
        let (bodies, fastest) = stopwatch.step(Stage::Read, "reading the members", || {
            domain::complete_bodies(world, backend, members, readers, wanted)
        })?;
        let anchors =
            stopwatch.step(Stage::Merge, "naming halos", || domain::find_anchors(&crossings, &fragments, &bodies));
        Ok(Found { layout, crossings, matter, fragments, bodies, anchors, scales: Scales::new(fastest, heaviest) })
    }
}

/// The edges go by the linked particles, but leave room on the backend for the attached ones.
fn lay_out(
    world: &World,
    capacity: usize,
    linked: &Share<'_>,
    attached: Option<&Share<'_>>,
    linking: Linking,
) -> Layout {
    let count = |share: &Share<'_>| world.reduce(share.parcel.positions.len() as u64, Operation::Sum) as f64;
    let share = attached.map_or(1.0, |attached| 0.9 / (1.0 + count(attached) / count(linked).max(1.0)));
    let layout = Layout::balanced(world, &linked.parcel.positions, linking, (capacity as f64 * share) as usize);
    if layout.per_rank() > 1 {
        log::info!("each rank works through its slab in {} pieces, to fit the backend", layout.per_rank());
    }
    layout
}

/// Each slab's members. The readers are told each particle's place among them.
fn list_members(
    backend: &mut dyn Backend,
    matter: &Matter,
    groups: Vec<SlabGroups>,
    fragments: &[Fragments],
    readers: &mut [Reader<'_>],
) -> Result<Vec<Cloud>> {
    let list = |(slab, mut groups): (usize, SlabGroups)| {
        let mut parts =
            vec![Labelled { cloud: &matter.linked[slab], labels: &mut groups.labels, as_linked: groups.as_linked }];
        parts.extend(matter.attached.get(slab).map(|cloud| Labelled {
            cloud,
            labels: &mut groups.attached,
            as_linked: false,
        }));
        let members =
            backend.list_members(&mut parts, Selection { list_of: &groups.sizes, starts: &fragments[slab].starts })?;
        readers
            .iter_mut()
            .zip([groups.labels, groups.attached])
            .for_each(|(reader, places)| reader.places.push(places));
        Ok(members)
    };
    groups.into_iter().enumerate().map(list).collect()
}

/// The largest mass of any linked or attached particle.
fn heaviest(world: &World, matter: &Matter) -> f32 {
    // The bits of positive floats sort as their values do.
    let of_cloud = |cloud: &Cloud| match cloud.masses() {
        Masses::Equal(mass) => Some((*mass as f32).to_bits()),
        Masses::Each(masses) => {
            masses.par_chunks(1 << 16).filter_map(|chunk| chunk.iter().map(|mass| mass.to_bits()).max()).max()
        }
    };
    let own = matter.linked.iter().chain(&matter.attached).filter_map(of_cloud).max().unwrap_or(0);
    f32::from_bits(world.reduce(own.into(), Operation::Max) as u32)
}

fn sorted_rows(world: &World, entries: Vec<Entry>) -> Rows {
    let ranking = Ranking::balanced(world, entries.iter().map(|entry| (entry.key, 1)));
    let entries = ranking.sort(world, entries, |entry| entry.key);
    Rows { halos: entries.par_iter().with_min_len(1 << 10).map(|entry| entry.halo).collect(), ..Rows::default() }
}
