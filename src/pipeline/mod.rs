//! A whole run, from parameters to files. [`run`] reads as its steps.

mod input;
mod output;
mod resources;
mod run;
mod search;
mod series;
mod steps;
#[cfg(test)]
mod tests;

pub use input::in_memory::Columns;
pub use input::region::Region;
pub use input::report_softening;
pub use resources::agreement::agree_on_parameters;
pub use resources::backends::open_backend;
pub use resources::memory::{ByRole, Detail, Need};
pub use run::{catalogue_of, run};
pub use search::Search;
pub use search::found::Input;
