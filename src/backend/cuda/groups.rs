//! Counts the groups, and lists their members.

use rayon::prelude::*;

use super::driver::Device;
use super::kernels::Blocks;
use super::resident::{LABELS, POSITIONS, Resident};
use super::vetting::{PIECE, vet};
use crate::Result;
use crate::backend::sizes::LABEL_TILE;
use crate::backend::{ALONE, Cloud, Labelled, Selection};

fn labels_of(device: &Device, part: &Labelled<'_>) -> Result<Resident<u32>> {
    if !part.as_linked {
        device.forget(&part.cloud.tag, LABELS);
    }
    device.column(part.cloud, LABELS, part.labels)
}

pub fn count(device: &Device, particles: &Labelled<'_>, bound: u32) -> Result<Vec<u32>> {
    let (count, sizes) = (particles.labels.len(), device.zeros(bound as usize)?);
    if count > 0 {
        device.count_groups(Blocks::tiling(count, LABEL_TILE), &*labels_of(device, particles)?, count, &sizes)?;
    }
    let sizes: Vec<u32> = device.download(&sizes, 0..sizes.len())?;
    let total: u64 = sizes.par_chunks(PIECE).map(|sizes| sizes.iter().copied().map(u64::from).sum::<u64>()).sum();
    vet(total <= count as u64, "groups of more particles than there are").map(|()| sizes)
}

pub fn list_members(device: &Device, parts: &mut [Labelled<'_>], selection: Selection<'_>) -> Result<Cloud> {
    let (lists, members) = (selection.starts.len() - 1, selection.members());
    if members == 0 {
        parts.iter_mut().for_each(|part| part.labels.fill(ALONE));
        return Ok(Cloud::new(Vec::new(), selection.masses(parts)));
    }
    let total = parts.iter().map(|part| part.labels.len()).sum();
    let (records, list_of) = (device.allocate(total)?, device.upload(selection.list_of)?);
    let mut first = 0;
    for part in parts.iter().filter(|part| !part.labels.is_empty()) {
        let (count, labels) = (part.labels.len(), labels_of(device, part)?);
        device.key_members(Blocks::one_thread_each(count), &labels, count, first, &list_of, lists, &records)?;
        device.forget(&part.cloud.tag, LABELS);
        first += count;
    }
    drop(list_of);
    let records = device.sort_records(records, lists.ilog2() as usize + 1)?;
    // This frees the sort's spare array, to make room for the members.
    device.finish()?;

    let (listed, blocks) = (device.allocate(members)?, Blocks::one_thread_each(total));
    let mut first = 0;
    for part in parts.iter_mut().filter(|part| !part.labels.is_empty()) {
        let count = part.labels.len();
        let (positions, places) = (device.positions(part.cloud)?, device.allocate(count)?);
        device.place_members(blocks, &records, total, members, first, count, &positions, &places, &listed)?;
        device.download_into(&places, 0, part.labels)?;
        first += count;
    }
    vet(fill_the_list(parts, members), "places that do not fill the list of members")?;
    let cloud = Cloud::new(device.download(&listed, 0..members)?, selection.masses(parts));
    device.keep(&cloud.tag, POSITIONS, || Ok(listed))?;
    Ok(cloud)
}

/// Whether the parts' places are in range, and have the sum that they would if each were taken once.
fn fill_the_list(parts: &[Labelled<'_>], members: usize) -> bool {
    let of_piece = |places: &[u32]| {
        // `ALONE` wraps round to 0.
        let ends = places.iter().map(|place| place.wrapping_add(1));
        let (last, sum) = ends.fold((0, 0), |(last, sum), end| (end.max(last), sum + u64::from(end)));
        (last as usize <= members).then_some(sum)
    };
    let sums = parts.iter().map(|part| part.labels.par_chunks(PIECE).map(of_piece).sum::<Option<u64>>());
    sums.sum::<Option<u64>>() == Some(members as u64 * (members as u64 + 1) / 2)
}
