//! Making sure that all the ranks work from the same parameters and the same snapshot.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use crate::comm::World;
use crate::ground::files::fingerprint;
use crate::params::{FlagSet, ParameterFile, Parameters};
use crate::{Error, Result};

/// The first rank reads the parameter file for all: it may be a pipe, or lie on that rank's own disk.
///
/// Ranks that were given other arguments may differ in their backend, threads and output path, and in nothing else.
pub fn agree_on_parameters<const HISTORY: bool>(world: &World, flags: &FlagSet<true, HISTORY>) -> Result<Parameters> {
    let first = world.agree(if world.is_first() { flags.read_file() } else { Ok(None) })?;
    let (path, text) = first.map(|file| (file.path, file.text)).unwrap_or_default();
    let path = PathBuf::from(OsString::from_vec(world.broadcast(0, path.into_os_string().into_vec())));
    let text = String::from_utf8_lossy(&world.broadcast(0, text.into_bytes())).into_owned();
    let file = match flags.file() {
        Some(own) if own != path => flags.read_file(),
        _ => Ok((!path.as_os_str().is_empty()).then_some(ParameterFile { path, text })),
    };
    let parameters = world.agree(file.and_then(|file| flags.resolve(file.as_ref())))?;

    let own = parameters.deciding_settings().into_bytes();
    let differs = world.broadcast(0, own.clone()) != own;
    let cause = format!("rank {} was given other parameters than rank 0", world.rank());
    world.agree(if differs { Err(Error::new(cause, "give every rank the same arguments")) } else { Ok(parameters) })
}

/// Fails if a rank finds, under a name of the snapshot's, another file than the first rank does.
///
/// The first rank's reading of the headers serves all, so such a file would be misread. Each rank looks only at the
/// files about its share, which spares a parallel file system.
pub fn check_same_files(world: &World, files: &[&Path]) -> Result<()> {
    const MARGIN: usize = 4;
    if world.size() == 1 {
        return Ok(());
    }
    let fingerprint = |file: &&Path| fingerprint::of_content(file).ok();
    let own: Vec<u64> = files.iter().filter(|_| world.is_first()).map(|file| fingerprint(file).unwrap_or(0)).collect();
    let expected: Vec<u64> = bytemuck::pod_collect_to_vec(&world.broadcast(0, bytemuck::cast_slice(&own).to_vec()));

    let edge = |rank: usize| files.len() * rank / world.size();
    let mut near = edge(world.rank()).saturating_sub(MARGIN)..files.len().min(edge(world.rank() + 1) + MARGIN);
    // A file that cannot be read gets its error if it turns out to be needed.
    let differs =
        |&index: &usize| !world.is_first() && fingerprint(&files[index]).is_some_and(|own| own != expected[index]);
    world.agree(near.find(differs).map_or(Ok(()), |index| {
        let cause = format!("rank {} sees another file under this name than rank 0 does", world.rank());
        Err(Error::in_file(files[index], cause, "give a path that leads to the same snapshot on every node"))
    }))
}
