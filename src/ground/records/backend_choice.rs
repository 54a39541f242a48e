//! The user's choice of backend.

/// Where the per-particle work runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum BackendChoice {
    /// A GPU if there is one, and the CPU otherwise
    #[default]
    Auto,
    /// The CPU's cores
    Cpu,
    /// An NVIDIA GPU
    Cuda,
}
