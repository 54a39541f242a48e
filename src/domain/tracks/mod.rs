//! Tracks across ranks. Each looks up its particles wherever they are, moves to its host's rank, and leaves it again
//! for the rank that holds its row.

mod collecting;
mod descendants;
mod directory;
mod held;
mod moving;
mod shares;
mod sought;
mod whereabouts;

pub use collecting::{Settled, collect_tracks};
pub use directory::{Directory, SharedIds};
pub use held::Held;
pub use moving::{Guests, send_to_hosts};
pub use shares::{Particle, Shares, Stored};
pub use sought::Sought;
pub use whereabouts::Whereabouts;
