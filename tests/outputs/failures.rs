use std::process::Command;

use tempfile::tempdir;

use crate::common::{fails, succeeds};
use crate::{find, formats, names_in};

/// The command with files limited to `bytes`, which fails a write as a full disk does.
fn with_room_for(bytes: usize, command: &Command) -> Command {
    let mut limited = Command::new("sh");
    limited.args(["-c", r#"trap '' XFSZ; ulimit -f "$0"; exec "$@""#, &(bytes / 512).to_string()]);
    limited.arg(command.get_program()).args(command.get_args()).current_dir(command.get_current_dir().unwrap());
    limited
}

#[test]
fn a_full_disk_leaves_the_previous_catalogue() {
    for (format, extension) in formats() {
        let folder = tempdir().unwrap();
        let name = format!("halos.{extension}");
        let mut run = find(1, folder.path(), "halos", format);
        succeeds(&mut run);
        let (names, size) = (names_in(folder.path()), folder.path().join(&name).metadata().unwrap().len() as usize);
        std::fs::write(folder.path().join(&name), "previous").unwrap();
        for room in [0, size / 2, size - 1] {
            let message = fails(&mut with_room_for(room, &run));
            assert!(message.contains(&name) && message.contains("free some space"), "{message}");
            assert_eq!(message.lines().count(), 1, "{message}");
            assert_eq!(std::fs::read(folder.path().join(&name)).unwrap(), b"previous");
            assert_eq!(names_in(folder.path()), names);
        }
    }
}

#[test]
fn a_missing_folder_is_made() {
    let folder = tempdir().unwrap();
    crate::common::succeeds(&mut find(1, folder.path(), "new/newer/halos", "ascii"));
    assert_eq!(names_in(&folder.path().join("new/newer")), ["halos.txt"]);
}

#[test]
fn an_unwritable_path_is_named() {
    let folder = tempdir().unwrap();
    std::fs::write(folder.path().join("file"), "").unwrap();
    for (format, extension) in formats() {
        for prefix in ["file/halos", "file/new/halos", &"x".repeat(300)] {
            let message = fails(&mut find(1, folder.path(), prefix, format));
            assert!(message.contains(&format!("{prefix}.{extension}")), "{message}");
        }
    }
    assert_eq!(names_in(folder.path()), ["file"]);
}

#[test]
#[cfg(feature = "mpi")]
fn one_rank_that_cannot_write_stops_them_all() {
    let folder = tempdir().unwrap();
    std::fs::write(folder.path().join("halos.0.txt"), "previous").unwrap();
    std::fs::create_dir(folder.path().join("halos.2.txt")).unwrap();
    assert!(
        fails(find(3, folder.path(), "halos", "ascii").arg("--per-rank")).contains("halos.2.txt: this is a folder")
    );
    assert_eq!(std::fs::read(folder.path().join("halos.0.txt")).unwrap(), b"previous");
    assert_eq!(names_in(folder.path()), ["halos.0.txt", "halos.2.txt"]);
}

#[test]
#[cfg(not(all(feature = "fits", feature = "hdf5")))]
fn a_missing_feature_is_named() {
    let folder = tempdir().unwrap();
    for format in ["fits", "hdf5"].into_iter().filter(|&format| formats().all(|(built, _)| built != format)) {
        assert!(fails(&mut find(1, folder.path(), "halos", format)).contains(&format!("`{format}` feature")));
    }
}
