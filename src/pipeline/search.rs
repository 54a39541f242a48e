//! From particles in memory to the rows of the catalogue.

use super::{Input, measure, structure};
use crate::Result;
use crate::backend::Backend;
use crate::catalogue::Header;
use crate::comm::{Operation, World};
use crate::domain::{self, Crossings, Fragments, Layout, Parcel, Ranking, SlabGroups};
use crate::ground::records::halo::Halo;
use crate::ground::records::rows::Rows;
use crate::ground::space::lattice::{Linking, STEPS};
use crate::ground::system::stopwatch::{Stage, Stopwatch};

pub struct Search<'a, 'p> {
    pub world: &'a World,
    pub backend: &'a mut dyn Backend,
    pub stopwatch: &'a mut Stopwatch<'p>,
    pub linking: Linking,
    pub header: Header,
}

/// The halos as the slabs hold them.
pub struct Found<'a> {
    pub layout: Layout,
    pub crossings: Crossings<'a>,
    pub slabs: Vec<Parcel>,
    pub fragments: Vec<Fragments>,
    /// How many of each slab's particles are linked ones. Copies of attached ones follow them.
    pub linked: Vec<usize>,
    /// The attached particles, in the slabs where they lie.
    pub attached: Vec<Parcel>,
    /// Whether the backend may still hold the particles as they are.
    pub resident: bool,
}

impl<'a> Search<'a, '_> {
    /// Finds each halo's members.
    pub fn find(&mut self, linked: Parcel, attached: Option<Parcel>) -> Result<Found<'a>> {
        let (world, linking, settings) = (self.world, self.linking, &self.header.settings);

        // 1. Particles go to their slabs, and copies of those near an edge to the slab below.
        let (layout, mut slabs, buffers, attached) = self.stopwatch.step(Stage::Exchange, "filling the slabs", || {
            let layout = Layout::balanced(world, &linked.particles.positions, linking, self.backend.capacity());
            let slabs = domain::distribute(world, &layout, linked.with_equal_masses_folded(world));
            let buffers = domain::exchange_buffers(world, &layout, &slabs, linking);
            let attached = attached.map_or_else(Vec::new, |share| domain::distribute(world, &layout, share));
            (layout, slabs, buffers, attached)
        });
        if layout.per_rank() > 1 {
            log::info!("each rank works through its slab in {} pieces, to fit the backend", layout.per_rank());
        }
        let linked = slabs.iter().map(|slab| slab.particles.len()).collect();

        // 2. Each slab is linked with its buffer.
        let (groups, resident) = self.stopwatch.step(Stage::Link, "linking", || {
            world.agree(domain::link_slabs(self.backend, &mut slabs, &buffers, linking))
        })?;

        // 3. Groups that share a buffer particle become one halo.
        let (mut groups, crossings) = self.stopwatch.step(Stage::Merge, "resolving duplicates", || {
            let mut groups: Vec<_> =
                groups.into_iter().zip(buffers).map(|(g, buffer)| SlabGroups::new(g, buffer)).collect();
            let crossings = Crossings::resolve(world, &layout, &mut groups);
            (groups, crossings)
        });

        // 4. Baryons join the nearest linked particle.
        if !attached.is_empty() {
            let spacing = (settings.linking_length / settings.b_fof / self.header.box_size * STEPS) as u32;
            self.stopwatch.step(Stage::Attach, "attaching baryons", || {
                domain::attach(world, &layout, &mut slabs, &mut groups, &attached, spacing)
            })?;
        }

        // 5. Only whole halos can be held against `np_min`.
        let fragments = self.stopwatch.step(Stage::Merge, "listing members", || {
            domain::collect_fragments(&layout, &crossings, &slabs, groups, settings.np_min)
        });
        let resident = resident && attached.is_empty();
        Ok(Found { layout, crossings, slabs, fragments, linked, attached, resident })
    }

    /// Finds the halos, measures them and puts them in order. Returns the header with its totals.
    pub fn catalogue(mut self, input: Input) -> Result<(Header, Rows)> {
        let with_structure = input.linked.sources.is_some();
        let found = self.find(input.linked, input.attached)?;
        let Self { world, backend, stopwatch, mut header, .. } = self;

        let (entries, keys) = stopwatch
            .step(Stage::Reduce, "measuring halos", || measure::halos(world, backend, &found, header.cube()))?;

        let (ranking, entries) = stopwatch.step(Stage::Merge, "sorting halos", || {
            let load = |halo: &Halo| if with_structure { halo.members } else { 1 };
            let ranking = Ranking::balanced(world, entries.iter().map(|entry| (entry.key, load(&entry.halo))));
            let entries = ranking.sort(world, entries, |entry| entry.key);
            (ranking, entries)
        });

        let mut rows = Rows { halos: entries.iter().map(|entry| entry.halo).collect(), ..Rows::default() };
        header.total_halos = world.reduce(rows.halos.len() as u64, Operation::Sum);
        header.total_members = world.reduce(rows.halos.iter().map(|halo| halo.members).sum(), Operation::Sum);
        if with_structure {
            let job = structure::Job { world, header: &header, ranking, entries, keys };
            (rows.structures, rows.members) = job.run(found, input.bystanders, stopwatch);
        }
        header.total_subhalos = world.reduce(rows.subhalos.len() as u64, Operation::Sum);
        Ok((header, rows))
    }
}
