//! The CPU backend.

mod instructions;
mod link;
mod reduce;

use instructions::InstructionSet;

use super::{Backend, BackendTimes, Groups, Moments, Reduction};
use crate::Result;
use crate::ground::space::lattice::{Linking, Position};

pub struct CpuBackend {
    instructions: InstructionSet,
    times: BackendTimes,
}

impl CpuBackend {
    pub fn new() -> Self {
        Self { instructions: InstructionSet::available()[0], times: BackendTimes::default() }
    }

    /// The vector instructions in use.
    pub fn description(&self) -> &'static str {
        self.instructions.name()
    }
}

impl Backend for CpuBackend {
    fn capacity(&self) -> usize {
        link::CAPACITY
    }

    fn link(&mut self, positions: &[Position], linking: Linking) -> Result<Groups> {
        Ok(link::link(self.instructions, positions, linking, &mut self.times))
    }

    fn reduce(&mut self, reduction: Reduction<'_>) -> Result<Vec<Moments>> {
        Ok(reduce::moments(reduction))
    }

    fn times(&self) -> BackendTimes {
        self.times.clone()
    }
}
