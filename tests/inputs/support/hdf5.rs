//! Writing HDF5 snapshots as each code does.

use std::path::Path;

use ::hdf5::{File, Group, H5Type, Location};

use super::{Family, Simulation};

const MPC: f64 = 3.085678e24;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Code {
    /// Records no units.
    #[default]
    Gadget2,
    Gadget4,
    /// In kpc/h.
    Arepo,
    /// In kpc/h, Msun/h and m/s.
    Gizmo,
    /// In Mpc and 10¹⁰ Msun, with peculiar velocities, individual masses and every attribute an array.
    Swift,
    Eagle,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Hdf5 {
    pub code: Code,
    pub double: bool,
    pub chunked: bool,
    pub compressed: bool,
    /// Bytes before the HDF5 signature.
    pub user_block: u64,
}

/// For [`edit`].
pub type Change<'a> = &'a dyn Fn(&File);

/// Sets a scalar attribute, in place of any that is there.
pub fn set<T: H5Type>(owner: &Location, name: &str, value: T) {
    let _ = owner.delete_attr(name);
    owner.new_attr::<T>().create(name).unwrap().write_scalar(&value).unwrap();
}

pub fn set_array<T: H5Type>(owner: &Location, name: &str, values: &[T]) {
    let _ = owner.delete_attr(name);
    owner.new_attr_builder().with_data(values).create(name).unwrap();
}

/// The group, which is made if it is not there.
pub fn group(file: &File, name: &str) -> Group {
    file.group(name).or_else(|_| file.create_group(name)).unwrap()
}

/// Changes a file, which is written under another name and then copied. A test's child process that forks while the
/// library has a file open keeps its lock for a moment, and must not lock out the run that reads the file.
pub fn edit(path: &Path, change: impl FnOnce(&File)) {
    let draft = path.with_extension("draft");
    std::fs::copy(path, &draft).unwrap();
    change(&File::open_rw(&draft).unwrap());
    publish(&draft, path);
}

fn publish(draft: &Path, path: &Path) {
    std::fs::copy(draft, path).unwrap();
    std::fs::remove_file(draft).unwrap();
}

impl Hdf5 {
    pub fn of(code: Code) -> Self {
        Self { code, ..Self::default() }
    }

    pub fn write(self, path: &Path, simulation: &Simulation) {
        self.write_piece(path, simulation, 0, 1);
    }

    pub fn write_split(self, stem: &Path, simulation: &Simulation, files: usize) {
        for number in 0..files {
            self.write_piece(format!("{}.{number}.hdf5", stem.display()).as_ref(), simulation, number, files);
        }
    }

    fn write_piece(self, path: &Path, simulation: &Simulation, number: usize, files: usize) {
        let (h, gadget_velocity) = (simulation.cosmology[2], simulation.scale_factor.sqrt().recip());
        let mut stored = match self.code {
            Code::Gadget2 | Code::Gadget4 | Code::Eagle => simulation.clone().scaled(1.0, 1.0, gadget_velocity),
            Code::Arepo => simulation.clone().scaled(1e3, 1.0, gadget_velocity),
            Code::Gizmo => simulation.clone().scaled(1e3, 1e10, 1e3 * gadget_velocity),
            Code::Swift => simulation.clone().scaled(1.0 / h, 1.0 / h, 1.0),
        };
        stored.families.iter_mut().for_each(|family| family.individual |= self.code == Code::Swift);
        let families = stored.piece(number, files);
        let draft = path.with_extension("draft");
        let file =
            File::with_options().with_fcpl(|creation| creation.userblock(self.user_block)).create(&draft).unwrap();
        let header = group(&file, "Header");
        set_array(&header, "NumPart_ThisFile", &families.each_ref().map(|family| family.ids.len() as u32));
        set_array(&header, "NumPart_Total", &stored.totals());
        set_array(&header, "MassTable", &stored.families.each_ref().map(Family::header_mass));
        set(&header, "NumFilesPerSnapshot", files as i32);
        drop(header);
        self.attributes(&file, &stored);
        for (kind, family) in families.iter().enumerate().filter(|(_, family)| !family.ids.is_empty()) {
            self.particles(&group(&file, &format!("PartType{kind}")), family);
        }
        file.close().unwrap();
        publish(&draft, path);
    }

    fn attributes(self, file: &File, stored: &Simulation) {
        let put = |owner: &str, names: &[&str], values: &[f64]| {
            for (name, &value) in names.iter().zip(values) {
                let owner = group(file, owner);
                if self.code == Code::Swift { set_array(&owner, name, &[value]) } else { set(&owner, name, value) }
            }
        };
        put("Header", &["Time", "Redshift", "BoxSize"], &[stored.scale_factor, stored.redshift(), stored.box_size]);
        let cosmology = |owner| put(owner, &["Omega0", "OmegaLambda", "HubbleParam"], &stored.cosmology);
        let units = |owner, length| {
            put(owner, &["UnitLength_in_cm", "UnitMass_in_g", "UnitVelocity_in_cm_per_s"], &[length, 1.989e43, 1e5]);
        };
        match self.code {
            Code::Gadget2 => cosmology("Header"),
            Code::Gadget4 => {
                cosmology("Parameters");
                units("Parameters", MPC);
                put("Parameters", &["Hubble", "ComovingIntegrationOn"], &[100.0, 1.0]);
            }
            Code::Arepo => {
                cosmology("Header");
                units("Header", MPC / 1e3);
            }
            Code::Gizmo => {
                put("Header", &["Omega_Matter", "Omega_Lambda", "HubbleParam"], &stored.cosmology);
                let names = ["UnitLength_In_CGS", "UnitMass_In_CGS", "UnitVelocity_In_CGS"];
                let h = stored.cosmology[2];
                put("Header", &names, &[MPC / 1e3 / h, 1.989e33 / h, 100.0]);
            }
            Code::Swift => {
                put("Header", &["Time", "Scale-factor"], &[0.0022, stored.scale_factor]);
                set_array(&group(file, "Header"), "BoxSize", &[stored.box_size; 3]);
                put("Cosmology", &["Omega_m", "Omega_lambda", "h"], &stored.cosmology);
                let names = ["Unit length in cgs (U_L)", "Unit mass in cgs (U_M)", "Unit time in cgs (U_t)"];
                put("Units", &names, &[3.08567758e24, 1.98841e43, 3.08567758e19]);
            }
            Code::Eagle => {
                cosmology("Header");
                units("Units", MPC);
                put("Header", &["ExpansionFactor"], &[stored.scale_factor]);
            }
        }
    }

    fn particles(self, group: &Group, family: &Family) {
        let rows = family.ids.len();
        let floats = |name, shape: &[usize], values: &[f64]| {
            let single: Vec<f32> = values.iter().map(|&value| value as f32).collect();
            if self.double {
                self.dataset(group, name, shape, values)
            } else {
                self.dataset(group, name, shape, &single)
            }
        };
        let (velocities, masses) =
            if self.code == Code::Eagle { ("Velocity", "Mass") } else { ("Velocities", "Masses") };
        floats("Coordinates", &[rows, 3], &family.positions);
        floats(velocities, &[rows, 3], &family.velocities);
        self.dataset(group, "ParticleIDs", &[rows], &family.ids);
        if family.individual {
            floats(masses, &[rows], &family.masses);
        }
    }

    fn dataset<T: H5Type>(self, group: &Group, name: &str, shape: &[usize], values: &[T]) {
        let mut builder = group.new_dataset::<T>();
        if self.chunked || self.compressed {
            // Like h5py's, the uncompressed chunks are narrower than a row.
            let across: &[usize] = if self.compressed { &[3] } else { &[2] };
            builder = builder.chunk([&[shape[0].min(5000)], &across[..shape.len() - 1]].concat());
        }
        if self.compressed {
            builder = builder.shuffle().deflate(1).fletcher32();
        }
        builder.shape(shape).create(name).unwrap().write_raw(values).unwrap();
    }
}

/// Writes `STEM.hdf5`, whose datasets are views of those in the SWIFT pieces `STEM.K.hdf5`.
pub fn write_virtual(stem: &Path, simulation: &Simulation, files: usize) {
    let path = stem.with_extension("hdf5");
    Hdf5::of(Code::Swift).write(&path, simulation);
    let rows = simulation.families[1].ids.len();
    edit(&path, |file| {
        set(&group(file, "Header"), "Virtual", 1);
        for (name, row) in [("Coordinates", &[3][..]), ("Velocities", &[3]), ("ParticleIDs", &[]), ("Masses", &[])] {
            let name = format!("PartType1/{name}");
            let shape = |rows: usize| [&[rows], row].concat();
            file.unlink(&name).unwrap();
            let mut builder = file.new_dataset::<f64>();
            for number in 0..files {
                let span = rows * number / files..rows * (number + 1) / files;
                let source = format!("{}.{number}.hdf5", stem.file_name().unwrap().display());
                let place: ::hdf5::Selection =
                    if row.is_empty() { span.clone().into() } else { (span.clone(), ..).into() };
                builder = builder.virtual_map(source, &name, shape(span.len()), .., shape(rows), place);
            }
            builder.shape(shape(rows)).create(name.as_str()).unwrap();
        }
    });
}
