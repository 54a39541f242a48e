//! How a run went: the closing summary, and the timings file.

use std::io::Write;
use std::path::Path;
use std::time::Duration;

use serde::{Serialize, Serializer};

use super::summary::Summary;
use crate::comm::{Operation, World};
use crate::ground::files::staged_file::StagedFile;
use crate::ground::system::host;
use crate::ground::system::stopwatch::Stopwatch;
use crate::pipeline::resources::backends::Resources;
use crate::{Error, Result};

/// The fields that serialise are the keys of the timings file.
#[derive(Serialize)]
pub struct Report {
    backend: &'static str,
    ranks: usize,
    threads: usize,
    #[serde(flatten)]
    summary: Summary,
    seconds: Seconds,
    /// Summed over the ranks.
    peak_memory_bytes: u64,
    /// The most that any rank sent to the others.
    bytes_sent: u64,
    messages_sent: u64,
    /// Of the snapshots that failed in a run that went on to the others.
    #[serde(skip)]
    pub failure: Option<Error>,
}

/// Each is that of the slowest rank.
struct Seconds(Vec<(&'static str, f64)>);

impl Serialize for Seconds {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().copied())
    }
}

impl Report {
    pub fn gather(world: &World, resources: &Resources, stopwatch: &Stopwatch<'_>, summary: Summary) -> Self {
        let most = |value: u64| world.reduce(value, Operation::Max);
        let slowest = |time: Duration| most(time.as_micros() as u64) as f64 / 1e6;
        let stages = stopwatch.stages(resources.times().bin).into_iter().map(|(stage, time)| (stage, slowest(time)));
        let seconds = Seconds(stages.collect());
        Self {
            backend: resources.backend_name,
            ranks: world.size(),
            threads: resources.threads,
            summary,
            seconds,
            peak_memory_bytes: world.reduce(host::peak_memory().unwrap_or(0), Operation::Sum),
            bytes_sent: most(world.traffic().bytes),
            messages_sent: most(world.traffic().messages),
            failure: None,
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
        self.summary.show(out, self.seconds.0.last().map_or(0.0, |&(_, total)| total))
    }
}
