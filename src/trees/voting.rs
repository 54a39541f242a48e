//! Finds the particles of other outputs' cores in one output.

use super::cores::{Choice, Cores, may_share_ids};
use crate::Result;
use crate::ground::algorithms::id_index::IdIndex;
use crate::ground::records::particles::{GAS, STARS};
use crate::runs::{self, Repeats};
use crate::runs::{Catalogue, NO_GROUP};

/// In place of a type, for a particle that is not looked for.
const NOT_SOUGHT: u8 = u8::MAX;

/// The cores of another output.
pub struct Voters<'a> {
    cores: &'a Cores,
    /// Gas may become a star and keep its ID. This is the type in the cores, and the type in the output searched.
    conversion: [u8; 2],
}

impl<'a> Voters<'a> {
    pub fn earlier(cores: &'a Cores) -> Self {
        Self { cores, conversion: [GAS as u8, STARS as u8] }
    }

    pub fn later(cores: &'a Cores) -> Self {
        Self { cores, conversion: [STARS as u8, GAS as u8] }
    }

    /// The type as which to look again for each particle. Where IDs are unique only within a type that finds
    /// strangers, so it is tried only for a core that is mostly missing.
    fn second_guesses(&self, homes: &[u32]) -> Vec<u8> {
        let [from, to] = self.conversion;
        let mut sought = vec![NOT_SOUGHT; homes.len()];
        for core in &self.cores.subhalos {
            let missing =
                core.places.clone().filter(|&place| self.cores.kinds[place] == from && homes[place] == NO_GROUP);
            if 2 * missing.clone().count() > core.places.len() {
                missing.for_each(|place| sought[place] = to);
            }
        }
        sought
    }
}

/// The choices of each set of cores. `catalogues` are one output's, one for each type.
pub fn vote(voters: &[Voters<'_>], catalogues: &[Catalogue]) -> Result<Vec<Vec<Option<Choice>>>> {
    let mut homes: Vec<Vec<u32>> = voters.iter().map(|set| vec![NO_GROUP; set.cores.ids.len()]).collect();
    let own_types: Vec<&[u8]> = voters.iter().map(|set| &set.cores.kinds[..]).collect();
    for catalogue in catalogues {
        search(catalogue, voters, &own_types, &mut homes)?;
    }
    let guesses: Vec<Vec<u8>> = voters.iter().zip(&homes).map(|(set, homes)| set.second_guesses(homes)).collect();
    let guesses: Vec<&[u8]> = guesses.iter().map(Vec::as_slice).collect();
    for catalogue in catalogues {
        search(catalogue, voters, &guesses, &mut homes)?;
    }
    Ok(voters.iter().zip(&homes).map(|(set, homes)| set.cores.choose(homes)).collect())
}

/// Sets the homes of the particles that are `sought` as the catalogue's type. One index serves all the sets, since
/// they share most of their IDs.
fn search(catalogue: &Catalogue, voters: &[Voters<'_>], sought: &[&[u8]], homes: &mut [Vec<u32>]) -> Result<()> {
    let is_sought = |kind: &u8| usize::from(*kind) == catalogue.kind;
    let mut ids = Vec::new();
    for (set, kinds) in voters.iter().zip(sought) {
        ids.extend(set.cores.ids.iter().zip(*kinds).filter(|(_, kind)| is_sought(kind)).map(|(&id, _)| id));
    }
    if ids.is_empty() {
        return Ok(());
    }
    let (index, repeats) = IdIndex::with_repeats(ids);
    let checks = if may_share_ids(catalogue.kind) { Repeats::Allowed } else { Repeats::AmongVoters };
    let mut found = runs::homes(&index, catalogue, Some, checks)?;
    for repeat in repeats {
        found[repeat.place] = found[repeat.indexed];
    }
    let all = homes.iter_mut().flatten().zip(sought.iter().copied().flatten());
    all.filter(|(_, kind)| is_sought(kind)).zip(found).for_each(|((home, _), found)| *home = found);
    Ok(())
}
