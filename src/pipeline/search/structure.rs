//! What the HDF5 catalogue adds: members by binding energy, centres, overdensity masses, and perhaps subhalos.

use rayon::prelude::*;

use super::found::{Found, Matter};
use crate::Result;
use crate::backend::{Backend, Cloud, Frame, Runs, Sets};
use crate::catalogue::{Header, SubhaloSettings};
use crate::comm::World;
use crate::domain::{self, Holding, KeyedRows, Layout, Measured, Parcel, Seed, Smoothing};
use crate::ground::records::particles::TYPE_COUNT;
use crate::ground::records::rows::Rows;
use crate::ground::space::lattice::Position;
use crate::ground::system::stopwatch::{Progress, Stage, Stopwatch};
use crate::ground::system::{interrupt, memory};
use crate::halo::{self, Physics};
use crate::subhalo::{self, Rules};

/// Members that go to the backend at a time, for each 8 threads: enough to fill a GPU, and few enough for progress.
const BATCH: usize = 1 << 20;
/// Rows that a thread takes at a time in a plain pass.
const ROWS: usize = 1 << 10;
/// With subhalos, a sphere that holds fewer members' worth of mass has none.
const FEWEST_IN_A_SPHERE: f64 = 5.0;

fn batch_size() -> usize {
    BATCH * rayon::current_num_threads().div_ceil(8)
}

pub struct Job<'a> {
    pub world: &'a World,
    pub backend: &'a mut dyn Backend,
    pub header: &'a Header,
    pub softenings: [Option<f64>; TYPE_COUNT],
}

/// A holding's rows but for their overdensities, and each halo's centre.
pub struct Described {
    pub piece: KeyedRows,
    pub centres: Vec<Position>,
}

impl Job<'_> {
    pub fn run(
        mut self,
        found: Found<'_>,
        measured: Vec<Measured>,
        bystanders: Option<Parcel>,
        stopwatch: &mut Stopwatch<'_>,
    ) -> Result<Rows> {
        let (world, header) = (self.world, self.header);
        let Found { layout, crossings, mut matter, fragments, bodies, scales, .. } = found;
        let physics = Physics {
            cube: header.cube(),
            scale_factor: header.scale_factor,
            softening: header.settings.softening,
            scales,
        };

        let mut densities = Vec::new();
        if let Some(settings) = header.settings.subhalos {
            let slabs = bodies.iter().zip(&fragments);
            let members: Vec<Runs<'_>> =
                slabs.map(|(bodies, fragments)| Runs { cloud: &bodies.cloud, starts: &fragments.starts }).collect();
            densities = stopwatch.step(Stage::Subhalos, "finding densities", || {
                self.densities(&layout, &mut matter, &members, settings, scales.mass)
            })?;
        }
        let holdings = stopwatch.step(Stage::Structure, "gathering members", || {
            domain::bring_home(world, &crossings, &fragments, bodies, densities, measured)
        });

        let rules = header.settings.subhalos.map(|settings| self.rules(physics, settings));
        let (stage, task) = if rules.is_some() {
            (Stage::Subhalos, "unbinding subhalos")
        } else {
            (Stage::Structure, "ranking members")
        };
        let members = holdings.iter().map(|holding| holding.members.len() as u64).sum();
        let mut described: Vec<Described> = stopwatch.counted_step(stage, task, members, |progress| {
            world.agree(
                holdings
                    .into_iter()
                    .map(|holding| self.describe(&holding, &physics, rules.as_ref(), progress))
                    .collect(),
            )
        })?;

        stopwatch.step(Stage::Structure, "measuring overdensities", || {
            self.add_overdensities(&layout, matter, bystanders, &mut described)
        })?;
        let pieces = described.into_iter().map(|described| described.piece).collect();
        Ok(stopwatch.step(Stage::Merge, "sorting halos", || domain::collect_rows(world, pieces)))
    }

    pub fn rules(&self, physics: Physics, settings: SubhaloSettings) -> Rules {
        let Header { cosmology, scale_factor, .. } = self.header;
        Rules {
            physics,
            softenings: self.softenings,
            hubble_rate: cosmology.hubble_rate(*scale_factor).unwrap_or(0.0),
            virial_density: cosmology.overdensities(*scale_factor).map(|[critical_200, ..]| critical_200),
            link_neighbours: settings.link_neighbours,
        }
    }

    fn densities(
        &mut self,
        layout: &Layout,
        matter: &mut Matter,
        members: &[Runs<'_>],
        settings: SubhaloSettings,
        mass_scale: f32,
    ) -> Result<Vec<Vec<f32>>> {
        let spacing = self.header.settings.linking_length / self.header.settings.b_fof / self.header.cube().step();
        let kinds: Vec<&[Cloud]> =
            [&matter.linked[..], &matter.attached].into_iter().filter(|kind| !kind.is_empty()).collect();
        let smoothing = Smoothing { neighbours: settings.density_neighbours, spacing, mass_scale, batch: batch_size() };
        let densities = domain::densities(self.world, layout, self.backend, &kinds, members, smoothing);
        // Building them again for the spheres takes far less time than unbinding, which needs the memory.
        matter.linked.iter_mut().chain(&mut matter.attached).for_each(Cloud::forget_tree);
        densities
    }

    fn describe(
        &mut self,
        holding: &Holding,
        physics: &Physics,
        rules: Option<&Rules>,
        progress: &dyn Progress,
    ) -> Result<Described> {
        let Holding { bodies, densities, entries, starts, members } = holding;
        let all = Sets { bodies, starts, members };
        let (keys, halos) = entries.par_iter().with_min_len(ROWS).map(|entry| (entry.key, entry.halo)).unzip();
        let structures = Vec::with_capacity(entries.len());
        let (mut rows, mut centres) =
            (Rows { halos, structures, members: memory::zeroed(members.len()), ..Rows::default() }, Vec::new());

        for batch in all.batches(batch_size()) {
            interrupt::check()?;
            let (halos, entries) = (all.only(batch.clone()), &entries[batch.clone()]);
            let (subhalos, ordered) = if let Some(rules) = rules {
                let anchors: Vec<Position> = entries.iter().map(|entry| entry.centre).collect();
                subhalo::find(self.backend, halos, densities, &anchors, rules)?
            } else {
                let frames: Vec<Frame> = entries
                    .par_iter()
                    .with_min_len(ROWS)
                    .map(|entry| Frame { anchor: entry.centre, velocity: entry.halo.velocity })
                    .collect();
                let linked_types = &self.header.settings.linked_types;
                (Vec::new(), halo::order_by_binding(self.backend, halos, &frames, physics, linked_types)?)
            };
            let mut structures =
                halo::describe(self.backend, halos, &ordered, physics, &mut rows.members[all.places(batch)])?;
            for ((structure, own), entry) in structures.iter_mut().zip(&subhalos).zip(entries) {
                structure.subhalos = own.len() as u64;
                structure.centre = own.first().map_or(entry.halo.position, |main| main.position);
            }
            memory::append(&mut rows.structures, &structures);
            rows.subhalos.extend(subhalos.into_iter().flatten());
            centres.extend(ordered.centres);
            progress.advance(halos.members_in_all() as u64);
        }
        Ok(Described { piece: KeyedRows { keys, rows }, centres })
    }

    pub fn add_overdensities(
        &mut self,
        layout: &Layout,
        matter: Matter,
        bystanders: Option<Parcel>,
        described: &mut [Described],
    ) -> Result<()> {
        let (world, header) = (self.world, self.header);
        let Some(densities) = header.cosmology.overdensities(header.scale_factor) else { return Ok(()) };
        let bystanders =
            bystanders.map(|share| domain::distribute(world, layout, share.with_equal_masses_folded(world)).0);
        let bystanders: Vec<Cloud> = bystanders.into_iter().flatten().map(Parcel::into_cloud).collect();
        let clouds: Vec<&Cloud> = matter.linked.iter().chain(&matter.attached).chain(&bystanders).collect();

        let with_subhalos = header.settings.subhalos.is_some();
        let (mut structures, mut seeds) = (Vec::new(), Vec::new());
        for Described { piece: KeyedRows { rows, .. }, centres } in described {
            let all = (&mut rows.structures, &rows.halos, &*centres).into_par_iter().with_min_len(ROWS);
            let wanted = all.filter(|(structure, ..)| !with_subhalos || structure.subhalos > 0);
            let (own_structures, own_seeds): (Vec<_>, Vec<_>) = wanted
                .map(|(structure, halo, &centre)| {
                    (structure, Seed { centre, mass: f64::from(halo.mass) / 1e10, members: halo.members })
                })
                .unzip();
            structures.extend(own_structures);
            seeds.extend(own_seeds);
        }
        let (masses, definitions) = domain::measure_spheres(
            world,
            layout,
            self.backend,
            &clouds,
            (densities, header.cube(), header.particle_mass),
            &seeds,
        )?;
        (structures, masses, seeds).into_par_iter().with_min_len(ROWS).for_each(|(structure, masses, seed)| {
            let least =
                if with_subhalos { FEWEST_IN_A_SPHERE * seed.mass / seed.members as f64 * (1.0 - 1e-6) } else { 0.0 };
            let masses = masses.map(|mass| if mass < least { 0.0 } else { mass });
            structure.overdensity_masses = masses.map(|mass| mass as f32);
            structure.overdensity_radii = definitions.radii(masses);
        });
        Ok(())
    }
}
