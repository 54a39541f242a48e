//! `matchmaker trees`.

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use indicatif::{HumanCount, ProgressBar, ProgressFinish, ProgressStyle};

use super::threads::thread_pool;
use crate::Result;
use crate::comm::leaves_job_to_first_task;
use crate::ground::text::printable;
use crate::tree_file::IdBits;
use crate::trees::{Job, Options, Trees};

/// Build the merger trees of one simulation
///
/// Links the subhalos of consecutive outputs, or their FoF groups if the catalogues have no subhalos, and writes the
/// trees in the layout of GADGET-4's trees.hdf5, which ytree and SAGE read.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  matchmaker trees output --output trees.hdf5
  matchmaker trees output --snap 020..099 --skip 2
  matchmaker trees halos_000.hdf5 halos_001.hdf5 halos_002.hdf5")]
pub struct Arguments {
    /// A folder of HDF5 catalogues or of SUBFIND output, or catalogues in any order
    #[arg(value_name = "RUN|CATALOGUE", required = true)]
    runs: Vec<PathBuf>,
    /// The file to write
    #[arg(short, long, value_name = "FILE", default_value = "trees.hdf5")]
    output: PathBuf,
    /// Snapshots to take from a folder: a tag such as 032, or a range FIRST..LAST; may be repeated [default: all]
    #[arg(long = "snap", value_name = "TAG", value_delimiter = ',')]
    snapshots: Vec<String>,
    /// Let a subhalo with no descendant pass over up to N outputs, and link to one with no progenitor
    #[arg(long, value_name = "N", default_value_t = 0)]
    skip: usize,
    /// The width of SubhaloIDMostbound. SAGE needs 32, which is refused if an ID does not fit
    #[arg(long, value_name = "BITS", default_value = "64")]
    id_bits: IdBits,
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        if leaves_job_to_first_task() {
            return Ok(());
        }
        let job = Job::plan(&self.runs, &Options { snapshots: self.snapshots, skip: self.skip })?;
        // It shows only on a terminal.
        let style =
            ProgressStyle::with_template("linking outputs {wide_bar} {pos}/{len}").expect("the template is valid");
        let bar = ProgressBar::new(job.outputs() as u64).with_style(style).with_finish(ProgressFinish::AndClear);
        let trees =
            thread_pool(self.threads)?.install(|| job.run_into(&self.output, self.id_bits, move || bar.inc(1)))?;
        // The file is the result, so a reader that has closed the pipe stops nothing.
        let path = printable(&self.output.to_string_lossy());
        let _ = writeln!(std::io::stdout(), "{}wrote {path}", summary(&trees, self.skip));
        Ok(())
    }
}

fn summary(trees: &Trees, skip: usize) -> String {
    let count = |number: usize| HumanCount(number as u64);
    let (first, last) = (&trees.outputs[0], &trees.outputs[trees.outputs.len() - 1]);
    let span = if first.redshift == last.redshift {
        format!("time {} to {}", first.time, last.time)
    } else {
        format!("z = {:.3} to {:.3}", first.redshift, last.redshift)
    };
    let mut text = format!(
        "{} trees of {} {} in {} outputs, from {span}\n",
        count(trees.trees.len()),
        count(trees.rows()),
        if trees.of_subhalos { "subhalos" } else { "FoF groups" },
        trees.outputs.len(),
    );
    if skip > 0 {
        text += &format!("broken branches mended by --skip {skip}: {}\n", count(trees.mended));
    }
    text
}
