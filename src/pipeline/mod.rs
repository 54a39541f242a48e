//! A whole run, from parameters to files. [`run`] reads as its steps.

mod agreement;
mod found;
mod in_memory;
mod input;
mod measure;
mod memory;
mod merged;
mod output;
mod plan;
mod region;
mod report;
mod resources;
mod resume;
mod run;
mod search;
mod series;
mod star_formation;
mod steps;
mod structure;
mod summary;
#[cfg(test)]
mod tests;
mod threads;

pub use agreement::agree_on_parameters;
pub use found::Input;
pub use in_memory::Columns;
pub use input::report_softening;
pub use memory::{Detail, Need, check as check_memory};
pub use region::Region;
pub use resources::open_backend;
pub use run::{catalogue_of, run};
pub use search::Search;
pub use steps::{need as need_of, open as open_snapshot, search as search_snapshot};
