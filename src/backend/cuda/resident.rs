//! A cloud's arrays on the device. Each is uploaded when it is first needed, and stays.

use std::sync::Arc;

use bytemuck::Pod;

use super::driver::{Buffer, Device};
use super::structures;
use crate::Result;
use crate::backend::Cloud;
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::Position;

pub const POSITIONS: &str = "positions";
pub const LABELS: &str = "labels";
pub const VELOCITIES: &str = "velocities";

pub type Resident<T> = Arc<Buffer<T>>;

#[derive(Clone)]
pub struct ResidentMasses {
    pub each: Option<Resident<f32>>,
    common: f32,
}

impl ResidentMasses {
    pub fn argument(&self) -> structures::Masses {
        structures::Masses { each: address_of(self.each.as_deref()), common: self.common, padding: 0 }
    }
}

/// Null for `None`.
pub fn address_of<T>(buffer: Option<&Buffer<T>>) -> u64 {
    buffer.map_or(0, |buffer| *buffer.address())
}

impl Device {
    /// One value for each particle of `cloud`.
    pub fn column<T: Pod + Send + Sync>(&self, cloud: &Cloud, kind: &'static str, values: &[T]) -> Result<Resident<T>> {
        self.keep(&cloud.tag, kind, || self.upload(values))
    }

    /// A small table, which is uploaded again only when it changes. The first part is the host's copy.
    pub fn table<T: Pod + Send + Sync>(&self, kind: &'static str, items: &[T]) -> Result<Arc<(Vec<u8>, Buffer<T>)>> {
        let bytes: &[u8] = bytemuck::cast_slice(items);
        let kept = || self.keep(&self.tag, kind, || Ok((bytes.to_vec(), self.upload(items)?)));
        if kept()?.0 != bytes {
            self.forget(&self.tag, kind);
        }
        kept()
    }

    /// It may go on beyond the cloud's particles.
    pub fn positions(&self, cloud: &Cloud) -> Result<Resident<Position>> {
        self.column(cloud, POSITIONS, cloud.positions())
    }

    pub fn masses(&self, cloud: &Cloud) -> Result<ResidentMasses> {
        Ok(match cloud.masses() {
            Masses::Equal(mass) => ResidentMasses { each: None, common: *mass as f32 },
            Masses::Each(masses) => ResidentMasses { each: Some(self.column(cloud, "masses", masses)?), common: 0.0 },
        })
    }
}
