//! Groups and halos from slices in memory, and the backend that finds them.

use std::path::Path;
use std::time::Duration;

use super::full_catalogue::FullCatalogue;
use super::options::FindOptions;
use super::placement::{check_length, on_lattice};
use super::reals::{check_lengths, check_velocities, scaled_masses};
use crate::backend::Backend;
use crate::backend::cpu::CpuBackend;
use crate::backend::cuda::{self, CudaBackend};
use crate::catalogue::{Header, Settings};
use crate::comm::World;
use crate::domain::{Parcel, Wanted};
use crate::ground::records::backend_choice::BackendChoice;
use crate::ground::records::halo::Halo;
use crate::ground::records::particles::Masses;
use crate::ground::space::cube::Cube;
use crate::ground::space::lattice::{Linking, Position};
use crate::ground::system::stopwatch::{Stage, Stopwatch};
use crate::pipeline::{self, Columns, Input, Search};
use crate::{Error, Result};

pub const DARK_MATTER: usize = 1;

/// Particles to find halos in. The halos come out in the same units.
#[derive(Clone, Copy, Debug)]
pub struct Particles<'a, T> {
    /// Single or double precision. Positions outside the box are wrapped into it.
    pub positions: &'a [[T; 3]],
    /// One a particle.
    pub velocities: &'a [[f32; 3]],
    /// One a particle. They decide the order of halos with equal masses.
    pub ids: &'a [u64],
    /// One value for all the particles, or one a particle.
    pub masses: &'a [f64],
}

/// Where the time of one search went.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Timings {
    /// Sorting the particles into cells, and uploading them to a GPU.
    pub bin: Duration,
    /// From sorted particles to a group label for each.
    pub link: Duration,
    /// Counting the groups, listing their members and sorting the halos.
    pub merge: Duration,
    /// The halos' moments and shapes.
    pub reduce: Duration,
    /// Each GPU kernel's name and time, after [`Finder::time_kernels`]. The names may change between releases.
    pub kernels: Vec<(&'static str, Duration)>,
}

/// A friends-of-friends finder. On the CPU it uses the current rayon thread pool.
pub struct Finder {
    engine: Engine,
    description: String,
    timings: Timings,
}

enum Engine {
    Cpu(Box<CpuBackend>),
    /// With the device's identity.
    Gpu(Box<CudaBackend>, u64),
}

impl Engine {
    fn backend(&mut self) -> &mut dyn Backend {
        match self {
            Self::Cpu(cpu) => cpu.as_mut(),
            Self::Gpu(gpu, _) => gpu.as_mut(),
        }
    }
}

impl Finder {
    /// Sets up a backend, to be used for any number of searches.
    ///
    /// # Errors
    ///
    /// If a GPU is asked for and there is none, or if the GPU fails its self-test.
    pub fn new(backend: BackendChoice) -> Result<Self> {
        Self::for_place(backend, 0)
    }

    /// [`Finder::new`] for one of several ranks. Those of a node take its GPUs in turn, by [`Ranks::place_on_node`].
    ///
    /// [`Ranks::place_on_node`]: crate::Ranks::place_on_node
    ///
    /// # Errors
    ///
    /// As [`Finder::new`], on this rank alone.
    pub fn for_place(backend: BackendChoice, place_on_node: usize) -> Result<Self> {
        let (description, engine) = match pipeline::open_gpu(backend, place_on_node)? {
            Some((gpu, identity)) => (gpu.description(), Engine::Gpu(Box::new(gpu), identity)),
            None => (CpuBackend::new().description().to_owned(), Engine::Cpu(Box::new(CpuBackend::new()))),
        };
        Ok(Self { engine, description, timings: Timings::default() })
    }

    /// [`Finder::new`] on the GPU with this CUDA ordinal.
    ///
    /// # Errors
    ///
    /// As [`Finder::new`], and if that GPU is too old.
    pub fn on_gpu(ordinal: usize) -> Result<Self> {
        Self::for_place(BackendChoice::Cuda, cuda::place_of_device(ordinal)?)
    }

    /// The CUDA ordinal of the GPU that does the work, if one does.
    pub fn gpu(&self) -> Option<usize> {
        if let Engine::Gpu(gpu, _) = &self.engine { Some(gpu.ordinal()) } else { None }
    }

    /// Gives the GPU back the memory that [`Finder::labels_on_device`] keeps for its next call. Other searches keep none.
    ///
    /// # Errors
    ///
    /// If the GPU fails.
    pub fn free_gpu_memory(&mut self) -> Result<()> {
        self.engine.backend().vacate()
    }

    pub(super) fn cuda(&mut self) -> Option<&mut CudaBackend> {
        if let Engine::Gpu(gpu, _) = &mut self.engine { Some(gpu) } else { None }
    }

    /// The GPU's name, or the CPU's vector instructions.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// Whether the work runs on a GPU.
    pub fn is_on_gpu(&self) -> bool {
        self.gpu().is_some()
    }

    /// Fills [`Timings::kernels`] from now on, at the cost of two CUDA events for each launch.
    pub fn time_kernels(&mut self) {
        self.engine.backend().time_kernels();
    }

    /// The timings of the last search of slices.
    pub fn timings(&self) -> &Timings {
        &self.timings
    }

    /// Each particle's group, named by the smallest index among its members. Two particles link when their periodic
    /// distance is at most `linking_length`.
    ///
    /// ```
    /// use matchmaker::{BackendChoice, Finder};
    ///
    /// let positions = [[0.1f32, 5.0, 5.0], [4.0, 5.0, 5.0], [9.8, 5.0, 5.0]];
    /// assert_eq!(Finder::new(BackendChoice::Auto)?.groups(&positions, 10.0, 0.5)?, [0, 1, 0]);
    /// # Ok::<(), matchmaker::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a position is not finite, if a length is not positive, or if the GPU fails.
    pub fn groups<T: Copy + Into<f64> + Sync>(
        &mut self,
        positions: &[[T; 3]],
        box_size: f64,
        linking_length: f64,
    ) -> Result<Vec<usize>> {
        let header = periodic_header(box_size, linking_length, 2)?;
        self.first_members(on_lattice(positions, header.cube())?, header)
    }

    /// The smallest index in each particle's group, for any number of particles.
    pub(super) fn first_members(&mut self, positions: Vec<Position>, header: Header) -> Result<Vec<usize>> {
        let count = positions.len();
        // With rows for IDs, a group's anchor is its name.
        let parcel = Parcel { positions, masses: Masses::Equal(1.0) };
        let linked = Columns::default().share(parcel, 0, (DARK_MATTER, count as u64));
        self.search(&World::solo(), header, |mut search| {
            let found = search.find(linked, None, None, Wanted::default())?;
            let mut groups: Vec<usize> = (0..count).collect();
            for ((bodies, fragments), anchors) in found.bodies.iter().zip(&found.fragments).zip(&found.anchors) {
                for (fragment, anchor) in anchors.iter().enumerate() {
                    bodies.ids[fragments.members(fragment)]
                        .iter()
                        .for_each(|&row| groups[row as usize] = anchor.id as usize);
                }
            }
            Ok(groups)
        })
    }

    /// The groups of at least `np_min` particles, most massive first, as `matchmaker find` would write them.
    ///
    /// # Errors
    ///
    /// As [`Finder::groups`], and if the slices differ in length, a velocity is not finite, a mass is not positive, or
    /// `np_min` is below 2.
    pub fn halos<T: Copy + Into<f64> + Sync>(
        &mut self,
        particles: Particles<'_, T>,
        box_size: f64,
        linking_length: f64,
        np_min: u64,
    ) -> Result<Vec<Halo>> {
        let header = periodic_header(box_size, linking_length, np_min)?;
        let columns = Columns { velocities: particles.velocities, ids: particles.ids, heats: &[] };
        let linked = columns.share(particles.checked(box_size)?, 0, (DARK_MATTER, particles.ids.len() as u64));
        self.search(&World::solo(), header, |search| Ok(search.catalogue(Input::plain(linked))?.1.halos))
    }

    /// The catalogue that `matchmaker find` would write for one snapshot. Nothing is written.
    ///
    /// ```
    /// use matchmaker::{FindOptions, Finder, List};
    ///
    /// let options = FindOptions::new(&[("np_min", "1000"), ("format", "hdf5")])?;
    /// let catalogue = Finder::new(options.backend())?.find("sample/snapshot_002", &options)?;
    /// assert_eq!(catalogue.count(List::Members), Some(1483 + 1036));
    /// # Ok::<(), matchmaker::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the snapshot cannot be used, if [`FindOptions::output`] could not be written, or if the GPU fails.
    pub fn find(&mut self, snapshot: impl AsRef<Path>, options: &FindOptions) -> Result<FullCatalogue> {
        let parameters = options.for_snapshot(snapshot.as_ref());
        options.check_output(Some(&parameters.input))?;
        let (header, rows) = self.as_guest(&World::solo(), |backend| {
            pipeline::catalogue_of(&parameters, backend, &mut Stopwatch::new(&()))
        })?;
        Ok(FullCatalogue::new(header, rows, Some(parameters.input)))
    }

    /// The most particles that the backend links at once.
    pub(super) fn capacity(&mut self) -> Result<usize> {
        self.as_guest(&World::solo(), |backend| Ok(backend.capacity()))
    }

    /// The caller's other libraries may take device memory between two calls, so none is counted on or held.
    fn as_guest<R>(&mut self, world: &World, work: impl FnOnce(&mut dyn Backend) -> Result<R>) -> Result<R> {
        let identity = if let Engine::Gpu(_, identity) = self.engine { identity | 1 } else { 0 };
        let sharers = world.node().gather(identity).into_iter().filter(|&other| other == identity).count();
        world.agree(self.cuda().map_or(Ok(()), |gpu| gpu.share_with(sharers)))?;
        let backend = self.engine.backend();
        let (result, vacated) = (work(backend), backend.vacate());
        result.and_then(|result| world.agree(vacated).map(|()| result))
    }

    pub(super) fn search<R>(
        &mut self,
        world: &World,
        header: Header,
        work: impl FnOnce(Search<'_, '_>) -> Result<R>,
    ) -> Result<R> {
        let linking = Linking::new(header.settings.linking_length, header.box_size);
        self.timed(world, |backend, stopwatch| work(Search { world, backend, stopwatch, linking, header }))
    }

    pub(super) fn timed<R>(
        &mut self,
        world: &World,
        work: impl FnOnce(&mut dyn Backend, &mut Stopwatch<'_>) -> Result<R>,
    ) -> Result<R> {
        let (before, mut stopwatch) = (self.engine.backend().times(), Stopwatch::new(&()));
        let result = self.as_guest(world, |backend| work(backend, &mut stopwatch))?;

        let after = self.engine.backend().times();
        let earlier =
            |name: &str| before.kernels.iter().find(|kernel| kernel.0 == name).map_or(Duration::ZERO, |k| k.1);
        self.timings = Timings {
            bin: after.bin - before.bin,
            link: after.link - before.link,
            merge: stopwatch.spent(Stage::Merge),
            reduce: stopwatch.spent(Stage::Reduce),
            kernels: after.kernels.into_iter().map(|(name, time)| (name, time - earlier(name))).collect(),
        };
        Ok(result)
    }
}

impl<T: Copy + Into<f64> + Sync> Particles<'_, T> {
    fn checked(self, box_size: f64) -> Result<Parcel> {
        check_lengths(self.positions.len(), self.velocities.len(), self.ids.len(), self.masses.len())?;
        check_velocities(self.velocities)?;
        let masses = scaled_masses(self.masses.as_chunks().0)?;
        Ok(Parcel { positions: on_lattice(self.positions, Cube::periodic(box_size))?, masses })
    }
}

fn periodic_header(box_size: f64, linking_length: f64, np_min: u64) -> Result<Header> {
    check_length("box size", box_size)?;
    check_length("linking length", linking_length)?;
    if np_min < 2 {
        return Err(Error::new(format!("np_min is {np_min}"), "give at least 2"));
    }
    // Never a refusal, since the groups may well be right, as those of coincident particles are.
    if let Err(blur) | Ok(Some(blur)) = Cube::periodic(box_size).check_blur(linking_length) {
        log::warn!("{blur}");
    }
    Ok(linking_header(Cube::periodic(box_size), linking_length, np_min))
}

/// All that a search for groups needs.
pub fn linking_header(cube: Cube, linking_length: f64, np_min: u64) -> Header {
    let settings = Settings { linking_length, np_min, ..Settings::default() };
    Header { box_size: cube.side, origin: cube.origin, settings, ..Header::default() }
}
