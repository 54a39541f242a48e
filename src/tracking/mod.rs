//! Carries subhalos from one output to the next, by HBT-HERONS's rules. `docs/history.md` states them.

mod arrival;
mod bookkeeping;
mod family;
mod follower;
mod gas;
mod nearest;
mod rules;
mod settling;
mod sinking;
mod step;
mod trial;

pub use arrival::{Arrival, Candidate, Sighting, Survival, arrive, most_chosen};
pub use family::{Family, Group};
pub use follower::Follower;
pub use rules::{Rules, TracerTypes};
pub use step::{advance, list_members};
