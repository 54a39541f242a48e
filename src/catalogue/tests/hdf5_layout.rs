use tempfile::tempdir;

use super::*;
use crate::ground::files::hdf5_io::Hdf5File;

fn values(file: &Hdf5File, name: &str) -> Vec<f64> {
    file.dataset(name).unwrap().read_raw().unwrap()
}

#[test]
fn a_piece_holds_its_own_rows_with_offsets_over_all_files() {
    let folder = tempdir().unwrap();
    let file = Hdf5File::open(&MadeUp::new(4).write_split(folder.path(), Format::Hdf5, 2)[1]).unwrap();
    for (name, expected) in [
        ("MatchmakerFormatVersion", 1.0),
        ("NumFiles", 2.0),
        ("Ngroups_ThisFile", 2.0),
        ("Ngroups_Total", 4.0),
        ("Nids_ThisFile", 6.0),
        ("Nids_Total", 11.0),
        ("Time", 0.5),
        ("LinkedTypes", 1.0),
    ] {
        assert_eq!(file.scalar("Header", name).unwrap(), Some(expected), "{name}");
    }
    for (name, expected) in [
        ("Group/GroupLen", &[4.0, 2.0][..]),
        ("Group/GroupOffset", &[5.0, 9.0]),
        ("Group/GroupLenType", &[1.0, 3.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0]),
        ("Group/GroupMass", &[3.0, 4.0]),
        ("Group/GroupCM", &[2.25, 2.5, 2.75, 3.25, 3.5, 3.75]),
        ("Group/GroupPos", &[3.25, 3.5, 3.75, 4.25, 4.5, 4.75]),
        // Half the peculiar velocity, since a is a half.
        ("Group/GroupVel", &[1.875, 2.0, 2.125, 2.375, 2.5, 2.625]),
        ("Group/GroupVelRMS", &[4.5, 4.75, 5.0, 5.5, 5.75, 6.0]),
        ("Group/Group_M_Crit500", &[2.0, 2.0]),
        ("Group/Group_R_Mean200", &[7.0, 7.0]),
        ("Group/GroupVmaxRad", &[10.0, 10.0]),
        ("IDs/Type", &[1.0, 0.0, 1.0, 0.0, 1.0, 0.0]),
        ("IDs/SnapshotRow", &[15.0, 18.0, 21.0, 24.0, 27.0, 30.0]),
    ] {
        assert_eq!(values(&file, name), expected, "{name}");
    }
    assert_eq!(values(&file, "IDs/ID")[0], 2f64.powi(40) + 5.0);
}

#[test]
fn the_files_are_indexed_as_long_as_an_attribute_holds_them() {
    let (folder, made_up) = (tempdir().unwrap(), MadeUp::with_subhalos(1000));
    for (files, is_indexed) in [(8000, true), (8200, false)] {
        let firsts: Vec<_> = (0..files).map(|file| FirstRows { halo: file, subhalo: 2 * file }).collect();
        let output = folder.path().join("halos.0.hdf5");
        let staged = write_part(&output, Format::Hdf5, &made_up.header, &firsts, Counts::default(), &made_up.rows);
        staged.unwrap().commit().unwrap();
        let file = Hdf5File::open(&output).unwrap();
        let expected = is_indexed.then(|| (0..files).map(|file| 2 * file).collect());
        assert_eq!(file.attribute::<u64>("Header", "FileOffsets_Subhalo").unwrap(), expected);
        assert_eq!(values(&file, "Group/GroupLen")[0], made_up.rows.halos[0].members as f64);
    }
}

#[test]
fn the_settings_decide_which_columns_there_are() {
    let (folder, mut made_up) = (tempdir().unwrap(), MadeUp::new(3));
    made_up.header.settings = Settings { linked_types: vec![1], attached_types: vec![6], ..Settings::default() };
    let file = Hdf5File::open(&made_up.write_merged(folder.path(), Format::Hdf5)).unwrap();
    assert_eq!(file.shape("Group/GroupLenType").unwrap(), [3, 7]);
    assert!(file.has("Group/GroupVmax") && !file.has("Group/Group_M_Crit200"));
}

#[test]
fn the_librarys_records_fit_the_room_that_was_tried_for_them() {
    let folder = tempdir().unwrap();
    for mut made_up in [MadeUp::new(1000), MadeUp::with_subhalos(1000)] {
        (made_up.header.origin, made_up.header.rows_for_ids) = (Some([0.0; 3]), true);
        let file = hdf5::File::open(made_up.write_merged(folder.path(), Format::Hdf5)).unwrap();
        let groups = ["Group", "Subhalo", "IDs"].map(|group| file.group(group).unwrap());
        let datasets = groups.iter().flat_map(|group| group.datasets().unwrap());
        let (starts, sizes): (Vec<_>, Vec<_>) = datasets.map(|set| (set.offset().unwrap(), set.storage_size())).unzip();
        let unused = file.size() - starts.into_iter().min().unwrap() - sizes.into_iter().sum::<u64>();
        assert!(unused < 4096, "{unused} bytes lie between the datasets");
    }
}

#[test]
fn per_rank_files_replace_the_link_and_spare_the_merged_file() {
    let folder = tempdir().unwrap();
    let rows = |name: &str| Catalogue::read(folder.path().join(name)).unwrap().halos.len();
    MadeUp::new(3).write_merged(folder.path(), Format::Hdf5);
    assert_eq!(rows("halos.0.hdf5"), 3);
    MadeUp::new(4).write_split(folder.path(), Format::Hdf5, 2);
    assert_eq!((rows("halos.hdf5"), rows("halos.0.hdf5")), (3, 4));
    MadeUp::new(5).write_merged(folder.path(), Format::Hdf5);
    assert_eq!((rows("halos.hdf5"), rows("halos.0.hdf5")), (5, 4));
}

#[test]
#[ignore = "needs Python with yt"]
fn yt_and_the_unit_attributes_give_the_right_values() {
    let (merged, split, made_up) = (tempdir().unwrap(), tempdir().unwrap(), MadeUp::with_subhalos(10));
    let output = std::process::Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()))
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/outputs/test_made_up_hdf5.py"))
        .arg(made_up.write_merged(merged.path(), Format::Hdf5))
        .arg(&made_up.write_split(split.path(), Format::Hdf5, 3)[0])
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
