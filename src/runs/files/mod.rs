//! Sets of HDF5 files: their names, and datasets that run through all of them.

pub mod dataset;
pub mod faults;
pub mod names;
pub mod pieces;
pub mod tags;
