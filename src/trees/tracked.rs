//! The graph of a run of tracks, from their own links. Its nodes are the resolved tracks of each output.

use super::cores::Particle;
use super::graph::{Graph, NONE, too_many};
use super::properties::Properties;
use crate::ground::system::interrupt;
use crate::runs::{Level, Lineage, Quantities, Quantity, Source};
use crate::{Error, Result};

/// A track that died with no descendant is linked to its return, if that is after at most `skip` outputs.
pub fn link(sources: &[Source], skip: usize, progress: impl Fn()) -> Result<(Graph, Properties)> {
    if let Some(other) = sources.iter().find(|source| !source.has_tracks()) {
        let cause = "this is a catalogue of `find` or SUBFIND, among files of `matchmaker history`";
        return Err(Error::in_file(other.path(), cause, "give one kind or the other"));
    }
    let (mut graph, mut properties) = (Graph::default(), Properties::new());
    // For each track, the last output in which it was resolved, and its node there.
    let (mut latest, mut tracks): (Vec<Option<(usize, u32)>>, Vec<u32>) = Default::default();
    let mut earlier: Option<Lineage> = None;
    for (output, source) in sources.iter().enumerate() {
        interrupt::check()?;
        let lineage = Lineage::of(source)?;
        if let Some(earlier) = &earlier {
            lineage.check_follows(earlier, [&sources[output - 1], source])?;
        }
        let resolved = in_order(&lineage);
        if tracks.len() + lineage.bound.len() >= NONE as usize {
            return Err(too_many());
        }
        graph.add_output(resolved.iter().map(|&track| lineage.hosts[track].try_into().unwrap_or(NONE)));
        tracks.extend(resolved.iter().map(|&track| track as u32));

        latest.resize(lineage.bound.len(), None);
        for (&track, node) in resolved.iter().zip(graph.outputs[output].clone()) {
            let Some((seen_at, before)) = latest[track].replace((output, node)) else { continue };
            let passed = output - seen_at - 1;
            if passed <= skip && graph.descendants[before as usize] == NONE {
                (graph.descendants[before as usize], graph.progenitors[node as usize]) = (node, before);
                graph.mended += usize::from(passed > 0);
            }
        }
        for node in output.checked_sub(1).map_or(0..0, |before| graph.outputs[before].clone()) {
            let heir = heir_of(&lineage, tracks[node as usize] as usize).and_then(|heir| latest[heir]);
            graph.descendants[node as usize] = heir.map_or(NONE, |(_, node)| node);
        }
        append(&mut properties, source, &lineage, &resolved)?;
        earlier = Some(lineage);
        progress();
    }
    Ok((Graph { tracks: Some(tracks), ..graph }, properties))
}

/// The resolved tracks by group and rank, and the hostless ones last.
fn in_order(lineage: &Lineage) -> Vec<usize> {
    let mut resolved: Vec<usize> = (0..lineage.bound.len()).filter(|&track| lineage.bound[track] > 0).collect();
    resolved.sort_by_key(|&track| (lineage.hosts[track] as u64, lineage.ranks[track]));
    resolved
}

/// The track itself if it is resolved. A dead one's descendant may have died too, in an output that was left out.
fn heir_of(lineage: &Lineage, track: usize) -> Option<usize> {
    let heirs = std::iter::successors(Some(track), |&dead| lineage.descendants[dead].try_into().ok());
    heirs.take(lineage.bound.len()).find(|&heir| lineage.bound[heir] > 0)
}

fn append(properties: &mut Properties, source: &Source, lineage: &Lineage, resolved: &[usize]) -> Result<()> {
    if resolved.is_empty() {
        return Ok(());
    }
    let (groups, subhalos) = (source.open(Level::Groups)?, source.open(Level::Subhalos)?);
    let (of_groups, of_tracks) = (Quantities::of(source, &groups)?, Quantities::of(source, &subhalos)?);
    let ids = of_tracks.most_bound_ids()?;
    let leader = |&track: &usize| Some(Particle { id: ids.as_ref()?[track], kind: lineage.leader_types[track] as u8 });
    properties.most_bound.extend(resolved.iter().map(leader));
    properties.lengths.extend(resolved.iter().map(|&track| lineage.bound[track].try_into().unwrap_or(i32::MAX)));

    properties.append_reals(source, |quantity| {
        if quantity != Quantity::Critical200 {
            let (values, width) = (of_tracks.read(quantity)?, quantity.width());
            return Ok(
                values.map(|all| resolved.iter().flat_map(|track| &all[track * width..][..width]).copied().collect())
            );
        }
        // An output may have only hostless tracks, and so no values.
        let masses = if groups.sizes.is_empty() { Some(Vec::new()) } else { of_groups.read(quantity)? };
        let of_central = |masses: &[f32], track: usize| {
            let host = Some(lineage.hosts[track] as usize).filter(|_| lineage.ranks[track] == 0);
            host.and_then(|host| masses.get(host)).copied().unwrap_or(0.0)
        };
        Ok(masses.map(|masses| resolved.iter().map(|&track| of_central(&masses, track)).collect()))
    })
}
