//! Tests of the writer and the reader together, on made-up halos.

mod damage;
#[cfg(feature = "hdf5")]
mod hdf5_layout;
mod round_trip;
#[cfg(feature = "hdf5")]
mod subhalos;

use std::path::{Path, PathBuf};

use super::contents::columns;
use super::{Catalogue, Counts, FirstRows, Format, Header, Settings, write_part, write_whole};
use crate::ground::records::halo::{Halo, Member, Source, Structure};
use crate::ground::records::rows::Rows;

fn formats() -> impl Iterator<Item = Format> {
    let all = [Format::Ascii, Format::Fits, Format::Binary, Format::Hdf5];
    all.into_iter().filter(|format| format.check_built(Path::new("")).is_ok())
}

fn read_whole(path: &Path) -> crate::Result<(Header, Rows)> {
    super::read(path, super::Depth::Members)
}

fn matchmaker_file(format: Format) -> PathBuf {
    format.path(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/matchmaker/twin_a_002"), None)
}

/// A catalogue in which every value tells its row and column.
struct MadeUp {
    header: Header,
    rows: Rows,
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
            ..Structure::default()
        };
        let halos: Vec<Halo> = (0..count).map(halo).collect();
        let total_members = halos.iter().map(|halo| halo.members).sum();
        let member = |index: u64| Member { id: (1 << 40) + index, source: Source::new(index as usize % 2, 3 * index) };
        let mut header = Header {
            box_size: 100.0,
            scale_factor: 0.5,
            redshift: 1.0,
            settings: Settings { linked_types: vec![1], overdensities: true, ..Settings::default() },
            total_halos: count as u64,
            total_members,
            ..Header::default()
        };
        let cosmology = &mut header.cosmology;
        [cosmology.omega_matter, cosmology.omega_lambda, cosmology.hubble] = [0.3, 0.7, 0.7].map(Some);
        let (structures, members) = (halos.iter().map(structure).collect(), (0..total_members).map(member).collect());
        Self { header, rows: Rows { halos, structures, subhalos: Vec::new(), members } }
    }

    /// The rows of these halos.
    fn run_of(&self, halos: std::ops::Range<usize>) -> Rows {
        let whole = &self.rows;
        let members_before = |row: usize| whole.halos[..row].iter().map(|halo| halo.members as usize).sum();
        let subhalos_before = |row: usize| whole.structures[..row].iter().map(|halo| halo.subhalos as usize).sum();
        Rows {
            subhalos: whole.subhalos[subhalos_before(halos.start)..subhalos_before(halos.end)].to_vec(),
            members: whole.members[members_before(halos.start)..members_before(halos.end)].to_vec(),
            structures: whole.structures[halos.clone()].to_vec(),
            halos: whole.halos[halos].to_vec(),
        }
    }

    fn write_merged(&self, folder: &Path, format: Format) -> PathBuf {
        let path = format.path(&folder.join("halos"), None);
        write_whole(&path, format, &self.header, &self.rows).unwrap();
        path
    }

    fn write_split(&self, folder: &Path, format: Format, files: usize) -> Vec<PathBuf> {
        let before = |file: usize| Counts::of(&self.run_of(0..file * self.rows.halos.len() / files));
        let firsts = (0..files).map(before).map(|before| FirstRows { halo: before.halos, subhalo: before.subhalos });
        let firsts: Vec<_> = firsts.collect();
        let write = |file: usize| {
            let path = format.path(&folder.join("halos"), Some(file));
            let [start, end] = [file, file + 1].map(|file| file * self.rows.halos.len() / files);
            let (before, rows) = (before(file), self.run_of(start..end));
            write_part(&path, format, &self.header, &firsts, before, &rows).unwrap().commit().unwrap();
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
