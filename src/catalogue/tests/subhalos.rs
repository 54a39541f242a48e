use tempfile::tempdir;

use super::*;
use crate::catalogue::{Depth, SubhaloSettings, Values, dataset, dataset_names, read};
use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::records::subhalo::Subhalo;

impl MadeUp {
    /// Halos of 2, 3 and 4 members in turn. The first has no subhalo, the second one of 2, and the third two, of 2 and 1.
    pub(super) fn with_subhalos(count: usize) -> Self {
        let Self { mut header, mut rows } = Self::new(count);
        for (row, structure) in rows.structures.iter_mut().enumerate() {
            structure.subhalos = row as u64 % 3;
            for rank in 0..structure.subhalos {
                let number = rows.subhalos.len() as f32;
                rows.subhalos.push(Subhalo {
                    members_by_type: [1 - rank, 1, 0, 0, 0, 0, 0],
                    most_bound_id: u64::MAX - row as u64,
                    rank: rank as u32,
                    parent_rank: 30,
                    mass: number + 0.5,
                    mass_by_type: [1.0, 2.0, 0.0, 0.0, 0.0, 0.0, 0.0],
                    position: [number + 3.0, 4.0, 5.0],
                    centre_of_mass: [6.5, 7.0, 8.0],
                    velocity: [9.0, 10.0, 11.0],
                    spin: [12.0, 13.0, 14.0],
                    velocity_dispersion: 15.0,
                    vmax: 16.0,
                    vmax_radius: 17.0,
                    half_mass_radius: 18.0,
                    half_mass_radius_by_type: [19.0, 20.0, 0.0, 0.0, 0.0, 0.0, 0.0],
                    concentration: 21.0,
                    spin_parameter: 22.0,
                    centre_offset: 23.0,
                    virial_ratio: 24.0,
                    ..Subhalo::default()
                });
            }
        }
        header.settings.subhalos = Some(SubhaloSettings { density_neighbours: 32, link_neighbours: 10 });
        header.total_subhalos = rows.subhalos.len() as u64;
        Self { header, rows }
    }
}

#[test]
fn a_piece_indexes_its_subhalos_over_all_files() {
    let folder = tempdir().unwrap();
    let file = Hdf5File::open(&MadeUp::with_subhalos(6).write_split(folder.path(), Format::Hdf5, 2)[1]).unwrap();
    for (name, expected) in [
        ("MatchmakerFormatVersion", 2),
        ("Nsubhalos_ThisFile", 3),
        ("Nsubgroups_Total", 6),
        ("DensityNeighbours", 32),
        ("LinkNeighbours", 10),
    ] {
        assert_eq!(file.scalar("Header", name).unwrap(), Some(expected), "{name}");
    }
    let by_type = |pairs: [[i64; 2]; 3]| pairs.map(|[gas, dark]| [gas, dark, 0, 0, 0, 0]).concat();
    for (name, bytes, expected) in [
        ("Group/GroupNsubs", 4, vec![0, 1, 2]),
        ("Group/GroupFirstSub", 8, vec![-1, 3, 4]),
        ("Group/GroupOffset", 8, vec![9, 11, 14]),
        ("Group/GroupOffsetType", 8, by_type([[3, 6], [4, 7], [5, 9]])),
        ("Subhalo/SubhaloLen", 4, vec![2, 2, 1]),
        ("Subhalo/SubhaloLenType", 4, by_type([[1, 1], [1, 1], [0, 1]])),
        ("Subhalo/SubhaloOffset", 8, vec![11, 14, 16]),
        ("Subhalo/SubhaloOffsetType", 8, by_type([[4, 7], [5, 9], [6, 10]])),
        ("Subhalo/SubhaloGroupNr", 8, vec![4, 5, 5]),
        ("Subhalo/SubhaloRankInGr", 4, vec![0, 0, 1]),
        ("Subhalo/SubhaloParentRank", 4, vec![30; 3]),
    ] {
        let dataset = file.dataset(name).unwrap();
        assert_eq!((dataset.dtype().unwrap().size(), dataset.read_raw().unwrap()), (bytes, expected), "{name}");
    }
    for (name, first) in [
        ("Mass", 3.5),
        ("MassType", 1.0),
        ("Pos", 6.0),
        ("CM", 6.5),
        ("Vel", 9.0),
        ("Spin", 12.0),
        ("VelDisp", 15.0),
        ("Vmax", 16.0),
        ("VmaxRad", 17.0),
        ("HalfmassRad", 18.0),
        ("HalfmassRadType", 19.0),
        ("Concentration", 21.0),
        ("SpinParameter", 22.0),
        ("CentreOffset", 23.0),
        ("VirialRatio", 24.0),
    ] {
        let values: Vec<f32> = file.dataset(&format!("Subhalo/Subhalo{name}")).unwrap().read_raw().unwrap();
        assert_eq!(values[0], first, "{name}");
    }
}

#[test]
fn subhalos_are_read_back_from_one_file_or_several() {
    for made_up in [0, 1, 50].map(MadeUp::with_subhalos) {
        let (merged, split) = (tempdir().unwrap(), tempdir().unwrap());
        let piece = made_up.write_split(split.path(), Format::Hdf5, 3).remove(1);
        for path in [made_up.write_merged(merged.path(), Format::Hdf5), piece] {
            assert_eq!(read_whole(&path).unwrap(), (made_up.header.clone(), made_up.rows.clone()));
            assert_eq!(read(&path, Depth::Subhalos).unwrap().1, Rows { members: Vec::new(), ..made_up.rows.clone() });
            assert_eq!(Catalogue::read(&path).unwrap().halos, made_up.rows.halos);
        }
    }
}

#[test]
fn counts_that_do_not_add_up_are_refused() {
    let folder = tempdir().unwrap();
    let path = MadeUp::with_subhalos(3).write_merged(folder.path(), Format::Hdf5);
    hdf5::File::open_rw(&path).unwrap().dataset("Group/GroupNsubs").unwrap().write_raw(&[0, 1, 7]).unwrap();
    assert!(read_whole(&path).unwrap_err().to_string().contains("do not add up"));
}

#[test]
fn the_datasets_in_memory_are_those_that_the_rows_hold() {
    let MadeUp { header, rows } = MadeUp::with_subhalos(3);
    let offsets = dataset(&header, &rows, "Subhalo/SubhaloOffset").unwrap();
    assert_eq!((offsets.width, offsets.values), (1, Values::I64(vec![2, 5, 7])));
    let has = |rows: &Rows| {
        let names = dataset_names(&header, rows);
        assert!(names.iter().all(|name| dataset(&header, rows, name).is_some()));
        ["Group/GroupMass", "Subhalo/SubhaloPos", "IDs/ID"].map(|name| names.contains(&name.to_owned()))
    };
    assert_eq!(has(&rows), [true; 3]);
    assert_eq!(has(&Rows { members: Vec::new(), ..rows.clone() }), [true, true, false]);
    assert_eq!(has(&Rows { halos: rows.halos, ..Rows::default() }), [false; 3]);
}
