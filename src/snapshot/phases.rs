//! What a snapshot records of the initial conditions of its run.

use super::opened::Snapshot;
use crate::ground::files::hdf5_io::Hdf5File;

impl Snapshot {
    /// By name. GADGET-4 has them when it made the initial conditions itself.
    pub fn initial_conditions(&self) -> Vec<(&'static str, f64)> {
        let Some(Ok(file)) = self.files().first().map(|path| Hdf5File::open(path)) else { return Vec::new() };
        let read = |name: &'static str| Some((name, file.scalar::<f64>("Parameters", name).ok()??));
        ["Seed", "Sigma8"].into_iter().filter_map(read).filter(|(_, value)| value.is_finite()).collect()
    }
}
