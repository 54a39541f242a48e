//! Plain data that passes between layers.

pub mod backend_choice;
pub mod cosmology;
pub mod halo;
pub mod particles;
pub mod rows;
pub mod subhalo;
pub mod unit;
