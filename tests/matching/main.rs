//! `matchmaker match`, `matchmaker track` and the library functions behind them.
#![cfg(feature = "hdf5")]

#[path = "../common/mod.rs"]
mod common;
mod failures;
mod id_maps;
mod layouts;
mod plain;
mod properties;
mod provenance;
mod results;
mod runs;
mod simulations;
mod subhalos;
mod support;
