//! What a catalogue records of each halo, brought to GADGET-4's definitions and to one set of units.

use super::catalogue::{Catalogue, Level};
use super::files::faults::damaged;
use super::schema::{Datasets, GROUP_VELOCITY, Quantity};
use super::source::Source;
use super::units::{USUAL_MASS, Units};
use crate::Result;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::records::unit::{self, Unit};

pub struct Quantities<'a> {
    source: &'a Source,
    catalogue: &'a Catalogue,
    datasets: &'static Datasets,
    header: Hdf5File,
}

impl<'a> Quantities<'a> {
    /// `catalogue` was opened from `source`.
    pub fn of(source: &'a Source, catalogue: &'a Catalogue) -> Result<Self> {
        Ok(Self { source, catalogue, datasets: source.layout.schema().at(catalogue.level), header: source.header()? })
    }

    /// Members of all types.
    pub fn lengths(&self) -> Result<Vec<i32>> {
        let of_one_type = || self.catalogue.sizes.iter().map(|&size| size.try_into().unwrap_or(i32::MAX)).collect();
        Ok(self.rows(self.datasets.lengths, 1)?.unwrap_or_else(of_one_type))
    }

    pub fn most_bound_ids(&self) -> Result<Option<Vec<u64>>> {
        let Some(name) = self.datasets.most_bound_ids else { return Ok(None) };
        let Some(ids) = self.rows::<u64>(name, 1)? else { return Ok(None) };
        // AREPO may store it in 32 signed bits. A larger ID is then negative, which reads as 0, or sticks at the
        // limit. Either would put unrelated subhalos in one tree.
        let is_lost = |lost: u64| ids.iter().filter(|&&id| id == lost).count() > 1;
        Ok((!is_lost(0) && !is_lost(i32::MAX as u64)).then_some(ids))
    }

    /// Row after row, in [`Quantity::unit`], if the catalogue has it.
    pub fn read(&self, quantity: Quantity) -> Result<Option<Vec<f32>>> {
        if quantity == Quantity::Mass {
            let in_usual_unit = |masses: &Vec<f64>| masses.iter().map(|mass| (mass / USUAL_MASS) as f32).collect();
            return Ok(self.catalogue.masses.as_ref().map(in_usual_unit));
        }
        let Some(&(_, name)) = self.datasets.others.iter().find(|(own, _)| *own == quantity) else { return Ok(None) };
        let values = match &self.catalogue.hosts {
            Some(hosts) if quantity == Quantity::Critical200 => self.of_centrals(name, hosts)?,
            _ => self.rows::<f32>(name, quantity.width())?,
        };
        let Some(values) = values else { return Ok(None) };
        self.check_finite(quantity, name, &values)?;
        let factor = self.factor(name, quantity.unit())?;
        Ok(Some(values.into_iter().map(|value| (f64::from(value) * factor) as f32).collect()))
    }

    /// A radius or a spin may be undefined in a sound file, and nothing follows from those.
    fn check_finite(&self, quantity: Quantity, name: &str, values: &[f32]) -> Result<()> {
        let Some(place) = values.iter().position(|value| !value.is_finite()) else { return Ok(()) };
        let (noun, row) = (self.catalogue.level.noun(), place / quantity.width());
        let cause = format!("{name} is {} for {noun} {row}", values[place]);
        if quantity.unit() == unit::MASS {
            return Err(damaged(self.source.path(), cause));
        }
        log::warn!("{}: {cause}, which is copied as it is", self.source.path().display());
        Ok(())
    }

    /// All of a dataset, if it is there.
    fn whole<T: hdf5::H5Type + bytemuck::Pod>(&self, name: &str, width: usize) -> Result<Option<Vec<T>>> {
        let (dataset, mut values) = (self.source.pieces.dataset(name, None)?, Vec::new());
        dataset.read_wide(0..dataset.rows(), width, &mut values)?;
        Ok((!values.is_empty()).then_some(values))
    }

    /// A dataset that has a row for each halo.
    fn rows<T: hdf5::H5Type + bytemuck::Pod>(&self, name: &str, width: usize) -> Result<Option<Vec<T>>> {
        let halos = self.catalogue.sizes.len();
        match self.whole(name, width)? {
            Some(values) if values.len() != halos * width => {
                Err(damaged(self.source.path(), format!("{name} has {} rows, not {halos}", values.len() / width)))
            }
            values => Ok(values),
        }
    }

    /// A group's value for its first subhalo, and 0 for the others.
    fn of_centrals(&self, name: &str, hosts: &[u32]) -> Result<Option<Vec<f32>>> {
        let Some(of_groups) = self.whole::<f32>(name, 1)? else { return Ok(None) };
        let value = |(row, &host): (usize, &u32)| match of_groups.get(host as usize) {
            Some(_) if row > 0 && hosts[row - 1] == host => Ok(0.0),
            Some(&value) => Ok(value),
            None => Err(damaged(self.source.path(), format!("{name} has no row for group {host}"))),
        };
        hosts.iter().enumerate().map(value).collect::<Result<_>>().map(Some)
    }

    /// What turns the dataset `name` into `wanted`.
    fn factor(&self, name: &str, wanted: Unit) -> Result<f64> {
        let Units { length, mass, velocity, .. } = self.source.units;
        let base = length.powi(wanted.length) * (mass / USUAL_MASS).powi(wanted.mass) * velocity.powi(wanted.velocity);
        // Radii are physical in GADGET-4's subhalos and ours, and comoving everywhere else.
        let has_physical_radii =
            self.catalogue.level == Level::Subhalos && self.header.has_attribute("Header", "Nsubhalos_Total");
        let usual_power = match wanted {
            unit::PHYSICAL_LENGTH if !has_physical_radii => 1,
            _ if name == GROUP_VELOCITY => -1,
            _ => wanted.a,
        };
        let power = self.header.scalar::<f64>(name, "aexp-scale-exponent")?.unwrap_or(usual_power.into());
        Ok(base * (1.0 + self.source.redshift).powf(f64::from(wanted.a) - power))
    }
}
