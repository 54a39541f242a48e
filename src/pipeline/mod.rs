//! A whole run, from parameters to files. [`run`] reads as its steps.

#[cfg(feature = "hdf5")]
mod groups;
mod input;
mod output;
mod resources;
mod run;
mod search;
mod series;
mod steps;
#[cfg(test)]
mod tests;

pub use input::in_memory::{Columns, visit_all};
pub use input::region::Region;
pub use input::report_softening;
pub use output::report::Report;
pub use output::{check_paths, write};
pub use resources::agreement::agree_on_parameters;
pub use resources::backends::open_gpu;
pub use resources::memory::{ByRole, Detail, Need};
pub use resources::threads::share_of_cores;
pub use run::{catalogue_of, run};
pub use search::Search;
pub use search::found::Input;
// The steps that following subhalos through a run has in common with this job.
#[cfg(feature = "hdf5")]
pub use {
    groups::Paused,
    input::star_formation::add as add_star_formation,
    input::{note_left_out, rows_of, total_mass},
    output::check_timings,
    output::merged::fill as fill_file,
    output::summary::{SnapshotCounts, Summary, counted},
    resources::backends::claim as claim_backends,
    resources::threads::start as start_threads,
    series::plan::{Numbered, all_snapshots},
    steps::{check_memory as check_memory_for, open as open_snapshot},
};
