//! What a catalogue keeps of the SUBFIND output that it was read from.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::catalogue::Header;
use crate::ground::records::rows::Rows;
#[cfg(feature = "hdf5")]
use crate::runs::whole::{self, Tables};

/// The columns among the 29 that a dataset gives.
const PLAIN_COLUMNS: [(&str, &[&str]); 4] = [
    ("Group/GroupOffset", &["ID", "NP"]),
    ("Group/GroupMass", &["MASS"]),
    ("Group/GroupCM", &["PX_CM", "PY_CM", "PZ_CM"]),
    ("Group/GroupVel", &["VX_CM", "VY_CM", "VZ_CM"]),
];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Subfind {
    /// Its first piece, from the root.
    pub path: PathBuf,
    /// Our names of those that it has.
    datasets: Vec<String>,
    /// The files' row of each halo, once some have been selected.
    pub selected: Option<Vec<usize>>,
    /// Read when first asked for, since they may be in the snapshot, which may be large or elsewhere.
    #[serde(skip)]
    with_members: OnceLock<(Header, Rows)>,
}

impl Subfind {
    /// The SUBFIND catalogue at `path`, if there is one, without its members.
    #[cfg_attr(not(feature = "hdf5"), expect(unused_variables))]
    pub fn read(path: &Path) -> Result<Option<(Self, Header, Rows)>> {
        #[cfg(feature = "hdf5")]
        if let Some(source) = whole::subfind_at(path)? {
            let Tables { header, rows, datasets } = whole::tables(&source)?;
            let path = std::path::absolute(source.path()).unwrap_or_else(|_| source.path().to_owned());
            return Ok(Some((Self { path, datasets, selected: None, with_members: OnceLock::new() }, header, rows)));
        }
        Ok(None)
    }

    /// Whether it has one of the 29 columns, or a dataset such as `Group/GroupPos`.
    pub fn has(&self, name: &str) -> bool {
        let giver = PLAIN_COLUMNS.iter().find(|(_, columns)| columns.contains(&name));
        let name = giver.map_or(name, |(dataset, _)| dataset);
        self.datasets.iter().any(|own| own == name)
    }

    pub fn select(&self, halos: &[usize]) -> Self {
        let in_files = |&row: &usize| self.selected.as_ref().map_or(row, |selected| selected[row]);
        let selected = Some(halos.iter().map(in_files).collect());
        Self { path: self.path.clone(), datasets: self.datasets.clone(), selected, with_members: OnceLock::new() }
    }

    /// The catalogue whose `tables` were read earlier, with its members.
    pub fn with_members(&self, tables: &Rows) -> Result<&(Header, Rows)> {
        if let Some(whole) = self.with_members.get() {
            return Ok(whole);
        }
        let lengths = |rows: &Rows| rows.halos.iter().map(|halo| halo.members).collect::<Vec<_>>();
        let whole = self.read_again()?.filter(|(_, rows)| lengths(rows) == lengths(tables)).ok_or_else(|| {
            crate::Error::in_file(&self.path, "the catalogue has gone or changed since it was read", "read it again")
        })?;
        Ok(self.with_members.get_or_init(|| whole))
    }

    fn read_again(&self) -> Result<Option<(Header, Rows)>> {
        #[cfg(feature = "hdf5")]
        if let Some(source) = whole::subfind_at(&self.path)? {
            let Tables { header, rows, .. } = whole::with_members(&source)?;
            let Some(selected) = &self.selected else { return Ok(Some((header, rows))) };
            let has_all = selected.iter().all(|&row| row < rows.halos.len());
            return Ok(has_all.then(|| (header, crate::catalogue::select(&rows, selected))));
        }
        Ok(None)
    }
}
