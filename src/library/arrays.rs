//! A whole catalogue from a caller's arrays.

use std::f64::consts::PI;
use std::ops::Range;

use super::finder::{DARK_MATTER, Finder};
use super::full_catalogue::FullCatalogue;
use super::joined::Joined;
use super::options::FindOptions;
use super::placement::{check_blur, cube_for, on_lattice};
use super::ranks::{Ranks, check_same, checked};
use super::reals::{Reals, check_lengths, check_velocities, scaled_masses, with_rows};
use super::spacing;
use crate::catalogue::{Header, Settings};
use crate::comm::World;
use crate::domain::{Details, Parcel, Visitor, Wanted};
use crate::ground::records::rows::Rows;
use crate::params::{HaloSettings, Parameters};
use crate::pipeline::{self, Columns, Input, report_softening};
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
        options.check_output(None)?;
        let (header, rows) = self.rows_of(&World::solo(), arrays, options.parameters())?;
        Ok(FullCatalogue::new(header, rows, None))
    }

    /// This rank's run of the rows that [`Finder::find_in`] gives for all the ranks' arrays, joined in their order.
    ///
    /// `ID` and the members' `SnapshotRow` count through all the ranks, and offsets and other rows within the share. If
    /// the options have an `output`, the ranks write it together, which [`FullCatalogue::write`] cannot.
    ///
    /// # Errors
    ///
    /// On all the ranks if one fails as [`Finder::find_in`] does, has other options, or cannot write.
    pub fn find_across(&mut self, ranks: &Ranks, arrays: Arrays<'_>, options: &FindOptions) -> Result<FullCatalogue> {
        let (world, parameters, writes) = (&ranks.world(), options.parameters(), options.output().is_some());
        let (settings, output) = (parameters.deciding_settings(), if writes { "given" } else { "none" });
        check_same(world, &format!("{settings}redshift = {}\noutput = {output}", arrays.redshift))?;
        if writes {
            pipeline::check_paths(world, &parameters.output, &[])?;
        }
        let (mut header, rows) = self.rows_of(world, arrays, parameters)?;
        if writes {
            pipeline::write(world, &parameters.output, &header, &rows)?;
        }
        header.share_start = (world.size() > 1).then(|| world.sums_before(&[rows.halos.len() as u64])[0]);
        Ok(FullCatalogue::new(header, rows, None))
    }

    fn rows_of(&mut self, world: &World, arrays: Arrays<'_>, parameters: &Parameters) -> Result<(Header, Rows)> {
        let Arrays { positions, velocities, masses, ids, .. } = arrays;
        let check = || {
            refuse_reading_options(parameters)?;
            check_lengths(positions.len(), velocities.len(), ids.map_or(positions.len(), <[u64]>::len), masses.len())?;
            with_rows!(velocities, rows => check_velocities(rows))?;
            with_rows!(masses, rows => scaled_masses(rows))
        };
        let joined = Joined::new(world, positions.len(), checked(world, check())?, ids.is_some())?;
        let header = describe(world, &arrays, &joined, parameters)?;
        let positions = checked(world, with_rows!(positions, rows => on_lattice(rows, header.cube())))?;

        let Joined { rows, total, masses, .. } = joined;
        let mut linked = Columns::default().share(Parcel { positions, masses }, rows.start, (DARK_MATTER, total));
        linked.details = Box::new(OwnRows { velocities, ids, first: rows.start, others: linked.details });
        let wanted = Wanted { sources: parameters.with_structure(), heats: false };
        self.search(world, header, |search| search.catalogue(Input { wanted, ..Input::plain(linked) }))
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

fn describe(world: &World, arrays: &Arrays<'_>, joined: &Joined, parameters: &Parameters) -> Result<Header> {
    let (reading, halos) = (&parameters.input.reading, &parameters.halos);
    let (redshift, cosmology) = (arrays.redshift, reading.cosmology);
    if !(redshift > -1.0 && redshift < 1e10) {
        return Err(Error::new(format!("the redshift is {redshift}"), "give a number above -1"));
    }
    let scale_factor = 1.0 / (1.0 + redshift);
    let box_size = reading.box_size.filter(|_| reading.boundary == Boundary::Periodic);
    let Lengths { spacing, linking_length } =
        Lengths::new(box_size.map(|side| spacing::of(world, arrays.positions, joined, side, cosmology)), halos)?;

    let overdensities = cosmology.overdensities(scale_factor);
    let thinnest = overdensities.into_iter().flatten().fold(f64::INFINITY, f64::min);
    let largest_sphere = (joined.total_mass(world) / thinnest * 3.0 / (4.0 * PI)).cbrt();
    let margin = linking_length.max(largest_sphere);
    let cube = with_rows!(arrays.positions, rows => cube_for(world, rows, box_size, margin))?;
    check_blur(cube, linking_length)?;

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
    header.snapshot_counts[DARK_MATTER] = joined.total;
    header.rows_for_ids = !joined.has_ids;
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

/// The rows from `first` on. It narrows the velocities a block at a time, so that they are never copied whole.
struct OwnRows<'a> {
    velocities: Reals<'a, 3>,
    ids: Option<&'a [u64]>,
    first: u64,
    others: Box<dyn Details + 'a>,
}

impl OwnRows<'_> {
    fn indices(&self, rows: Range<u64>) -> Range<usize> {
        (rows.start - self.first) as usize..(rows.end - self.first) as usize
    }
}

impl Details for OwnRows<'_> {
    fn velocities(&self, rows: Range<u64>, visit: Visitor<'_, [f32; 3]>) -> Result<()> {
        self.velocities.slice(self.indices(rows)).visit_as_single(visit);
        Ok(())
    }

    fn ids(&self, rows: Range<u64>, visit: Visitor<'_, u64>) -> Result<()> {
        match self.ids {
            Some(ids) => pipeline::visit_all(&ids[self.indices(rows)], visit),
            None => self.others.ids(rows, visit),
        }
    }

    fn heats(&self, rows: Range<u64>, visit: Visitor<'_, f32>) -> Result<()> {
        self.others.heats(rows, visit)
    }

    fn types(&self) -> &[(usize, u64)] {
        self.others.types()
    }
}
