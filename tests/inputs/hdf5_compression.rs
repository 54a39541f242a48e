//! Filters that are plugins to the HDF5 library are built in.

use hdf5::File;
use hdf5::filters::{Blosc, BloscShuffle, Filter};

use crate::support::hdf5::{Hdf5, edit};
use crate::support::{Folder, Simulation};

fn compress(file: &File, name: &str, filter: Filter) {
    let old = file.dataset(name).unwrap();
    file.unlink(name).unwrap();
    let new =
        file.new_dataset::<f64>().chunk(old.shape()).set_filters(&[filter]).shape(old.shape()).create(name).unwrap();
    new.write_raw(&old.read_raw::<f64>().unwrap()).unwrap();
    file.flush().unwrap();
    assert!(new.storage_size() < 8 * new.size() as u64, "{name} was stored as it is");
}

#[test]
fn lzf_and_every_codec_of_blosc_are_built_in() {
    let blosc = |codec, shuffle| Filter::Blosc(codec, 1, shuffle);
    let (folder, names) = (Folder::new(), ["Coordinates", "Velocities", "ParticleIDs"]);
    for filters in [
        [Filter::LZF, blosc(Blosc::BloscLZ, BloscShuffle::Byte), blosc(Blosc::LZ4, BloscShuffle::Bit)],
        [Blosc::Snappy, Blosc::ZLib, Blosc::ZStd].map(|codec| blosc(codec, BloscShuffle::Byte)),
    ] {
        Hdf5::default().write(&folder.join("snap.hdf5"), &Simulation::sample());
        edit(&folder.join("snap.hdf5"), |file| {
            names.iter().zip(filters).for_each(|(name, filter)| compress(file, &format!("PartType1/{name}"), filter));
        });
        folder.catalogue_of(folder.command(1, "snap.hdf5", "").env("HDF5_PLUGIN_PRELOAD", "::")).assert_is_sample();
    }
}
