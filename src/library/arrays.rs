//! A whole catalogue from a caller's arrays.

use std::f64::consts::PI;
use std::ops::Range;

use rayon::prelude::*;

use super::finder::{DARK_MATTER, Finder};
use super::full_catalogue::FullCatalogue;
use super::options::FindOptions;
use super::placement::{cube_for, on_lattice};
use super::reals::{Reals, check_lengths, check_velocities, scaled_masses, with_rows};
use super::spacing;
use crate::catalogue::{Header, Settings};
use crate::domain::{Details, Parcel, Visitor, Wanted};
use crate::ground::records::particles::Masses;
use crate::params::{HaloSettings, Parameters};
use crate::pipeline::{Columns, Input, report_softening};
use crate::snapshot::{self, Boundary};
use crate::{Error, Result};

/// Dark-matter particles in the units of a catalogue.
#[derive(Clone, Copy, Debug)]
pub struct Arrays<'a> {
    /// In comoving Mpc/h. Those outside a periodic box are wrapped into it.
    pub positions: Reals<'a, 3>,
    /// Peculiar velocities in km/s.
    pub velocities: Reals<'a, 3>,
    /// In Msun/h: one value for all the particles, or one a particle.
    pub masses: Reals<'a, 1>,
    /// With none, the particles' indices stand in for them.
    pub ids: Option<&'a [u64]>,
    /// The redshift, which binding energies and overdensity masses depend on.
    pub redshift: f64,
}

impl Finder {
    /// The catalogue that `matchmaker find` would give for a snapshot of these particles.
    ///
    /// With no `box_size` among the options the boundary is open, and they must have a `linking_length`.
    ///
    /// ```
    /// use matchmaker::{Arrays, BackendChoice, FindOptions, Finder, Reals, Snapshot};
    ///
    /// let snapshot = Snapshot::read("sample/snapshot_002", 1)?;
    /// let arrays = Arrays {
    ///     positions: Reals::Double(&snapshot.positions),
    ///     velocities: Reals::Single(&snapshot.velocities),
    ///     masses: Reals::Double(snapshot.masses.as_chunks().0),
    ///     ids: None,
    ///     redshift: snapshot.redshift,
    /// };
    /// let options = FindOptions::new(&[("box_size", "16")])?;
    /// let catalogue = Finder::new(BackendChoice::Auto)?.find_in(arrays, &options)?;
    /// assert_eq!(catalogue.halos()[0].members, 1483);
    /// # Ok::<(), matchmaker::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`Finder::halos`] and [`Finder::labels`], and if an option is about reading a snapshot.
    pub fn find_in(&mut self, arrays: Arrays<'_>, options: &FindOptions) -> Result<FullCatalogue> {
        let parameters = options.parameters();
        refuse_reading_options(parameters)?;
        options.check_output(None)?;
        let count = arrays.positions.len();
        check_lengths(count, arrays.velocities.len(), arrays.ids.map_or(count, <[u64]>::len), arrays.masses.len())?;
        with_rows!(arrays.velocities, rows => check_velocities(rows))?;
        let masses = with_rows!(arrays.masses, rows => scaled_masses(rows))?;
        let header = describe(&arrays, &masses, parameters)?;
        let positions = with_rows!(arrays.positions, rows => on_lattice(rows, header.cube()))?;

        let columns = Columns { ids: arrays.ids.unwrap_or_default(), ..Columns::default() };
        let mut linked = columns.share(Parcel { positions, masses }, 0, (DARK_MATTER, count as u64));
        linked.details = Box::new(WithVelocities { velocities: arrays.velocities, others: linked.details });
        let wanted = Wanted { sources: parameters.with_structure(), heats: false };
        let (header, rows) =
            self.search(header, |search| search.catalogue(Input { wanted, ..Input::plain(linked) }))?;
        Ok(FullCatalogue::new(header, rows, None))
    }
}

fn refuse_reading_options(parameters: &Parameters) -> Result<()> {
    let (reading, halos) = (&parameters.input.reading, &parameters.halos);
    let snapshot::Options { box_size, boundary, cosmology, .. } = *reading;
    let meaningful = snapshot::Options { box_size, boundary, cosmology, ..snapshot::Options::default() };
    if *reading != meaningful || halos.types != [DARK_MATTER] || !halos.attach.is_empty() {
        let cause = "the options for particle types, units and velocity scaling are for snapshots";
        return Err(Error::new(cause, "leave them out, and give the arrays in Mpc/h, km/s and Msun/h"));
    }
    Ok(())
}

fn describe(arrays: &Arrays<'_>, masses: &Masses, parameters: &Parameters) -> Result<Header> {
    let (reading, halos) = (&parameters.input.reading, &parameters.halos);
    let (count, redshift, cosmology) = (arrays.positions.len(), arrays.redshift, reading.cosmology);
    if !(redshift > -1.0 && redshift < 1e10) {
        return Err(Error::new(format!("the redshift is {redshift}"), "give a number above -1"));
    }
    let scale_factor = 1.0 / (1.0 + redshift);
    let box_size = reading.box_size.filter(|_| reading.boundary == Boundary::Periodic);
    let Lengths { spacing, linking_length } =
        Lengths::new(box_size.map(|side| spacing::of(arrays.positions, masses, side, cosmology)), halos)?;

    let overdensities = cosmology.overdensities(scale_factor);
    let thinnest = overdensities.into_iter().flatten().fold(f64::INFINITY, f64::min);
    let largest_sphere = (total_mass(masses, count) / thinnest * 3.0 / (4.0 * PI)).cbrt();
    let cube = with_rows!(arrays.positions, rows => cube_for(rows, box_size, linking_length.max(largest_sphere)))?;
    if let Some(blur) = cube.check_blur(linking_length)? {
        log::warn!("{blur}");
    }

    let settings = Settings {
        b_fof: if halos.linking_length.is_some() { linking_length / spacing } else { halos.b_fof },
        linking_length,
        np_min: halos.np_min,
        linked_types: vec![DARK_MATTER],
        attached_types: Vec::new(),
        softening: halos.softening.unwrap_or(HaloSettings::SOFTENING * spacing),
        overdensities: overdensities.is_some(),
        star_formation: false,
        subhalos: halos.subhalos,
    };
    if parameters.with_structure() {
        let source = if halos.softening.is_some() { "as given" } else { "1/30 of the particles' spacing" };
        report_softening(settings.softening, source, linking_length);
    }
    let mut header = Header { box_size: cube.side, origin: cube.origin, settings, ..Header::default() };
    (header.scale_factor, header.redshift, header.cosmology) = (scale_factor, redshift, cosmology);
    header.snapshot_counts[DARK_MATTER] = count as u64;
    header.rows_for_ids = arrays.ids.is_none();
    Ok(header)
}

struct Lengths {
    spacing: f64,
    linking_length: f64,
}

impl Lengths {
    fn new(spacing: Option<f64>, halos: &HaloSettings) -> Result<Self> {
        match (spacing, halos.linking_length) {
            (Some(spacing), given) => Ok(Self { spacing, linking_length: given.unwrap_or(halos.b_fof * spacing) }),
            (None, Some(linking_length)) => Ok(Self { spacing: linking_length / halos.b_fof, linking_length }),
            (None, None) => Err(Error::new(
                "with an open boundary the particles have no mean spacing",
                "give a `linking_length`, or the `box_size` of a periodic box",
            )),
        }
    }
}

/// Summed as integers, so that the cube depends neither on the threads nor on the particles' order. It errs high.
fn total_mass(masses: &Masses, count: usize) -> f64 {
    const PARTS: f64 = (1u64 << 24) as f64;
    match masses {
        Masses::Equal(mass) => mass * count as f64,
        Masses::Each(masses) => {
            let part = f64::from(masses.par_iter().copied().reduce(|| 0.0, f32::max)) / PARTS;
            masses.par_iter().map(|&mass| (f64::from(mass) / part).ceil() as u64).sum::<u64>() as f64 * part
        }
    }
}

/// Narrows the velocities a block at a time, so that they are never copied whole.
struct WithVelocities<'a> {
    velocities: Reals<'a, 3>,
    others: Box<dyn Details + 'a>,
}

impl Details for WithVelocities<'_> {
    fn velocities(&self, rows: Range<u64>, visit: Visitor<'_, [f32; 3]>) -> Result<()> {
        self.velocities.slice(rows.start as usize..rows.end as usize).visit_as_single(visit);
        Ok(())
    }

    fn ids(&self, rows: Range<u64>, visit: Visitor<'_, u64>) -> Result<()> {
        self.others.ids(rows, visit)
    }

    fn heats(&self, rows: Range<u64>, visit: Visitor<'_, f32>) -> Result<()> {
        self.others.heats(rows, visit)
    }

    fn types(&self) -> &[(usize, u64)] {
        self.others.types()
    }
}
