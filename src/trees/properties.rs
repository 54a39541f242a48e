//! The quantities that are copied from the catalogues, brought to GADGET-4's definitions and to one set of units.

use std::path::PathBuf;

use super::cores::{Cores, Particle};
use super::table::Unit;
use crate::Result;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::records::particles::GAS;
use crate::matching::input::units::{USUAL_MASS, Units};
use crate::matching::input::{Catalogue, Layout, Level, Source, damaged};

/// A column of real numbers, and the datasets that it comes from.
pub struct Quantity {
    pub name: &'static str,
    pub width: usize,
    pub unit: Unit,
    /// For subhalos and for groups, in our layout, GADGET-4's and AREPO's.
    usual: [Option<&'static str>; 2],
    eagle: [Option<&'static str>; 2],
}

pub const MASS: &str = "SubhaloMass";
pub const VMAX: &str = "SubhaloVmax";
const GROUP_MASS: &str = "Group_M_Crit200";
const GROUP_VELOCITY: &str = "Group/GroupVel";

pub const QUANTITIES: [Quantity; 9] = [
    // The matcher's readers have this one already.
    Quantity { name: MASS, width: 1, unit: Unit::MASS, usual: [None; 2], eagle: [None; 2] },
    Quantity {
        name: "SubhaloPos",
        width: 3,
        unit: Unit::COMOVING_LENGTH,
        usual: [Some("Subhalo/SubhaloPos"), Some("Group/GroupPos")],
        eagle: [Some("Subhalo/CentreOfPotential"), Some("FOF/GroupCentreOfPotential")],
    },
    Quantity {
        name: "SubhaloVel",
        width: 3,
        unit: Unit::VELOCITY,
        usual: [Some("Subhalo/SubhaloVel"), Some(GROUP_VELOCITY)],
        eagle: [Some("Subhalo/Velocity"), None],
    },
    Quantity {
        name: "SubhaloSpin",
        width: 3,
        unit: Unit::SPIN,
        usual: [Some("Subhalo/SubhaloSpin"), None],
        eagle: [None; 2],
    },
    Quantity {
        name: "SubhaloVelDisp",
        width: 1,
        unit: Unit::VELOCITY,
        usual: [Some("Subhalo/SubhaloVelDisp"), None],
        eagle: [None; 2],
    },
    Quantity {
        name: VMAX,
        width: 1,
        unit: Unit::VELOCITY,
        usual: [Some("Subhalo/SubhaloVmax"), Some("Group/GroupVmax")],
        eagle: [Some("Subhalo/Vmax"), None],
    },
    Quantity {
        name: "SubhaloVmaxRad",
        width: 1,
        unit: Unit::PHYSICAL_LENGTH,
        usual: [Some("Subhalo/SubhaloVmaxRad"), Some("Group/GroupVmaxRad")],
        eagle: [Some("Subhalo/VmaxRadius"), None],
    },
    Quantity {
        name: "SubhaloHalfmassRad",
        width: 1,
        unit: Unit::PHYSICAL_LENGTH,
        usual: [Some("Subhalo/SubhaloHalfmassRad"), None],
        eagle: [None; 2],
    },
    Quantity {
        name: GROUP_MASS,
        width: 1,
        unit: Unit::MASS,
        usual: [Some("Group/Group_M_Crit200"); 2],
        eagle: [Some("FOF/Group_M_Crit200"); 2],
    },
];

/// What is known of a quantity that only some catalogues may have.
#[derive(Default)]
struct Lack {
    first_without: Option<PathBuf>,
    is_anywhere: bool,
    is_reported: bool,
}

impl Lack {
    fn note(&mut self, name: &str, source: &Source, is_here: bool) {
        self.is_anywhere |= is_here;
        if !is_here {
            self.first_without.get_or_insert_with(|| source.path().to_owned());
        }
        if let Some(path) = self.first_without.as_ref().filter(|_| self.is_anywhere && !self.is_reported) {
            log::warn!("{} has no {name}, unlike other outputs, so the trees leave it out", path.display());
            self.is_reported = true;
        }
    }
}

/// The values of every node so far.
pub struct Properties {
    /// Members of all types.
    pub lengths: Vec<i32>,
    /// `None` for a halo with no core, in a catalogue that does not name the particle.
    pub most_bound: Vec<Option<Particle>>,
    /// One for each of [`QUANTITIES`], until a catalogue lacks it.
    pub reals: [Option<Vec<f32>>; QUANTITIES.len()],
    lacking: [Lack; QUANTITIES.len()],
}

impl Properties {
    pub fn new() -> Self {
        Self {
            lengths: Vec::new(),
            most_bound: Vec::new(),
            reals: std::array::from_fn(|_| Some(Vec::new())),
            lacking: Default::default(),
        }
    }

    pub fn append(&mut self, source: &Source, catalogue: &Catalogue, cores: &Cores) -> Result<()> {
        if catalogue.sizes.is_empty() {
            return Ok(());
        }
        let reader = Reader { source, catalogue, header: source.header()? };
        let lengths = reader.lengths()?;
        self.most_bound.extend(reader.most_bound(cores, &lengths)?);
        self.lengths.extend(lengths);
        for ((quantity, column), lack) in QUANTITIES.iter().zip(&mut self.reals).zip(&mut self.lacking) {
            let values = reader.quantity(quantity)?;
            lack.note(quantity.name, source, values.is_some());
            match (column.as_mut(), values) {
                (Some(earlier), Some(values)) => earlier.extend(values),
                _ => *column = None,
            }
        }
        Ok(())
    }
}

struct Reader<'a> {
    source: &'a Source,
    catalogue: &'a Catalogue,
    header: Hdf5File,
}

impl Reader<'_> {
    /// The dataset for this layout and level.
    fn choose<T: Copy>(&self, usual: [T; 2], eagle: [T; 2]) -> T {
        let names = if self.source.layout == Layout::Eagle { eagle } else { usual };
        names[usize::from(self.catalogue.level == Level::Groups)]
    }

    /// All of a dataset, if it is there.
    fn whole<T: hdf5::H5Type + bytemuck::Pod>(&self, name: &'static str, width: usize) -> Result<Option<Vec<T>>> {
        let (dataset, mut values) = (self.source.pieces.dataset(name, None)?, Vec::new());
        dataset.read_wide(0..dataset.rows(), width, &mut values)?;
        Ok((!values.is_empty()).then_some(values))
    }

    /// A dataset that has a row for each halo.
    fn rows<T: hdf5::H5Type + bytemuck::Pod>(&self, name: &'static str, width: usize) -> Result<Option<Vec<T>>> {
        let halos = self.catalogue.sizes.len();
        match self.whole(name, width)? {
            Some(values) if values.len() != halos * width => {
                Err(damaged(self.source.path(), format!("{name} has {} rows, not {halos}", values.len() / width)))
            }
            values => Ok(values),
        }
    }

    fn lengths(&self) -> Result<Vec<i32>> {
        let name = self.choose(["Subhalo/SubhaloLen", "Group/GroupLen"], ["Subhalo/SubLength", "FOF/GroupLength"]);
        let dark_matter = || self.catalogue.sizes.iter().map(|&size| size.try_into().unwrap_or(i32::MAX)).collect();
        Ok(self.rows(name, 1)?.unwrap_or_else(dark_matter))
    }

    fn most_bound_ids(&self) -> Result<Option<Vec<u64>>> {
        let name = self.choose([Some("Subhalo/SubhaloIDMostbound"), None], [Some("Subhalo/IDMostBound"), None]);
        let Some(name) = name else { return Ok(None) };
        let Some(ids) = self.rows::<u64>(name, 1)? else { return Ok(None) };
        // AREPO may store it in 32 signed bits. A larger ID is then negative, which reads as 0, or sticks at the
        // limit. Either would put unrelated subhalos in one tree.
        let is_lost = |lost: u64| ids.iter().filter(|&&id| id == lost).count() > 1;
        Ok((!is_lost(0) && !is_lost(i32::MAX as u64)).then_some(ids))
    }

    /// No layout names the type of that particle. But it is the first of its type, and so it is in the core unless it
    /// is gas or a black hole, which has the ID of the gas that it formed from.
    fn most_bound(&self, cores: &Cores, lengths: &[i32]) -> Result<Vec<Option<Particle>>> {
        let Some(ids) = self.most_bound_ids()? else {
            return Ok(cores.subhalos.iter().map(|core| cores.particles(core).next()).collect());
        };
        let mut particles = Vec::with_capacity(ids.len());
        for ((id, core), &length) in ids.into_iter().zip(&cores.subhalos).zip(lengths) {
            let in_core = || cores.particles(core).find(|particle| particle.id as u32 == id as u32);
            let kind = if core.size == length as u64 {
                self.catalogue.kind as u8
            } else {
                in_core().map_or(GAS as u8, |particle| particle.kind)
            };
            particles.push(Some(Particle { id, kind }));
        }
        Ok(particles)
    }

    fn quantity(&self, quantity: &Quantity) -> Result<Option<Vec<f32>>> {
        if quantity.name == MASS {
            let in_usual_unit = |masses: &Vec<f64>| masses.iter().map(|mass| (mass / USUAL_MASS) as f32).collect();
            return Ok(self.catalogue.masses.as_ref().map(in_usual_unit));
        }
        let Some(name) = self.choose(quantity.usual, quantity.eagle) else { return Ok(None) };
        let values = match &self.catalogue.hosts {
            Some(hosts) if quantity.name == GROUP_MASS => self.of_centrals(name, hosts)?,
            _ => self.rows::<f32>(name, quantity.width)?,
        };
        if let Some((place, value)) = values.iter().flatten().enumerate().find(|(_, value)| !value.is_finite()) {
            let cause = format!("{name} is {value} for {} {}", self.catalogue.level.noun(), place / quantity.width);
            // A radius or a spin may be undefined in a sound file, and nothing follows from those.
            if quantity.unit == Unit::MASS {
                return Err(damaged(self.source.path(), cause));
            }
            log::warn!("{}: {cause}, and so it is in the trees", self.source.path().display());
        }
        let factor = self.factor(name, quantity.unit)?;
        Ok(values.map(|values| values.into_iter().map(|value| (f64::from(value) * factor) as f32).collect()))
    }

    /// A group's value for its first subhalo, and 0 for the others.
    fn of_centrals(&self, name: &'static str, hosts: &[u32]) -> Result<Option<Vec<f32>>> {
        let Some(of_groups) = self.whole::<f32>(name, 1)? else { return Ok(None) };
        let value = |(row, &host): (usize, &u32)| match of_groups.get(host as usize) {
            Some(_) if row > 0 && hosts[row - 1] == host => Ok(0.0),
            Some(&value) => Ok(value),
            None => Err(damaged(self.source.path(), format!("{name} has no row for group {host}"))),
        };
        hosts.iter().enumerate().map(value).collect::<Result<_>>().map(Some)
    }

    /// What turns the dataset `name` into `unit`.
    fn factor(&self, name: &str, unit: Unit) -> Result<f64> {
        let Units { length, mass, velocity, .. } = self.source.units;
        let base = length.powi(unit.length) * (mass / USUAL_MASS).powi(unit.mass) * velocity.powi(unit.velocity);
        // Radii are physical in GADGET-4's subhalos and ours, and comoving everywhere else.
        let has_physical_radii =
            self.catalogue.level == Level::Subhalos && self.header.has_attribute("Header", "Nsubhalos_Total");
        let usual_power = match unit {
            Unit::PHYSICAL_LENGTH if !has_physical_radii => 1,
            _ if name == GROUP_VELOCITY => -1,
            _ => unit.a,
        };
        let power = self.header.scalar::<f64>(name, "aexp-scale-exponent")?.unwrap_or(usual_power.into());
        Ok(base * (1.0 + self.source.redshift).powf(f64::from(unit.a) - power))
    }
}
