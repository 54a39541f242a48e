//! Builds the tree of `kernels/tree.cuh`.

use std::sync::Arc;

use crate::Result;
use crate::backend::Cloud;
use crate::backend::cuda::driver::{Buffer, Device};
use crate::backend::cuda::kernels::Blocks;
use crate::backend::cuda::structures::{self, Extent, Particle};
use crate::backend::sizes::WARP;
use crate::ground::space::hilbert::LEVELS_A_WORD;

pub struct Tree {
    particles: Buffer<Particle>,
    boxes: Buffer<Extent>,
    /// The boxes at each level, from the leaves up.
    pub levels: Vec<usize>,
}

impl Tree {
    /// For a cloud of at least one particle. It stays on the device.
    pub fn of(device: &Device, cloud: &Cloud) -> Result<Arc<Self>> {
        device.keep(&cloud.tag, "tree", || Self::build(device, cloud))
    }

    fn build(device: &Device, cloud: &Cloud) -> Result<Self> {
        let (count, blocks) = (cloud.len(), Blocks::one_thread_each(cloud.len()));
        let (positions, records) = (device.positions(cloud)?, device.allocate(count)?);
        device.key_points(blocks, &positions, count, &records)?;
        let records = device.sort_records(records, 6 * LEVELS_A_WORD as usize)?;
        device.finish()?;
        let particles = device.allocate(count)?;
        device.gather_points(blocks, &records, &positions, count, &particles)?;
        Self::over(device, particles)
    }

    /// For at least one particle. It is a good tree if consecutive ones are close.
    pub fn over(device: &Device, particles: Buffer<Particle>) -> Result<Self> {
        let above = |&boxes: &usize| (boxes > WARP).then(|| boxes.div_ceil(WARP));
        let levels: Vec<usize> = std::iter::successors(Some(particles.len().div_ceil(WARP)), above).collect();
        let tree = Self { particles, boxes: device.allocate(2 * levels[0] + levels.len())?, levels };
        for (level, &boxes) in tree.levels.iter().enumerate() {
            device.bound_boxes(Blocks::one_warp_each(boxes), tree.argument(), level, &tree.boxes)?;
        }
        Ok(tree)
    }

    /// The length of an array with a place for each box.
    pub fn box_room(&self) -> usize {
        self.boxes.len()
    }

    pub fn argument(&self) -> structures::Tree {
        structures::Tree {
            particles: *self.particles.address(),
            boxes: *self.boxes.address(),
            count: self.particles.len() as u32,
            top: self.levels.len() as u32 - 1,
        }
    }
}
