//! What a run found and wrote.

use std::fmt::{self, Formatter};
use std::path::PathBuf;

use serde::Serialize;

use crate::catalogue::Header;
use crate::ground::records::halo::Halo;
use crate::ground::records::rows::Rows;
use crate::ground::text::printable;

/// Summed over the catalogues. The fields that serialise are keys of the timings file.
#[derive(Default, Serialize)]
pub struct Summary {
    /// Linked and attached.
    particles: u64,
    halos: u64,
    /// Only if they were looked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    subhalos: Option<u64>,
    members: u64,
    /// Only in a run over many snapshots.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub snapshots: Option<SnapshotCounts>,
    /// A line of the job's own.
    #[serde(skip)]
    pub remark: Option<String>,
    #[serde(skip)]
    largest: Option<Halo>,
    #[serde(skip)]
    files: Vec<PathBuf>,
}

#[derive(Clone, Copy, Default, Serialize)]
pub struct SnapshotCounts {
    pub done: usize,
    pub skipped: usize,
    pub failed: usize,
}

impl Summary {
    pub fn add(&mut self, header: &Header, rows: &Rows, files: Vec<PathBuf>) {
        let used_types = header.settings.linked_types.iter().chain(&header.settings.attached_types);
        self.particles += used_types.map(|&kind| header.snapshot_counts[kind]).sum::<u64>();
        self.halos += header.total_halos;
        self.subhalos = header.settings.subhalos.map(|_| self.subhalos.unwrap_or(0) + header.total_subhalos);
        self.members += header.total_members;
        // The first rank's run of rows is never empty unless all are.
        self.largest = self.largest.iter().chain(rows.halos.first()).copied().max_by(|a, b| a.mass.total_cmp(&b.mass));
        self.files.extend(files);
    }

    /// The closing lines of a run that took `seconds`.
    pub fn show(&self, out: &mut Formatter<'_>, seconds: f64) -> fmt::Result {
        if let Some(SnapshotCounts { done, skipped, failed }) = self.snapshots {
            let total = done + skipped + failed;
            writeln!(out, "{total} snapshots: {done} done, {skipped} up to date already, {failed} failed")?;
            self.remark.iter().try_for_each(|remark| writeln!(out, "{remark}"))?;
            if done == 0 {
                return Ok(());
            }
        }
        let share = 100.0 * self.members as f64 / self.particles as f64;
        writeln!(out, "{}, with {share:.1}% of the {} particles", counted(self.halos, "halo"), self.particles)?;
        if let Some(subhalos) = self.subhalos {
            writeln!(out, "{}", counted(subhalos, "subhalo"))?;
        }
        if let Some(Halo { members, mass, position: [x, y, z], .. }) = self.largest {
            writeln!(out, "largest: {members} particles, {mass:.3e} Msun/h, at ({x:.3}, {y:.3}, {z:.3}) Mpc/h")?;
        }
        writeln!(out, "{seconds:.3} s, {:.2} million particles a second", self.particles as f64 / seconds / 1e6)?;
        let name = |file: &PathBuf| printable(&file.to_string_lossy());
        match &self.files[..] {
            [first, _, .., last] => {
                writeln!(out, "wrote {} files, {} to {}", self.files.len(), name(first), name(last))
            }
            files => files.iter().try_for_each(|file| writeln!(out, "wrote {}", name(file))),
        }
    }
}

pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
