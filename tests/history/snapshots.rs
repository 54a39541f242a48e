//! Altered copies of GADGET-4's snapshots of dark matter.

use std::path::{Path, PathBuf};

use hdf5::{File, Group, H5Type};

#[derive(Clone, Copy)]
pub struct Particle {
    pub kind: usize,
    pub id: u64,
    pub position: [f32; 3],
    pub velocity: [f32; 3],
    pub mass: f32,
}

#[derive(Clone)]
pub struct Snapshot {
    original: PathBuf,
    pub box_size: f64,
    pub particles: Vec<Particle>,
    /// New values for attributes, each with its group.
    pub attributes: Vec<(&'static str, &'static str, f64)>,
}

impl Snapshot {
    pub fn read(path: &Path) -> Self {
        let file = File::open(path).unwrap();
        let header = |name: &str| file.group("Header").unwrap().attr(name).unwrap().read_raw::<f64>().unwrap();
        let vectors = |name: &str| file.dataset(&format!("PartType1/{name}")).unwrap().read_raw::<f32>().unwrap();
        let (positions, velocities, mass) =
            (vectors("Coordinates"), vectors("Velocities"), header("MassTable")[1] as f32);
        let ids = file.dataset("PartType1/ParticleIDs").unwrap().read_raw::<u64>().unwrap();
        let motions = positions.as_chunks().0.iter().zip(velocities.as_chunks().0);
        let particle = |(id, (&position, &velocity))| Particle { kind: 1, id, position, velocity, mass };
        let particles = ids.into_iter().zip(motions).map(particle).collect();
        Self { original: path.to_owned(), box_size: header("BoxSize")[0], particles, attributes: Vec::new() }
    }

    /// Into `folder`, under its old name. Gas is given a star formation rate of its ID modulo 8, and is very hot.
    pub fn write(&self, folder: &Path) -> PathBuf {
        let path = folder.join(self.original.file_name().unwrap());
        std::fs::create_dir_all(folder).unwrap();
        // Another test's child process may inherit this file while it is open, and with it HDF5's lock.
        let draft = tempfile::NamedTempFile::new_in(folder).unwrap();
        let (original, file) = (File::open(&self.original).unwrap(), File::create(draft.path()).unwrap());
        for name in ["Header", "Parameters", "Config"] {
            original.group(name).unwrap().copy_to(&file, name).unwrap();
        }
        let (mut counts, mut mass_table) = ([0u64; 6], [0f64; 6]);
        for kind in 0..6 {
            let own: Vec<&Particle> = self.particles.iter().filter(|particle| particle.kind == kind).collect();
            let Some(first) = own.first() else { continue };
            let group = file.create_group(&format!("PartType{kind}")).unwrap();
            counts[kind] = own.len() as u64;
            put(&group, "ParticleIDs", &own, |particle| [particle.id]);
            put(&group, "Coordinates", &own, |particle| particle.position);
            put(&group, "Velocities", &own, |particle| particle.velocity);
            match own.iter().all(|particle| particle.mass == first.mass) {
                true => mass_table[kind] = first.mass.into(),
                false => put(&group, "Masses", &own, |particle| [particle.mass]),
            }
            if kind == 0 {
                put(&group, "StarFormationRate", &own, |particle| [(particle.id % 8) as f32]);
                put(&group, "InternalEnergy", &own, |_| [1e8f32]);
            }
        }
        let attribute = |group: &str, name: &str| file.group(group).unwrap().attr(name).unwrap();
        ["NumPart_ThisFile", "NumPart_Total"]
            .iter()
            .for_each(|name| attribute("Header", name).write_raw(&counts).unwrap());
        attribute("Header", "MassTable").write_raw(&mass_table).unwrap();
        let sides = ["Header", "Parameters"].map(|group| (group, "BoxSize", self.box_size));
        for (group, name, value) in sides.iter().chain(&self.attributes) {
            attribute(group, name).write_scalar(value).unwrap();
        }
        drop(file);
        drop(std::fs::remove_file(&path));
        std::fs::copy(draft.path(), &path).unwrap();
        path
    }
}

fn put<T: H5Type, const N: usize>(group: &Group, name: &str, own: &[&Particle], value: impl Fn(&Particle) -> [T; N]) {
    let values: Vec<T> = own.iter().flat_map(|particle| value(particle)).collect();
    let shape = if N == 1 { vec![own.len()] } else { vec![own.len(), N] };
    group.new_dataset::<T>().shape(shape).create(name).unwrap().write_raw(&values).unwrap();
}
