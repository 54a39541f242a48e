//! Writes made-up groups in each of the layouts that can be matched.

use std::path::{Path, PathBuf};

use hdf5::{File, H5Type};

pub const GAS: u8 = 0;
pub const DARK_MATTER: u8 = 1;
const TYPES: usize = 6;

/// An ID and a particle type.
pub type Particle = (u64, u8);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    Own,
    Gadget4,
    Arepo,
    Eagle,
}

pub const LAYOUTS: [Layout; 4] = [Layout::Own, Layout::Gadget4, Layout::Arepo, Layout::Eagle];

/// Every particle has a mass of 1e10 Msun/h.
#[derive(Clone, Debug)]
pub struct Snapshot {
    /// The members of each group, most bound first.
    pub groups: Vec<Vec<Particle>>,
    /// The lengths of each group's subhalos, which are its first members, if they were looked for.
    pub subhalos: Option<Vec<Vec<usize>>>,
    /// The dark matter in no group.
    pub field: Vec<u64>,
    pub redshift: f64,
    pub pieces: usize,
}

impl Snapshot {
    /// Dark matter alone, at redshift 0, in one file.
    pub fn dark(groups: impl IntoIterator<Item = impl IntoIterator<Item = u64>>) -> Self {
        let groups = groups.into_iter().map(|ids| ids.into_iter().map(|id| (id, DARK_MATTER)).collect()).collect();
        Self { groups, subhalos: None, field: Vec::new(), redshift: 0.0, pieces: 1 }
    }

    /// The dark-matter IDs of each group.
    pub fn dark_groups(&self) -> Vec<Vec<u64>> {
        self.groups.iter().map(|members| members.iter().filter(|p| p.1 == DARK_MATTER).map(|p| p.0).collect()).collect()
    }

    /// The subhalos as groups, and the group of each.
    pub fn split(&self) -> (Self, Vec<usize>) {
        let (mut groups, mut hosts) = (Vec::new(), Vec::new());
        for (host, lengths) in self.subhalos.iter().flatten().enumerate() {
            let mut members = &self.groups[host][..];
            groups.extend(lengths.iter().map(|&length| members.split_off(..length).unwrap().to_vec()));
            hosts.resize(groups.len(), host);
        }
        (Self { groups, subhalos: None, ..self.clone() }, hosts)
    }

    /// Writes snapshot `tag` of the run in `folder`, and returns the folder.
    pub fn write(&self, layout: Layout, folder: &Path, tag: &str) -> PathBuf {
        match layout {
            Layout::Own => self.write_own(&folder.join(format!("halos_{tag}"))),
            Layout::Gadget4 | Layout::Arepo => self.write_gadget(layout, folder, tag),
            Layout::Eagle => self.write_eagle(folder, tag),
        }
        folder.to_owned()
    }

    fn write_own(&self, prefix: &Path) {
        let (lengths, lengths_by_type) = (self.lengths(), self.lengths_by_type());
        let offsets = offsets(&lengths);
        for (piece, file) in self.create(prefix, "NumFiles") {
            let members = self.share(&self.groups, piece).iter().flatten();
            let (ids, types): (Vec<_>, Vec<_>) = members.copied().unzip();
            set(&file, "MatchmakerFormatVersion", 1 + i32::from(self.subhalos.is_some()));
            self.write_subhalo_table(&file, piece, Layout::Own);
            set(&file, "Nids_ThisFile", ids.len());
            set(&file, "Nids_Total", lengths.iter().sum::<i64>());
            self.write_group_table(&file, piece, &lengths, &lengths_by_type);
            store(&file, "Group/GroupOffset", self.share(&offsets, piece));
            store(&file, "IDs/ID", &ids);
            store(&file, "IDs/Type", &types);
        }
    }

    fn write_gadget(&self, layout: Layout, folder: &Path, tag: &str) {
        let within = |name: &str| if self.pieces > 1 { folder.join(format!("{name}_{tag}")) } else { folder.into() };
        let dark = self.dark_groups();
        let dark_offsets = offsets(&dark.iter().map(|ids| ids.len() as i64).collect::<Vec<_>>());
        let offsets_by_type: Vec<_> = dark_offsets.iter().map(|&offset| [0, offset, 0, 0, 0, 0]).collect();
        // With none given, each group has the look of one subhalo.
        let (subhalos, hosts) =
            if self.subhalos.is_some() { self.split() } else { (self.clone(), (0..dark.len()).collect()) };
        let first_of = |group: usize| {
            hosts.binary_search(&group).map_or(-1, |_| hosts.partition_point(|&host| host < group) as i64)
        };
        let firsts: Vec<_> = (0..dark.len()).map(first_of).collect();
        let most_bound: Vec<_> = subhalos.groups.iter().map(|members| members.first().map_or(0, |p| p.0)).collect();
        for (piece, file) in self.create(&within("groups").join(format!("fof_subhalo_tab_{tag}")), "NumFiles") {
            self.write_group_table(&file, piece, &self.lengths(), &self.lengths_by_type());
            store(&file, "Group/GroupFirstSub", self.share(&firsts, piece));
            self.write_subhalo_table(&file, piece, layout);
            store(&file, "Subhalo/SubhaloIDMostbound", self.share(&most_bound, piece));
            set(&file, if layout == Layout::Arepo { "Nsubgroups_Total" } else { "Nsubhalos_Total" }, hosts.len());
            if layout == Layout::Gadget4 {
                store_by_type(&file, "Group/GroupOffsetType", self.share(&offsets_by_type, piece));
            }
        }
        let base = if layout == Layout::Arepo { "snap" } else { "snapshot" };
        self.write_particles(
            &within("snapdir").join(format!("{base}_{tag}")),
            &[dark.concat(), self.field.clone()].concat(),
        );
    }

    fn write_eagle(&self, folder: &Path, tag: &str) {
        let (lengths, ids) = (self.lengths(), self.groups.iter().flatten().map(|p| p.0).collect::<Vec<_>>());
        for (piece, file) in self.create(&folder.join(format!("groups_{tag}/eagle_subfind_tab_{tag}")), "NTask") {
            set(&file, "Ngroups", self.share(&lengths, piece).len());
            set(&file, "TotNgroups", lengths.len());
            set(&file, "Nids", self.share(&ids, piece).len());
            set(&file, "TotNids", ids.len());
            store(&file, "FOF/GroupLength", self.share(&lengths, piece));
            self.write_subhalo_table(&file, piece, Layout::Eagle);
            store(&file, "IDs/ParticleID", self.share(&ids, piece));
        }
        // In order of ID. Half of the field lies near the first group, which its negative number marks.
        let members = self
            .dark_groups()
            .into_iter()
            .zip(1..)
            .flat_map(|(ids, number)| ids.into_iter().map(move |id| (id, number)));
        let mut particles: Vec<(u64, i32)> =
            members.chain(self.field.iter().copied().zip([-1, 1 << 30].into_iter().cycle())).collect();
        particles.sort_unstable();
        let (ids, numbers): (Vec<_>, Vec<_>) = particles.into_iter().unzip();
        for stem in [format!("particledata_{tag}/eagle_subfind_particles_{tag}"), format!("snapshot_{tag}/snap_{tag}")]
        {
            for (piece, file) in self.write_particles(&folder.join(stem), &ids) {
                store(&file, "PartType1/GroupNumber", self.share(&numbers, piece));
            }
        }
    }

    fn write_group_table(&self, file: &File, piece: usize, lengths: &[i64], lengths_by_type: &[[i64; TYPES]]) {
        set(file, "Ngroups_Total", lengths.len());
        let lengths = self.share(lengths, piece);
        set(file, "Ngroups_ThisFile", lengths.len());
        store(file, "Group/GroupLen", lengths);
        store(file, "Group/GroupMass", &lengths.iter().map(|&length| length as f32).collect::<Vec<_>>());
        store_by_type(file, "Group/GroupLenType", self.share(lengths_by_type, piece));
    }

    fn write_subhalo_table(&self, file: &File, piece: usize, layout: Layout) {
        let Some(by_group) = &self.subhalos else { return };
        let names = match layout {
            Layout::Eagle => ["FOF/NumOfSubhalos", "Subhalo/SubLength", "Subhalo/Mass"],
            _ => ["Group/GroupNsubs", "Subhalo/SubhaloLen", "Subhalo/SubhaloMass"],
        };
        let subhalos = self.split().0;
        let lengths = subhalos.lengths();
        let lengths = self.share(&lengths, piece);
        store(file, names[0], &self.share(by_group, piece).iter().map(Vec::len).collect::<Vec<_>>());
        store(file, names[1], lengths);
        store(file, names[2], &lengths.iter().map(|&length| length as f32).collect::<Vec<_>>());
        if layout != Layout::Eagle {
            store_by_type(file, "Subhalo/SubhaloLenType", self.share(&subhalos.lengths_by_type(), piece));
        }
    }

    fn write_particles(&self, stem: &Path, ids: &[u64]) -> Vec<(usize, File)> {
        let gas = self.groups.iter().flatten().filter(|p| p.1 == GAS).count();
        let files = self.create(stem, "NumFilesPerSnapshot");
        for (piece, file) in &files {
            let own = self.share(ids, *piece);
            for (name, counts) in [("NumPart_ThisFile", [0, own.len()]), ("NumPart_Total", [gas, ids.len()])] {
                file.group("Header").unwrap().new_attr_builder().with_data(&counts).create(name).unwrap();
            }
            store(file, "PartType1/ParticleIDs", own);
        }
        files
    }

    fn create(&self, stem: &Path, file_count: &str) -> Vec<(usize, File)> {
        std::fs::create_dir_all(stem.parent().unwrap()).unwrap();
        let create = |piece: usize| {
            let number = if self.pieces > 1 { format!(".{piece}") } else { String::new() };
            let file = unlocked().create(format!("{}{number}.hdf5", stem.display())).unwrap();
            file.create_group("Header").unwrap();
            set(&file, file_count, self.pieces);
            set(&file, "Redshift", self.redshift);
            set(&file, "Time", 1.0 / (1.0 + self.redshift));
            (piece, file)
        };
        (0..self.pieces).map(create).collect()
    }

    fn share<'a, T>(&self, rows: &'a [T], piece: usize) -> &'a [T] {
        &rows[rows.len() * piece / self.pieces..rows.len() * (piece + 1) / self.pieces]
    }

    fn lengths(&self) -> Vec<i64> {
        self.groups.iter().map(|members| members.len() as i64).collect()
    }

    fn lengths_by_type(&self) -> Vec<[i64; TYPES]> {
        let count = |members: &Vec<Particle>| {
            std::array::from_fn(|t| members.iter().filter(|p| p.1 as usize == t).count() as i64)
        };
        self.groups.iter().map(count).collect()
    }
}

/// A process that another test starts meanwhile would inherit the lock, and keep readers out until it ends.
pub fn unlocked() -> hdf5::FileBuilder {
    let mut builder = File::with_options();
    builder.with_fapl(|access| access.file_locking(false));
    builder
}

fn offsets(lengths: &[i64]) -> Vec<i64> {
    lengths.iter().scan(0, |sum, length| Some(std::mem::replace(sum, *sum + length))).collect()
}

/// Sets a header attribute.
pub fn set<T: H5Type>(file: &File, name: &str, value: T) {
    let header = file.group("Header").unwrap();
    header.attr(name).or_else(|_| header.new_attr::<T>().create(name)).unwrap().write_scalar(&value).unwrap();
}

/// Like the simulation codes, it leaves out a dataset with no rows.
pub fn store<T: H5Type>(file: &File, name: &str, rows: &[T]) {
    if !rows.is_empty() {
        file.new_dataset_builder().with_data(rows).create(name).unwrap();
    }
}

fn store_by_type(file: &File, name: &str, rows: &[[i64; TYPES]]) {
    if !rows.is_empty() {
        file.new_dataset::<i64>()
            .shape([rows.len(), TYPES])
            .create(name)
            .unwrap()
            .write_raw(rows.as_flattened())
            .unwrap();
    }
}
