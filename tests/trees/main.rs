//! `matchmaker trees`, its plot, and the library function behind it.
#![cfg(feature = "hdf5")]

mod awkward_runs;
mod baryons;
#[path = "../common/mod.rs"]
mod common;
mod damage;
mod failures;
mod file;
mod history;
#[allow(dead_code, reason = "it is the matcher's, which uses all of it")]
#[path = "../matching/layouts.rs"]
mod layouts;
mod manual;
mod own_subhalos;
mod plain;
mod plot;
mod rules;
#[path = "../common/standin.rs"]
mod standin;
#[allow(dead_code, reason = "it is the matcher's, which uses all of it")]
#[path = "../matching/support.rs"]
mod support;
mod table;
