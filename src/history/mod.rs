//! `matchmaker history`: follows subhalos through a run's outputs, and writes a file of tracks for each.

mod batches;
mod checks;
mod files;
mod particles;
mod plan;
mod run;
mod step;
mod summary;

pub use run::{follow, run};
pub use summary::{Census, Outcome};
