//! Groups and halos from slices in memory, on one rank.

use std::time::Duration;

use rayon::prelude::*;

use crate::backend::Backend;
use crate::catalogue::{Header, Settings};
use crate::comm::World;
use crate::domain::{Parcel, Wanted};
use crate::ground::records::backend_choice::BackendChoice;
use crate::ground::records::halo::Halo;
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::{Linking, Position, to_steps};
use crate::ground::system::memory;
use crate::ground::system::stopwatch::{Stage, Stopwatch};
use crate::pipeline::{self, Columns, Input, Search};
use crate::{Error, Result};

const DARK_MATTER: usize = 1;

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
    /// Each GPU kernel's name and time, from CUDA events. The names may change between releases.
    pub kernels: Vec<(&'static str, Duration)>,
}

/// A friends-of-friends finder for a periodic cube. On the CPU it uses the current rayon thread pool.
pub struct Finder {
    backend: Box<dyn Backend>,
    description: String,
    timings: Timings,
}

impl Finder {
    /// Sets up a backend, to be used for any number of searches.
    ///
    /// # Errors
    ///
    /// If a GPU is asked for and there is none, or if the GPU fails its self-test.
    pub fn new(backend: BackendChoice) -> Result<Self> {
        let (backend, description) = pipeline::open_backend(backend)?;
        Ok(Self { backend, description, timings: Timings::default() })
    }

    /// The GPU's name, or the CPU's vector instructions.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The timings of the last search.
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
        let header = header(box_size, linking_length, 2)?;
        // With rows for IDs, a group's anchor is its name.
        let parcel = Parcel { positions: on_lattice(positions, box_size)?, masses: Masses::Equal(1.0) };
        let linked = Columns::default().share(parcel, 0, (DARK_MATTER, positions.len() as u64));
        self.search(header, |mut search| {
            let found = search.find(linked, None, Wanted::default())?;
            let mut groups: Vec<usize> = (0..positions.len()).collect();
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
        let header = header(box_size, linking_length, np_min)?;
        let columns = Columns { velocities: particles.velocities, ids: particles.ids, heats: &[] };
        let linked = columns.share(particles.checked(box_size)?, 0, (DARK_MATTER, particles.ids.len() as u64));
        self.search(header, |search| Ok(search.catalogue(Input::plain(linked))?.1.halos))
    }

    fn search<R>(&mut self, header: Header, work: impl FnOnce(Search<'_, '_>) -> Result<R>) -> Result<R> {
        let linking = Linking::new(header.settings.linking_length, header.box_size);
        let (before, mut stopwatch) = (self.backend.times(), Stopwatch::new(&()));
        let backend = self.backend.as_mut();
        let result = work(Search { world: &World::solo(), backend, stopwatch: &mut stopwatch, linking, header })?;

        let after = self.backend.times();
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
        let count = self.positions.len();
        let lengths = [self.velocities.len(), self.ids.len(), self.masses.len()];
        if lengths[..2] != [count; 2] || ![1, count].contains(&lengths[2]) {
            let [velocities, ids, masses] = lengths;
            let cause = format!("there are {count} positions, {velocities} velocities, {ids} IDs and {masses} masses");
            return Err(Error::new(cause, "give one of each for every particle, or a single mass"));
        }
        refuse("velocity", "finite", self.velocities, |velocity| velocity.iter().all(|v| v.is_finite()))?;
        let scaled = |mass: &f64| mass / 1e10;
        refuse("mass", "positive and finite", self.masses, |mass| *mass > 0.0 && (scaled(mass) as f32).is_normal())?;
        let masses = match self.masses {
            [mass] => Masses::Equal(scaled(mass)),
            each => Masses::Each(each.iter().map(|mass| scaled(mass) as f32).collect()),
        };
        Ok(Parcel { positions: on_lattice(self.positions, box_size)?, masses })
    }
}

fn header(box_size: f64, linking_length: f64, np_min: u64) -> Result<Header> {
    for (name, length) in [("box size", box_size), ("linking length", linking_length)] {
        if !(length > 0.0 && (length as f32).is_normal()) {
            return Err(Error::new(format!("the {name} is {length}"), "give a positive, finite length"));
        }
    }
    if np_min < 2 {
        return Err(Error::new(format!("np_min is {np_min}"), "give at least 2"));
    }
    Ok(Header { box_size, settings: Settings { linking_length, np_min, ..Settings::default() }, ..Header::default() })
}

fn on_lattice<T: Copy + Into<f64> + Sync>(positions: &[[T; 3]], box_size: f64) -> Result<Vec<Position>> {
    refuse("position", "finite", positions, |position| position.iter().all(|&x| x.into().is_finite()))?;
    let mut steps = memory::zeroed(positions.len());
    steps
        .par_iter_mut()
        .zip(positions)
        .for_each(|(steps, position)| *steps = position.map(|x| to_steps(x.into(), box_size)));
    Ok(steps)
}

fn refuse<T: Sync>(name: &str, wanted: &str, values: &[T], is_good: impl Fn(&T) -> bool + Sync) -> Result<()> {
    match values.par_iter().position_first(|value| !is_good(value)) {
        Some(index) => {
            Err(Error::new(format!("the {name} at index {index} is not {wanted}"), "mend or drop that particle"))
        }
        None => Ok(()),
    }
}
