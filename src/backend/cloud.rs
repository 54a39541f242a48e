//! Particles as the backends take them. They never change, so a backend may keep what it derives from them.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use crate::ground::records::halo::Source;
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::Position;
use crate::ground::space::tree::Tree;
use crate::ground::system::memory;

/// Positions and masses, fewer than 2³².
#[derive(Default)]
pub struct Cloud {
    positions: Vec<Position>,
    masses: Masses,
    /// A device keeps its copies under a weak reference to this, so they go when the cloud does.
    pub(super) tag: Arc<()>,
    tree: OnceLock<Tree>,
    /// The CPU's running sums over the tree's leaves, and the scale that they were made for.
    pub(super) leaf_weights: OnceLock<(f32, Vec<u64>)>,
}

impl Cloud {
    pub fn new(positions: Vec<Position>, masses: Masses) -> Self {
        Self { positions, masses, tag: Arc::default(), tree: OnceLock::new(), leaf_weights: OnceLock::new() }
    }

    /// For a search that takes no notice of mass.
    pub fn of_points(positions: Vec<Position>) -> Self {
        Self::new(positions, Masses::Equal(1.0))
    }

    pub fn len(&self) -> usize {
        self.positions.len()
    }

    pub fn positions(&self) -> &[Position] {
        &self.positions
    }

    pub fn masses(&self) -> &Masses {
        &self.masses
    }

    /// The mass as the backends see it.
    #[inline(always)]
    pub fn mass(&self, index: usize) -> f32 {
        self.masses.of(index) as f32
    }

    /// The CPU's tree, which the first search builds.
    pub(super) fn tree(&self) -> &Tree {
        self.tree.get_or_init(|| Tree::new(&self.positions))
    }

    /// Frees the memory of the CPU's tree until another search needs it.
    pub fn forget_tree(&mut self) {
        (self.tree, self.leaf_weights) = Default::default();
    }
}

impl Drop for Cloud {
    fn drop(&mut self) {
        memory::release(&mut self.positions);
    }
}

/// Members of halos, with all that is known of them. None of it changes once a backend has seen it.
#[derive(Default)]
pub struct Bodies {
    pub cloud: Cloud,
    /// Peculiar, in km/s.
    pub velocities: Vec<[f32; 3]>,
    pub ids: Vec<u64>,
    /// Empty unless each halo's structure is wanted.
    pub sources: Vec<Source>,
    /// Internal energies in (km/s)², or empty if none count.
    pub heats: Vec<f32>,
}

impl Drop for Bodies {
    fn drop(&mut self) {
        memory::release(&mut self.velocities);
        memory::release(&mut self.ids);
        memory::release(&mut self.sources);
    }
}

impl Bodies {
    /// A copy of some of them.
    pub fn select(&self, bodies: &[u32]) -> Self {
        fn pick<T: Copy + Send + Sync>(values: &[T], bodies: &[u32]) -> Vec<T> {
            let bodies = if values.is_empty() { &[] } else { bodies };
            bodies.par_iter().with_min_len(1 << 12).map(|&body| values[body as usize]).collect()
        }
        let masses = match &self.cloud.masses {
            Masses::Each(masses) => Masses::Each(pick(masses, bodies)),
            equal => equal.clone(),
        };
        Self {
            cloud: Cloud::new(pick(&self.cloud.positions, bodies), masses),
            velocities: pick(&self.velocities, bodies),
            ids: pick(&self.ids, bodies),
            sources: pick(&self.sources, bodies),
            heats: pick(&self.heats, bodies),
        }
    }

    /// What decides between two bodies that are equal in all else.
    #[inline]
    pub fn precedence(&self, body: usize) -> (u64, Position, Source) {
        (self.ids[body], self.cloud.positions[body], self.sources[body])
    }

    #[inline(always)]
    pub fn heat(&self, body: usize) -> f32 {
        self.heats.get(body).copied().unwrap_or(0.0)
    }
}
