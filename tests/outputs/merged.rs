//! One file that several ranks write.
#![cfg(feature = "mpi")]

use tempfile::tempdir;

use crate::common::{in_folders_of_their_own, sample, succeeds};
use crate::{find, formats, names_in};

const RELAYED: &str = "2 rank(s) cannot safely write";

#[test]
fn the_bytes_are_the_same_whether_or_not_the_ranks_share_a_file_system() {
    for (format, extension) in formats().filter(|(format, _)| ["ascii", "hdf5"].contains(format)) {
        let folder = tempdir().unwrap();
        let read = |prefix: &str| std::fs::read(folder.path().join(prefix).with_extension(extension)).unwrap();
        succeeds(&mut find(1, folder.path(), "alone", format));
        assert!(!succeeds(&mut find(3, folder.path(), "shared", format)).contains("cannot safely write"));

        let mut apart = in_folders_of_their_own(3, folder.path());
        let printed = succeeds(apart.args(["find", "--format", format, "--snapshot"]).arg(sample()));
        assert!(printed.contains(RELAYED), "{printed}");
        assert!(read("shared") == read("alone") && read("0/halos") == read("alone"), "{format}");
        assert!(names_in(&folder.path().join("1")).is_empty());
    }
}
