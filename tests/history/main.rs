//! `matchmaker history`: HBT-HERONS's answer, the same bytes however it is computed, and runs that stop and go on.
#![cfg(feature = "hdf5")]

#[path = "../common/mod.rs"]
mod common;
#[path = "../common/standin.rs"]
mod standin;

mod agreement;
mod failures;
mod identical;
mod options;
mod readers;
mod resuming;
mod snapshots;
mod support;
mod unusual_runs;
