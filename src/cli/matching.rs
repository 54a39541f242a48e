//! `matchmaker match` and `matchmaker track`.

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::threads::thread_pool;
use crate::Result;
use crate::comm::leaves_job_to_first_task;
use crate::ground::text::printable;
use crate::matching::output::Destination;
use crate::matching::summary::Summary;
use crate::matching::{IdMap, Job, Options};

/// Match halos between simulations of the same initial conditions
///
/// Writes Halo_Catalogue_{tag}_z_{z}.npy for each snapshot, with a row for each halo of the first run that has a
/// partner in all the others and a column of group numbers for each run. The CSV beside it has every eligible halo.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  matchmaker match dm_only hydro --snap 032
  matchmaker match dm_only hydro_a hydro_b --snap 028 --snap 032 --tag agn --output-dir matches
  matchmaker match halos_a.hdf5 halos_b.hdf5 --n-bound 100
  matchmaker match halos_a.hdf5 halos_b.hdf5 --subhalos --tag subhalos
  matchmaker match halos.hdf5 tng/output --snap 099 --id-map same")]
pub struct MatchArguments {
    /// Simulation folders with SUBFIND output, or HDF5 catalogues; the first is the reference
    #[arg(value_name = "RUN", required = true, num_args = 2..)]
    runs: Vec<PathBuf>,
    #[command(flatten)]
    common: CommonArguments,
    /// Warn about runs at different redshifts, and match them all the same
    #[arg(long)]
    allow_different_redshifts: bool,
}

/// Follow the halos of one simulation back in time
///
/// Writes Redshift_Catalogue_{tag}_SN_{earliest}-{latest}.npy, with a row for each eligible halo of the latest
/// snapshot, a column of group numbers for each snapshot, latest first, and -1 from where a halo is lost. The CSV
/// beside it says why.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  matchmaker track dm_only --snap 020..032
  matchmaker track dm_only --snap 020 --snap 026 --snap 032 --tag coarse
  matchmaker track halos_000.hdf5 halos_001.hdf5 halos_002.hdf5")]
pub struct TrackArguments {
    /// A simulation folder with SUBFIND output, or HDF5 catalogues in any order
    #[arg(value_name = "RUN|CATALOGUE", required = true)]
    runs: Vec<PathBuf>,
    #[command(flatten)]
    common: CommonArguments,
}

#[derive(clap::Args)]
struct CommonArguments {
    /// Snapshot to take from each folder: a tag such as 032, or a range FIRST..LAST; may be repeated
    #[arg(long = "snap", value_name = "TAG", value_delimiter = ',')]
    snapshots: Vec<String>,
    /// Most bound dark-matter particles that vote for a halo; smaller halos take no part
    #[arg(long, value_name = "N", default_value_t = Options::default().n_bound)]
    n_bound: usize,
    /// Pair subhalos, not FoF groups; the numbers in the results are then rows of subhalos
    #[arg(long)]
    subhalos: bool,
    /// Name for the result, used in the file names
    #[arg(long, value_name = "NAME", default_value = "matched")]
    tag: String,
    /// Folder for the results, created if need be
    #[arg(long, value_name = "DIR", default_value = ".")]
    output_dir: PathBuf,
    /// How dark-matter IDs follow from the reference's: same, shift:N, doubled or halved; one for all the other runs,
    /// or one for each [default: detected]
    #[arg(long = "id-map", value_name = "MAP", value_delimiter = ',')]
    id_maps: Vec<IdMap>,
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

impl MatchArguments {
    pub fn run(self) -> Result<()> {
        if leaves_job_to_first_task() {
            return Ok(());
        }
        let options = Options { allow_different_redshifts: self.allow_different_redshifts, ..self.common.options() };
        self.common.execute(false, Job::matches(&self.runs, &options))
    }
}

impl TrackArguments {
    pub fn run(self) -> Result<()> {
        if leaves_job_to_first_task() {
            return Ok(());
        }
        self.common.execute(true, Job::track(&self.runs, &self.common.options()).map(|job| vec![job]))
    }
}

impl CommonArguments {
    fn options(&self) -> Options {
        Options {
            snapshots: self.snapshots.clone(),
            n_bound: self.n_bound,
            id_maps: self.id_maps.clone(),
            subhalos: self.subhalos,
            ..Options::default()
        }
    }

    /// Runs the planned jobs. After a failure, in the planning too, it names the results that are not from this run.
    fn execute(&self, is_track: bool, jobs: Result<Vec<Job>>) -> Result<()> {
        let destination = Destination::new(&self.output_dir, &self.tag)?;
        let mut written = Vec::new();
        jobs.and_then(|jobs| self.write_tables(&jobs, &destination, &mut written)).inspect_err(|_| {
            for path in destination.existing_results(is_track).iter().filter(|path| !written.contains(path)) {
                log::warn!("{} and its CSV are from an earlier run, and are left as they were", path.display());
            }
        })
    }

    fn write_tables(&self, jobs: &[Job], destination: &Destination, written: &mut Vec<PathBuf>) -> Result<()> {
        let pool = thread_pool(self.threads)?;
        let outlines: Vec<_> = jobs.iter().map(Job::outline).collect();
        for (job, files) in jobs.iter().zip(destination.prepare(&outlines.iter().collect::<Vec<_>>())?) {
            let table = pool.install(|| job.run())?;
            files.write(&table)?;
            // The files are the result, so a reader that has closed the pipe stops nothing.
            let _ = writeln!(
                std::io::stdout(),
                "{}wrote {} and {}",
                Summary(&table),
                printable(&files.npy.to_string_lossy()),
                printable(&files.csv.to_string_lossy())
            );
            written.push(files.npy);
        }
        Ok(())
    }
}
