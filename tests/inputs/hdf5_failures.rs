//! Each fault in an HDF5 snapshot gives one message with the file and the cause.

use hdf5::File;
use hdf5::types::FixedAscii;

use crate::support::binary::patch;
use crate::support::hdf5::{Code, Hdf5, edit, group, set, set_array};
use crate::support::{Folder, Simulation};

/// Changes a small snapshot, which must then be refused.
#[track_caller]
fn refused_after(code: Code, change: impl FnOnce(&File), phrases: &[&str]) -> Folder {
    let folder = Folder::new();
    Hdf5::of(code).write(&folder.join("snap.hdf5"), &Simulation::sample().thinned(600));
    edit(&folder.join("snap.hdf5"), change);
    folder.refuses("snap.hdf5", "", &[&["snap.hdf5"], phrases].concat());
    folder
}

#[test]
fn a_box_that_is_not_a_periodic_cube_is_refused_unless_one_is_given() {
    let slab = |file: &File| set_array(&group(file, "Header"), "BoxSize", &[24.0, 24.0, 48.0]);
    let folder = refused_after(Code::Swift, slab, &["not a periodic cube", "[24.0, 24.0, 48.0]", "--box-size"]);
    assert!(!folder.find("snap.hdf5", "--box-size 48 --np-min 2").rows.is_empty());
    let off = FixedAscii::<1>::from_ascii("0").unwrap();
    refused_after(
        Code::Swift,
        |file| set(&group(file, "Parameters"), "InitialConditions:periodic", off),
        &["periodic is 0"],
    );
    refused_after(Code::Arepo, |file| set(&group(file, "Config"), "LONG_X", 2.0), &["LONG_X is 2"]);
    refused_after(Code::Gadget4, |file| set(&group(file, "Config"), "SELFGRAVITY", 1), &["without PERIODIC"]);
}

#[test]
fn counts_are_held_against_the_datasets() {
    for count in [599, 1 << 60, -5i64] {
        let recount = |file: &File| set_array(&group(file, "Header"), "NumPart_ThisFile", &[0, count]);
        refused_after(Code::Gadget4, recount, &["PartType1/Coordinates has shape [600, 3]"]);
    }
}

#[test]
fn missing_parts_are_named() {
    refused_after(Code::Arepo, |file| file.unlink("PartType1/Velocities").unwrap(), &["no velocities"]);
    refused_after(Code::Swift, |file| file.unlink("PartType1/Masses").unwrap(), &["no masses"]);
    refused_after(Code::Swift, |file| file.unlink("Cosmology").unwrap(), &["--hubble"]);
    refused_after(Code::Arepo, |file| file.unlink("Header").unwrap(), &["--box-size"]);
    refused_after(Code::Arepo, |file| file.relink("PartType1", "Group").unwrap(), &["group catalogue"]);
}

#[test]
fn values_that_were_never_written_are_not_read_as_zeros() {
    const NAME: &str = "PartType1/Velocities";
    for chunked in [false, true] {
        let abandon = |file: &File| {
            file.unlink(NAME).unwrap();
            let builder = file.new_dataset::<f32>().shape([600, 3]);
            let dataset = if chunked { builder.chunk([100, 3]).deflate(1) } else { builder }.create(NAME).unwrap();
            if chunked {
                dataset.write_slice(&ndarray::Array2::<f32>::ones((500, 3)), (..500, ..)).unwrap();
            }
        };
        refused_after(Code::Gadget4, abandon, &[NAME, "never written"]);
    }
}

#[test]
fn damaged_files_are_named() {
    let folder = Folder::new();
    let (layout, piece) = (Hdf5 { compressed: true, ..Hdf5::of(Code::Swift) }, folder.join("snap.1.hdf5"));
    layout.write_split(&folder.join("snap"), &Simulation::sample(), 2);
    let bytes = std::fs::read(&piece).unwrap();

    patch(&piece, bytes.len() as u64 / 4, &[0x55; 64]);
    folder.refuses_on_ranks("snap", "", &["snap.1.hdf5", "cannot read PartType1/Coordinates"]);

    // Number 2, the shuffle filter, becomes 300, which is set aside for testing.
    let name = bytes.windows(7).position(|window| window == b"shuffle").unwrap();
    std::fs::write(&piece, &bytes).unwrap();
    patch(&piece, name as u64 - 8, &300u16.to_le_bytes());
    folder.refuses("snap", "", &["snap.1.hdf5", "filter 300 (shuffle)", "HDF5_PLUGIN_PATH"]);

    std::fs::write(&piece, &bytes[..bytes.len() - 1]).unwrap();
    folder.refuses("snap", "", &["snap.1.hdf5", "truncated"]);

    std::fs::copy(folder.join("snap.0.hdf5"), &piece).unwrap();
    folder.refuses("snap", "", &["snap.1.hdf5", "same particle"]);

    Hdf5::of(Code::Swift).write_split(&folder.join("snap"), &Simulation::sample(), 2);
    edit(&piece, |file| set(&group(file, "Units"), "Unit mass in cgs (U_M)", 1.989e33));
    folder.refuses("snap", "", &["snap.1.hdf5", "units", "snap.0.hdf5"]);
}
