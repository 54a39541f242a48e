//! How a run went: the closing summary, and the timings file.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::Serialize;

use super::resources::Resources;
use crate::catalogue::Header;
use crate::comm::{Operation, World};
use crate::ground::files::staged_file::StagedFile;
use crate::ground::records::halo::Halo;
use crate::ground::records::rows::Rows;
use crate::ground::system::host;
use crate::ground::system::stopwatch::{Stage, Stopwatch};
use crate::{Error, Result};

/// The fields that serialise are the keys of the timings file.
#[derive(Serialize)]
pub struct Report {
    backend: &'static str,
    ranks: usize,
    threads: usize,
    particles: u64,
    halos: u64,
    /// Only if they were looked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    subhalos: Option<u64>,
    members: u64,
    seconds: Seconds,
    /// Summed over the ranks.
    peak_memory_bytes: u64,
    /// The most that any rank sent to the others.
    bytes_sent: u64,
    messages_sent: u64,
    #[serde(skip)]
    largest: Option<Halo>,
    #[serde(skip)]
    pub files: Vec<PathBuf>,
}

/// Each is that of the slowest rank.
#[derive(Serialize)]
struct Seconds {
    start: f64,
    read: f64,
    exchange: f64,
    bin: f64,
    link: f64,
    attach: f64,
    reduce: f64,
    merge: f64,
    structure: f64,
    subhalos: f64,
    write: f64,
    total: f64,
}

impl Report {
    pub fn gather(
        world: &World,
        resources: &Resources,
        stopwatch: &Stopwatch<'_>,
        started: Instant,
        particles: u64,
        header: &Header,
        rows: &Rows,
    ) -> Self {
        let most = |value: u64| world.reduce(value, Operation::Max);
        let slowest = |time: Duration| most(time.as_micros() as u64) as f64 / 1e6;
        let spent = |stage| slowest(stopwatch.spent(stage));
        let bin = resources.backend.times().bin;
        let seconds = Seconds {
            start: spent(Stage::Start),
            read: spent(Stage::Read),
            exchange: spent(Stage::Exchange),
            bin: slowest(bin),
            link: slowest(stopwatch.spent(Stage::Link).saturating_sub(bin)),
            attach: spent(Stage::Attach),
            reduce: spent(Stage::Reduce),
            merge: spent(Stage::Merge),
            structure: spent(Stage::Structure),
            subhalos: spent(Stage::Subhalos),
            write: spent(Stage::Write),
            total: slowest(started.elapsed()),
        };
        Self {
            backend: resources.backend_name,
            ranks: world.size(),
            threads: resources.threads,
            particles,
            halos: header.total_halos,
            subhalos: header.settings.subhalos.map(|_| header.total_subhalos),
            members: header.total_members,
            seconds,
            peak_memory_bytes: world.reduce(host::peak_memory().unwrap_or(0), Operation::Sum),
            bytes_sent: most(world.traffic().bytes),
            messages_sent: most(world.traffic().messages),
            // The first rank's run of rows is never empty unless all are.
            largest: rows.halos.first().copied(),
            files: Vec::new(),
        }
    }

    pub fn save_timings(&self, world: &World, path: Option<&Path>) -> Result<()> {
        let save = |path: &Path| {
            let staged = StagedFile::create(path)?;
            let text = serde_json::to_string_pretty(self).expect("a report is plain data");
            writeln!(staged.file(), "{text}").map_err(|error| Error::io(path, "write the timings", &error))?;
            staged.commit()
        };
        world.agree(path.filter(|_| world.is_first()).map_or(Ok(()), save))
    }
}

impl std::fmt::Display for Report {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let share = 100.0 * self.members as f64 / self.particles as f64;
        let plural = if self.halos == 1 { "" } else { "s" };
        writeln!(out, "{} halo{plural}, with {share:.1}% of the {} particles", self.halos, self.particles)?;
        if let Some(subhalos) = self.subhalos {
            writeln!(out, "{subhalos} subhalo{}", if subhalos == 1 { "" } else { "s" })?;
        }
        if let Some(Halo { members, mass, position: [x, y, z], .. }) = self.largest {
            writeln!(out, "largest: {members} particles, {mass:.3e} Msun/h, at ({x:.3}, {y:.3}, {z:.3}) Mpc/h")?;
        }
        let total = self.seconds.total;
        writeln!(out, "{total:.3} s, {:.2} million particles a second", self.particles as f64 / total / 1e6)?;
        match &self.files[..] {
            [first, .., last] => {
                writeln!(out, "wrote {} files, {} to {}", self.files.len(), first.display(), last.display())
            }
            files => files.iter().try_for_each(|file| writeln!(out, "wrote {}", file.display())),
        }
    }
}
