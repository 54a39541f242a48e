//! From paths and snapshot tags to catalogues.

mod discovery;
pub mod run;
pub mod timeline;
