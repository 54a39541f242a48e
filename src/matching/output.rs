//! The names of the result files, and the `.npy` and CSV that are written under them.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use npyz::WriterBuilder;

use super::{Link, Outcome, Table};
use crate::ground::files::identity::refuse_overwriting;
use crate::ground::files::staged_file::StagedFile;
use crate::{Error, Result};

const MATCH_PREFIX: &str = "Halo_Catalogue";
const TRACK_PREFIX: &str = "Redshift_Catalogue";

/// The folder for the results, and the user's tag for their names.
pub struct Destination {
    folder: PathBuf,
    tag: String,
}

/// The two files of one table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ResultFiles {
    /// The array of [`Table::rows`].
    pub npy: PathBuf,
    /// Every eligible halo, with its votes.
    pub csv: PathBuf,
    folder: PathBuf,
}

impl Destination {
    pub fn new(folder: &Path, tag: &str) -> Result<Self> {
        if tag.chars().any(|letter| std::path::is_separator(letter) || letter.is_control()) {
            let remedy = "leave out slashes and control characters, and choose the folder with --output-dir";
            return Err(Error::new(format!("the tag {tag:?} cannot be part of a file name"), remedy));
        }
        Ok(Self { folder: folder.to_owned(), tag: tag.to_owned() })
    }

    /// Gives each table files of its own, and checks that they can be written.
    pub fn prepare(&self, tables: &[&Table]) -> Result<Vec<ResultFiles>> {
        // A program may have changed a table's columns.
        let is_unnamed = |table: &&Table| {
            table.columns.is_empty()
                || table.columns.iter().any(|column| column.snapshot.contains(std::path::is_separator))
        };
        if tables.iter().any(is_unnamed) {
            return Err(Error::new(
                "a table's columns cannot name its files",
                "keep its columns, with no slash in a tag",
            ));
        }
        fs::create_dir_all(&self.folder)
            .map_err(|error| Error::io(&self.folder, "create the output folder", &error))?;
        let stems: Vec<_> = tables.iter().map(|table| self.stem(table)).collect();
        let files_for = |(table, stem): (&&Table, &String)| {
            let mut stem = stem.clone();
            if stems.iter().filter(|&other| *other == stem).count() > 1 {
                let snapshot = &table.columns[0].snapshot;
                log::warn!("several snapshots would be saved as {stem}, so _SN_{snapshot} is added for this one");
                stem = format!("{stem}_SN_{snapshot}");
            }
            let [npy, csv] = ["npy", "csv"].map(|extension| self.folder.join(format!("{stem}.{extension}")));
            for path in [&npy, &csv] {
                StagedFile::create(path)?;
                // A name that is too long shows here, and not only when the finished file is renamed.
                path.try_exists().map_err(|error| Error::io(path, "create the output", &error))?;
            }
            Ok(ResultFiles { npy, csv, folder: self.folder.clone() })
        };
        let files = tables.iter().zip(&stems).map(files_for).collect::<Result<Vec<_>>>()?;
        let outputs = files.iter().flat_map(|files| [&files.npy, &files.csv]);
        refuse_overwriting(outputs, tables.iter().flat_map(|table| &table.inputs))?;
        Ok(files)
    }

    fn stem(&self, table: &Table) -> String {
        let (reference, last) = (&table.columns[0], &table.columns[table.columns.len() - 1]);
        if table.is_track {
            format!("{TRACK_PREFIX}_{}_SN_{}-{}", self.tag, last.snapshot, reference.snapshot)
        } else {
            format!("{MATCH_PREFIX}_{}_z_{}", self.tag, redshift_label(reference.redshift))
        }
    }

    /// The `.npy` files in the folder that a match, or a track, with this tag has written at some time.
    pub fn existing_results(&self, of_tracks: bool) -> Vec<PathBuf> {
        let (prefix, key) = if of_tracks { (TRACK_PREFIX, "SN") } else { (MATCH_PREFIX, "z") };
        let start = format!("{prefix}_{}_{key}_", self.tag);
        let names = fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|entry| entry.file_name());
        let results =
            names.filter(|name| name.to_str().is_some_and(|name| name.starts_with(&start) && name.ends_with(".npy")));
        let mut paths: Vec<_> = results.map(|name| self.folder.join(name)).collect();
        paths.sort();
        paths
    }
}

/// Python's `str(round(z, 3))` with `p` for the point, except that zero never has a sign.
fn redshift_label(redshift: f64) -> String {
    let rounded: f64 = format!("{redshift:.3}").parse().expect("a formatted number parses");
    format!("{:?}", rounded + 0.0).replace('.', "p")
}

impl ResultFiles {
    /// Replaces both files. At no moment does the `.npy` of one run lie beside the CSV of another.
    pub(crate) fn write(&self, table: &Table) -> Result<()> {
        let npy = stage(&self.npy, |file| write_npy(file, table))?;
        let csv = stage(&self.csv, |file| write_csv(file, table))?;
        // Keeps two simultaneous runs apart. Some cluster file systems have no locks, which must not stop a single run.
        let _lock = File::open(&self.folder).and_then(|folder| folder.lock().map(|()| folder));
        match fs::remove_file(&self.npy) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                Err(Error::io(&self.npy, "replace the output", &error))
            }
            _ => csv.commit().and_then(|()| npy.commit()),
        }
    }
}

/// Writes through to the disk, so that a full one is met while the old result is still in place.
fn stage(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<StagedFile> {
    let staged = StagedFile::create(path)?;
    let mut writer = BufWriter::new(staged.file());
    let written = write(&mut writer).and_then(|()| writer.flush()).and_then(|()| staged.file().sync_all());
    drop(writer);
    written.map(|()| staged).map_err(|error| Error::io(path, "write the output", &error))
}

fn write_npy(file: &mut dyn Write, table: &Table) -> io::Result<()> {
    let rows = table.rows();
    let shape = [rows.len() as u64, table.columns.len() as u64];
    let mut writer = npyz::WriteOptions::<i64>::new().default_dtype().shape(&shape).writer(file).begin_nd()?;
    writer.extend(rows.into_iter().flatten())?;
    writer.finish()
}

const LINK_FIELDS: [&str; 6] = ["partner", "status", "candidate", "size", "share", "share_back"];

fn write_csv(file: &mut dyn Write, table: &Table) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(file);
    let others = 1..table.columns.len();
    let link_names = others.clone().flat_map(|column| LINK_FIELDS.map(|field| format!("{field}_{column}")));
    writer.write_record([table.level.noun(), "size", "mass"].map(String::from).into_iter().chain(link_names))?;
    for halo in &table.halos {
        let own =
            [halo.group.to_string(), halo.size.to_string(), or_blank(halo.mass.map(|mass| format!("{mass:.6e}")))];
        writer.write_record(
            own.into_iter().chain(others.clone().flat_map(|column| link_fields(halo.links.get(column - 1)))),
        )?;
    }
    writer.flush()
}

/// The values of [`LINK_FIELDS`]. A track has no link where the halo was already lost.
fn link_fields(link: Option<&Link>) -> [String; LINK_FIELDS.len()] {
    let status = link.map_or("already_lost", |link| match link.outcome {
        Outcome::Matched => "matched",
        Outcome::NoGroup => "no_group",
        Outcome::CandidateTooSmall => "candidate_too_small",
        Outcome::CandidatePrefersAnother => "candidate_prefers_another",
        Outcome::CandidatePrefersNoGroup => "candidate_prefers_no_group",
    });
    let candidate = link.and_then(|link| link.candidate);
    [
        link.and_then(Link::partner).map_or("-1".to_owned(), |group| group.to_string()),
        status.to_owned(),
        or_blank(candidate.map(|candidate| candidate.group)),
        or_blank(candidate.map(|candidate| candidate.size)),
        or_blank(link.map(|link| link.share)),
        or_blank(candidate.and_then(|candidate| candidate.share_back)),
    ]
}

fn or_blank(value: Option<impl ToString>) -> String {
    value.map_or_else(String::new, |value| value.to_string())
}

#[cfg(test)]
mod tests {
    use super::redshift_label;

    #[test]
    fn redshifts_are_printed_as_python_does() {
        let cases =
            [(0.0, "0p0"), (-2e-16, "0p0"), (0.24224, "0p242"), (0.5, "0p5"), (0.0625, "0p062"), (9.9996, "10p0")];
        for (redshift, label) in cases {
            assert_eq!(redshift_label(redshift), label);
        }
    }
}
