//! Repeats a GADGET-4 run of single files, each copy with particles of its own.

use std::path::Path;

use hdf5::{File, H5Type};

/// Each dataset that the trees read, and whether it holds real numbers.
const COPIED: [(&str, bool); 15] = [
    ("Group/GroupLen", false),
    ("Group/GroupLenType", false),
    ("Group/GroupNsubs", false),
    ("Group/GroupMass", true),
    ("Group/Group_M_Crit200", true),
    ("Subhalo/SubhaloLen", false),
    ("Subhalo/SubhaloLenType", false),
    ("Subhalo/SubhaloMass", true),
    ("Subhalo/SubhaloPos", true),
    ("Subhalo/SubhaloVel", true),
    ("Subhalo/SubhaloSpin", true),
    ("Subhalo/SubhaloVelDisp", true),
    ("Subhalo/SubhaloVmax", true),
    ("Subhalo/SubhaloVmaxRad", true),
    ("Subhalo/SubhaloHalfmassRad", true),
];

/// Writes `tiles` copies of output `tag` as one output, and returns its members.
pub fn write(from: &Path, tag: &str, tiles: u64, to: &Path) -> hdf5::Result<u64> {
    let [catalogue_name, snapshot_name] = ["fof_subhalo_tab", "snapshot"].map(|stem| format!("{stem}_{tag}.hdf5"));
    let (catalogue, snapshot) = (File::open(from.join(&catalogue_name))?, File::open(from.join(&snapshot_name))?);
    let ids = snapshot.dataset("PartType1/ParticleIDs")?.read_raw::<u64>()?;
    let header = catalogue.group("Header")?;
    let count = |name: &str| header.attr(name)?.read_scalar::<u64>();
    let (particles, members, subhalos) = (ids.len() as u64, count("Nids_Total")?, count("Nsubhalos_Total")?);

    let tiled = File::create(to.join(catalogue_name))?;
    let tiled_header = tiled.create_group("Header")?;
    for name in ["Ngroups_Total", "Nsubhalos_Total"] {
        tiled_header.new_attr::<u64>().create(name)?.write_scalar(&(tiles * count(name)?))?;
    }
    for (group, name) in [("Header", "Redshift"), ("Header", "Time")]
        .into_iter()
        .chain(["BoxSize", "HubbleParam", "Omega0", "OmegaLambda"].map(|name| ("Parameters", name)))
    {
        tiled_header
            .new_attr::<f64>()
            .create(name)?
            .write_scalar(&catalogue.group(group)?.attr(name)?.read_scalar::<f64>()?)?;
    }
    for (name, is_real) in COPIED {
        if is_real {
            repeat::<f32>(&catalogue, name, tiles, &tiled, |value, _| value)?;
        } else {
            repeat::<i32>(&catalogue, name, tiles, &tiled, |value, _| value)?;
        }
    }
    let first_subhalo = |row: i64, tile: u64| if row < 0 { row } else { row + (tile * subhalos) as i64 };
    repeat(&catalogue, "Group/GroupFirstSub", tiles, &tiled, first_subhalo)?;
    repeat(&catalogue, "Subhalo/SubhaloIDMostbound", tiles, &tiled, |id: u64, tile| id + tile * particles)?;

    // The rows of the particles in no group are never read, and so are left as a hole in the file.
    let tiled = File::create(to.join(snapshot_name))?;
    let rows = tiled.new_dataset::<u64>().shape((tiles * particles) as usize).create("PartType1/ParticleIDs")?;
    let grouped: Vec<_> =
        (0..tiles).flat_map(|tile| ids[..members as usize].iter().map(move |id| id + tile * particles)).collect();
    rows.write_slice(&grouped, 0..grouped.len())?;
    Ok(tiles * members)
}

/// Stores the dataset `name` once for each tile, with each value as `change(value, tile)` has it.
fn repeat<T: H5Type + Copy>(
    from: &File,
    name: &str,
    tiles: u64,
    to: &File,
    change: impl Fn(T, u64) -> T,
) -> hdf5::Result<()> {
    let dataset = from.dataset(name)?;
    let (values, mut shape, change) = (dataset.read_raw::<T>()?, dataset.shape(), &change);
    shape[0] *= tiles as usize;
    let repeated: Vec<_> = (0..tiles).flat_map(|tile| values.iter().map(move |&value| change(value, tile))).collect();
    to.new_dataset::<T>().shape(shape).create(name)?.write_raw(&repeated)
}
