//! The tracks of one group: which is the central, what it is given, and how they nest.

use std::ops::Range;

use super::follower::{Follower, mass_order};
use super::rules::Rules;
use crate::backend::Frame;
use crate::ground::records::track::NO_ROW;
use crate::ground::space::lattice::offset;

/// A FoF group in a batch.
pub struct Group {
    /// Its bodies, which are consecutive.
    pub members: Range<usize>,
    /// The mean of those.
    pub frame: Frame,
}

/// A group with its tracks, of which a new one stands in if it has none. Or one track that has no host.
pub struct Family {
    pub group: Option<Group>,
    /// Places among the batch's followers, by rising ID.
    pub tracks: Range<usize>,
}

/// How a family's tracks stand to each other while they are unbound.
pub struct Nest {
    /// Those with no parent, the central first. Its children end with the others.
    pub heads: Vec<usize>,
}

impl Family {
    /// Chooses the central, and gives each track those of its children that are still with it.
    pub(super) fn nest(&self, followers: &mut [Follower], rules: &Rules<'_>) -> Nest {
        let mut order = mass_order(followers, self.tracks.clone());
        if let Some(group) = &self.group {
            let central = central_among(followers, &order, group.frame, rules);
            order.swap(0, central);
        }
        let own = &followers[self.tracks.clone()];
        let parent_of = |place: usize| {
            let parent = own.binary_search_by_key(&followers[place].track.parent, |other| other.track.id).ok()?;
            (place != order[0]).then_some(self.tracks.start + parent)
        };
        let (mut heads, mut nested) = (Vec::new(), Vec::new());
        for &place in &order {
            match parent_of(place) {
                Some(parent) => nested.push((followers[place].track.turn, place, parent)),
                None => heads.push(place),
            }
        }
        nested.sort_unstable();
        nested.into_iter().for_each(|(_, child, parent)| followers[parent].children.push(child));
        followers[heads[0]].children.extend(&heads[1..]);
        followers[self.tracks.clone()].iter_mut().for_each(|follower| follower.track.parent = NO_ROW);
        Nest { heads }
    }
}

/// The place in `by_mass` of the rival that moves most nearly with the group. The earlier wins a tie.
fn central_among(followers: &[Follower], by_mass: &[usize], group: Frame, rules: &Rules<'_>) -> usize {
    let flow = rules.subhalos.hubble_rate * rules.subhalos.physics.physical_step();
    let speed_squared = |Frame { anchor, velocity }: Frame| {
        let steps = offset(group.anchor, anchor);
        let along =
            |axis: usize| f64::from(velocity[axis]) - f64::from(group.velocity[axis]) + flow * f64::from(steps[axis]);
        (0..3).map(|axis| along(axis) * along(axis)).sum::<f64>()
    };
    let least = rules.settings.rival_ratio * followers[by_mass[0]].mass;
    let rivals = by_mass.iter().map(|&place| &followers[place]).take_while(|rival| rival.mass >= least);
    let speeds = rivals.map(|rival| speed_squared(rival.frame)).enumerate();
    speeds.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(place, _)| place)
}

/// Gives the central all `members` of its group that are in no other source. `own` are the group's tracks.
pub(super) fn feed_central(own: &mut [Follower], central: usize, group: &Group, members: &[u32]) {
    own[central].source.clear();
    let mut is_taken = vec![false; members.len()];
    for &body in own.iter().flat_map(|follower| &follower.source) {
        if group.members.contains(&(body as usize)) {
            is_taken[body as usize - group.members.start] = true;
        }
    }
    let free = members.iter().filter(|&&body| !is_taken[body as usize - group.members.start]);
    own[central].source.extend(free);
}
