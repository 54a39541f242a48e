//! HDF5 files and locks.

use crate::common::{fails, succeeds};
use crate::support::hdf5::{Code, Hdf5, edit, write_virtual};
use crate::support::{Folder, Simulation, assert_mentions};

#[test]
fn a_file_that_is_being_written_is_left_alone_unless_the_user_insists() {
    let folder = Folder::new();
    Hdf5::default().write(&folder.join("snap.hdf5"), &Simulation::sample());
    let writer = std::fs::File::open(folder.join("snap.hdf5")).unwrap();
    writer.lock().unwrap();
    let mut command = folder.command(1, "snap.hdf5", "");
    let refusal = fails(command.env_remove("HDF5_USE_FILE_LOCKING"));
    assert_mentions(&refusal, &["open for writing", "HDF5_USE_FILE_LOCKING=FALSE"]);
    folder.catalogue_of(command.env("HDF5_USE_FILE_LOCKING", "FALSE")).assert_is_sample();
}

#[test]
fn a_file_system_without_locks_needs_no_setting() {
    const NO_LOCKS: &str = "#include <errno.h>\nint flock(int file, int how) { errno = ENOLCK; return -1; }\n";
    let (folder, simulation) = (Folder::new(), Simulation::sample());
    let (source, mock) = (folder.join("no_locks.c"), folder.join("no_locks.so"));
    std::fs::write(&source, NO_LOCKS).unwrap();
    succeeds(std::process::Command::new("cc").args(["-shared", "-fPIC", "-o"]).args([&mock, &source]));
    let without_locks = |snapshot, flags| {
        let mut command = folder.command(1, snapshot, flags);
        command.env("LD_PRELOAD", &mock).env_remove("HDF5_USE_FILE_LOCKING");
        command
    };

    // The library itself opens the files behind a virtual dataset or a link.
    Hdf5::of(Code::Swift).write_split(&folder.join("snap"), &simulation, 2);
    write_virtual(&folder.join("snap"), &simulation, 2);
    std::fs::rename(folder.join("snap.hdf5"), folder.join("view.hdf5")).unwrap();
    Hdf5::of(Code::Swift).write(&folder.join("link.hdf5"), &simulation);
    edit(&folder.join("link.hdf5"), |file| {
        file.unlink("PartType1").unwrap();
        file.link_external("view.hdf5", "PartType1", "PartType1").unwrap();
    });
    for snapshot in ["view.hdf5", "link.hdf5"] {
        folder.catalogue_of(&mut without_locks(snapshot, "")).assert_is_sample();
    }
    succeeds(&mut without_locks("snap", "--format hdf5"));
    // The mock does bite.
    assert_mentions(&fails(without_locks("snap", "").env("HDF5_USE_FILE_LOCKING", "TRUE")), &["cannot lock"]);
}
