//! Tests of the writer and the reader together, on made-up halos.

mod damage;
#[cfg(feature = "hdf5")]
mod hdf5_layout;
mod round_trip;

use std::path::{Path, PathBuf};

use super::{Catalogue, Format, Header, Part, Settings, Writer, columns};
use crate::ground::records::cosmology::Cosmology;
use crate::ground::records::halo::{Halo, Member, Source, Structure};

fn formats() -> impl Iterator<Item = Format> {
    let all = [Format::Ascii, Format::Fits, Format::Binary, Format::Hdf5];
    all.into_iter().filter(|format| format.check_built(Path::new("")).is_ok())
}

fn matchmaker_file(format: Format) -> PathBuf {
    format.path(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/matchmaker/twin_a_002"), None)
}

/// A catalogue in which every value tells its row and column.
struct MadeUp {
    header: Header,
    halos: Vec<Halo>,
    structures: Vec<Structure>,
    members: Vec<Member>,
}

impl MadeUp {
    fn new(count: usize) -> Self {
        let halo = |row: usize| {
            let mut halo = Halo { members: 2 + row as u64 % 3, ..Halo::default() };
            *columns::floats_mut(&mut halo) = std::array::from_fn(|column| (row % 64) as f32 + column as f32 / 4.0);
            Halo { mass: (1 + row % 64) as f32 * 1e10, ..halo }
        };
        let structure = |halo: &Halo| Structure {
            subhalos: 0,
            members_by_type: [1, halo.members - 1, 0, 0, 0, 0, 0],
            mass_by_type: [0.25, 0.75, 0.0, 0.0, 0.0, 0.0, 0.0],
            centre: halo.position.map(|coordinate| coordinate + 1.0),
            overdensity_masses: [1.0, 2.0, 3.0, 4.0],
            overdensity_radii: [5.0, 6.0, 7.0, 8.0],
            vmax: 9.0,
            vmax_radius: 10.0,
        };
        let halos: Vec<Halo> = (0..count).map(halo).collect();
        let total_members = halos.iter().map(|halo| halo.members).sum();
        let member = |index: u64| Member { id: (1 << 40) + index, source: Source::new(index as usize % 2, 3 * index) };
        let header = Header {
            box_size: 100.0,
            scale_factor: 0.5,
            redshift: 1.0,
            cosmology: Cosmology { omega_matter: Some(0.3), omega_lambda: Some(0.7), hubble: Some(0.7) },
            settings: Settings { linked_types: vec![1], overdensities: true, ..Settings::default() },
            total_halos: count as u64,
            total_members,
            ..Header::default()
        };
        let (structures, members) = (halos.iter().map(structure).collect(), (0..total_members).map(member).collect());
        Self { header, halos, structures, members }
    }

    /// Writes `rows` as one of `files` files, `run` rows at a time.
    fn write_part(&self, path: &Path, format: Format, rows: std::ops::Range<usize>, files: usize, run: usize) {
        let members_before = |row: usize| self.halos[..row].iter().map(|halo| halo.members).sum::<u64>();
        let (first_member, end) = (members_before(rows.start), members_before(rows.end));
        let (first_halo, halos) = (rows.start as u64, rows.len() as u64);
        let part = Part { files, first_halo, halos, first_member, members: end - first_member };
        let mut writer = Writer::create(path, format, &self.header, part).unwrap();
        for (halos, structures) in self.halos[rows.clone()].chunks(run).zip(self.structures[rows].chunks(run)) {
            writer.append_halos(halos, structures).unwrap();
        }
        if format == Format::Hdf5 {
            for members in self.members[first_member as usize..end as usize].chunks(run) {
                writer.append_members(members).unwrap();
            }
        }
        writer.finish().unwrap().commit().unwrap();
    }

    fn write_merged(&self, folder: &Path, format: Format) -> PathBuf {
        let path = format.path(&folder.join("halos"), None);
        self.write_part(&path, format, 0..self.halos.len(), 1, usize::MAX);
        path
    }

    fn write_split(&self, folder: &Path, format: Format, files: usize) -> Vec<PathBuf> {
        let write = |file: usize| {
            let path = format.path(&folder.join("halos"), Some(file));
            let [start, end] = [file, file + 1].map(|file| file * self.halos.len() / files);
            self.write_part(&path, format, start..end, files, usize::MAX);
            path
        };
        (0..files).map(write).collect()
    }
}

#[track_caller]
fn assert_refused(path: &Path, cause: &str) {
    let message = Catalogue::read(path).unwrap_err().to_string();
    assert!(message.contains(cause) && message.starts_with(path.parent().unwrap().to_str().unwrap()), "{message}");
}
