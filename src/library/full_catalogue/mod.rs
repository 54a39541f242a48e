//! A catalogue in memory with all that it holds, as named columns.

mod particles;
mod pictures;
mod subfind;

use std::path::Path;

use bytemuck::Pod;

use self::subfind::Subfind;
use crate::catalogue::{self, Column, Depth, Format, Header};
use crate::ground::files::identity::refuse_overwriting;
use crate::ground::records::halo::Halo;
use crate::ground::records::rows::Rows;
use crate::params::InputSettings;
use crate::snapshot::{Location, Snapshot};
use crate::{Error, Result};

/// A catalogue with its subhalos, members and settings. [`Catalogue`](crate::Catalogue) has the halos alone.
///
/// ```
/// use matchmaker::{FullCatalogue, List};
///
/// let catalogue = FullCatalogue::read("tests/data/matchmaker/twin_a_002.dat")?;
/// assert_eq!(catalogue.column_names(List::Halos)[..3], ["ID", "NP", "MASS"]);
/// assert_eq!(catalogue.description().box_size, Some(16.0));
/// # Ok::<(), matchmaker::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct FullCatalogue {
    header: Header,
    rows: Rows,
    /// The snapshot that it was found in.
    input: Option<InputSettings>,
    /// If that is what was read. Then `rows` has no members, and 0 for what the files lack.
    subfind: Option<Subfind>,
}

/// One of a catalogue's tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum List {
    /// The 29 columns and, in a catalogue with members, the datasets of the HDF5 file's `/Group`.
    Halos,
    /// The datasets of `/Subhalo`.
    Subhalos,
    /// The datasets of `/IDs`: the members, halo by halo.
    Members,
}

/// What a catalogue says about itself. Each format records its own part, and lengths are in comoving Mpc/h.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// The side of the periodic box. An open boundary has none.
    pub box_size: Option<f64>,
    /// Whether the boundary is open.
    pub is_open: bool,
    /// The redshift.
    pub redshift: Option<f64>,
    /// Today's matter density.
    pub omega_m: Option<f64>,
    /// Today's dark energy density.
    pub omega_lambda: Option<f64>,
    /// The Hubble constant over 100 km/s/Mpc.
    pub hubble: Option<f64>,
    /// The linking length.
    pub linking_length: Option<f64>,
    /// The linking length over the mean spacing.
    pub b_fof: Option<f64>,
    /// The fewest particles in a halo.
    pub np_min: Option<u64>,
    /// The softening of binding energies.
    pub softening: Option<f64>,
    /// The particle types that were linked.
    pub types: Vec<usize>,
    /// The particle types that were attached.
    pub attach: Vec<usize>,
    /// Whether the snapshot has no IDs, so that the members' are rows.
    pub rows_stand_in_for_ids: bool,
}

impl FullCatalogue {
    pub(super) fn new(header: Header, rows: Rows, input: Option<InputSettings>) -> Self {
        Self { header, rows, input, subfind: None }
    }

    /// Reads the files that [`Catalogue::read`](crate::Catalogue::read) does, whole.
    ///
    /// It also reads the SUBFIND catalogues of GADGET-4, AREPO and EAGLE. They get those of our columns that they have,
    /// in our units, and their members are read when first asked for.
    ///
    /// # Errors
    ///
    /// As that.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_to(path.as_ref(), Depth::Members)
    }

    pub(crate) fn read_to(path: &Path, depth: Depth) -> Result<Self> {
        if let Some((subfind, header, rows)) = Subfind::read(path)? {
            return Ok(Self { subfind: Some(subfind), ..Self::new(header, rows, None) });
        }
        catalogue::read(path, depth).map(|(header, rows)| Self::new(header, rows, None))
    }

    /// The first piece of the SUBFIND catalogue that this is all of, if it is one.
    pub fn subfind_file(&self) -> Option<&Path> {
        self.subfind.as_ref().filter(|subfind| subfind.selected.is_none()).map(|subfind| subfind.path.as_path())
    }

    /// A catalogue of these rows of halos, with their subhalos and members. Rows and offsets count within it.
    ///
    /// # Errors
    ///
    /// If there is no such row.
    pub fn select(&self, halos: &[usize]) -> Result<Self> {
        let count = self.rows.halos.len();
        if let Some(row) = halos.iter().find(|&&row| row >= count) {
            return Err(Error::new(format!("there is no row {row} among the {count} halos"), "count them from 0"));
        }
        let selected = Self::new(self.header.clone(), catalogue::select(&self.rows, halos), self.input.clone());
        Ok(Self { subfind: self.subfind.as_ref().map(|subfind| subfind.select(halos)), ..selected })
    }

    /// Writes one file, in the format that its extension names: `txt`, `fits`, `dat` or `hdf5`. It appears whole or not
    /// at all.
    ///
    /// # Errors
    ///
    /// If the file cannot be written or is the snapshot, if it is HDF5 and the catalogue has no members, or if the
    /// catalogue is SUBFIND's.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        if self.subfind.is_some() {
            let cause = "a SUBFIND catalogue lacks columns that each of our formats needs";
            return Err(Error::in_file(path, cause, "use its own files, or find the halos in its snapshot"));
        }
        if self.header.share_start.is_some() {
            let remedy = "give the search the option `output`, with which the ranks write it together";
            return Err(Error::in_file(path, "this is only one rank's share of the catalogue", remedy));
        }
        let format = match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "txt" => Format::Ascii,
            "fits" | "fit" => Format::Fits,
            "dat" => Format::Binary,
            "hdf5" | "h5" => Format::Hdf5,
            _ => return Err(Error::in_file(path, "the name gives no format", "end it in .txt, .fits, .dat or .hdf5")),
        };
        protect_snapshot(self.input.as_ref(), path)?;
        catalogue::write_whole(path, format, &self.header, &self.rows)
    }

    /// In the order of the files, where ours have the most massive first. What a SUBFIND catalogue lacks is 0.
    pub fn halos(&self) -> &[Halo] {
        &self.rows.halos
    }

    /// The number of rows in a list, if the catalogue has it.
    pub fn count(&self, list: List) -> Option<usize> {
        match list {
            List::Halos => Some(self.rows.halos.len()),
            List::Subhalos => {
                self.header.settings.subhalos.filter(|_| self.has_members()).map(|_| self.rows.subhalos.len())
            }
            List::Members => self.has_members().then(|| self.rows.halos.iter().map(|halo| halo.members as usize).sum()),
        }
    }

    /// With no halos, a catalogue that records its settings has all the empty lists.
    fn has_members(&self) -> bool {
        let has_empty_lists = self.rows.halos.is_empty() && self.header.settings.softening > 0.0;
        !self.rows.members.is_empty() || has_empty_lists || self.subfind.is_some()
    }

    /// Whether the values of one of the 29 columns, or of a dataset, are known.
    fn knows(&self, name: &str) -> bool {
        self.subfind.as_ref().is_none_or(|subfind| subfind.has(name))
    }

    /// In the order of the files.
    pub fn column_names(&self, list: List) -> Vec<String> {
        let plain = catalogue::COLUMN_NAMES.into_iter().filter(|name| list == List::Halos && self.knows(name));
        // With no rows, the members' datasets are named too, which a SUBFIND catalogue has yet to read.
        let rows = if self.subfind.is_some() { &Rows::default() } else { &self.rows };
        let datasets = if self.has_members() { catalogue::dataset_names(&self.header, rows) } else { Vec::new() };
        let known = datasets.iter().filter(|name| self.knows(name));
        let unprefixed = known.filter_map(|name| name.strip_prefix(list.group()));
        plain.map(str::to_owned).chain(unprefixed.map(str::to_owned)).collect()
    }

    /// One of [`FullCatalogue::column_names`].
    pub fn column(&self, list: List, name: &str) -> Option<Column> {
        if let (List::Halos, "ID", Some(start)) = (list, name, self.header.share_start) {
            let ids = (start as i64..).take(self.rows.halos.len()).collect();
            return Some(Column { width: 1, values: crate::Values::I64(ids) });
        }
        if list == List::Members && self.subfind.is_some() {
            return self.members(name).ok();
        }
        let plain = (list == List::Halos && self.knows(name)).then(|| catalogue::column(&self.rows, name)).flatten();
        let dataset = Some(format!("{}{name}", list.group())).filter(|dataset| self.knows(dataset));
        plain.or_else(|| catalogue::dataset(&self.header, &self.rows, &dataset?))
    }

    /// The box, the cosmology and the settings.
    pub fn description(&self) -> Description {
        let Header { cosmology, settings, origin, .. } = &self.header;
        let recorded = |value: f64| Some(value).filter(|&value| value > 0.0);
        Description {
            box_size: self.header.known_box_size().filter(|_| origin.is_none()),
            is_open: origin.is_some(),
            redshift: self.header.known_redshift(),
            omega_m: cosmology.omega_matter,
            omega_lambda: cosmology.omega_lambda,
            hubble: cosmology.hubble,
            linking_length: recorded(settings.linking_length),
            b_fof: recorded(settings.b_fof),
            np_min: Some(settings.np_min).filter(|&least| least > 0),
            softening: recorded(settings.softening),
            types: settings.linked_types.clone(),
            attach: settings.attached_types.clone(),
            rows_stand_in_for_ids: self.header.rows_for_ids,
        }
    }

    /// An exact copy for another process that runs this version. It is no file format.
    pub fn to_parts(&self) -> Vec<Vec<u8>> {
        let Rows { halos, structures, subhalos, members } = &self.rows;
        let header = serde_json::to_vec(&(VERSION, &self.header, &self.subfind)).expect("a header is plain data");
        vec![header, bytes(halos), bytes(structures), bytes(subhalos), bytes(members)]
    }

    /// Undoes [`FullCatalogue::to_parts`].
    ///
    /// # Errors
    ///
    /// If the parts are from another version.
    pub fn from_parts(parts: &[impl AsRef<[u8]>]) -> Result<Self> {
        let assemble = || {
            let [header, halos, structures, subhalos, members] = parts else { return None };
            let (version, header, subfind): (String, Header, _) = serde_json::from_slice(header.as_ref()).ok()?;
            let (halos, structures) = (records(halos.as_ref())?, records(structures.as_ref())?);
            let rows =
                Rows { halos, structures, subhalos: records(subhalos.as_ref())?, members: records(members.as_ref())? };
            (version == VERSION).then(|| Self { subfind, ..Self::new(header, rows, None) })
        };
        let remedy = "keep catalogues as files, which every later version reads";
        assemble().ok_or_else(|| Error::new("this copy of a catalogue is from another version", remedy))
    }
}

const VERSION: &str = env!("CARGO_PKG_VERSION");

fn bytes<T: Pod>(records: &[T]) -> Vec<u8> {
    bytemuck::cast_slice(records).to_vec()
}

fn records<T: Pod>(bytes: &[u8]) -> Option<Vec<T>> {
    bytes.len().is_multiple_of(size_of::<T>()).then(|| bytemuck::pod_collect_to_vec(bytes))
}

impl List {
    fn group(self) -> &'static str {
        match self {
            Self::Halos => "Group/",
            Self::Subhalos => "Subhalo/",
            Self::Members => "IDs/",
        }
    }
}

/// Fails if `output` is one of the snapshot's files. A snapshot that no longer opens has only the name that was given.
pub fn protect_snapshot(input: Option<&InputSettings>, output: &Path) -> Result<()> {
    let Some(input) = input.filter(|_| output.exists()) else { return Ok(()) };
    let snapshot = Snapshot::inspect(&input.snapshot, &input.reading, &[]).ok();
    let mut files = snapshot.as_ref().map(Snapshot::files).unwrap_or_default();
    if let Location::Path(named) = &input.snapshot {
        files.push(named);
    }
    refuse_overwriting([output], files)
}
