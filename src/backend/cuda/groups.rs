//! Counts the groups, and lists their members.

use rayon::prelude::*;

use super::driver::Device;
use super::kernels::Blocks;
use super::resident::{LABELS, POSITIONS, Resident};
use crate::backend::sizes::LABEL_TILE;
use crate::backend::{ALONE, Cloud, Labelled, Selection};
use crate::{Error, Result};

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
    device.download(&sizes, 0..sizes.len())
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
        // The host is about to write at these places. `ALONE` wraps round to 0.
        let end = |places: &[u32]| places.iter().fold(0, |end, place| end.max(place.wrapping_add(1)));
        if part.labels.par_chunks(1 << 14).any(|places| end(places) as usize > members) {
            let remedy = "use --backend cpu, and report what `matchmaker check-gpu` prints";
            return Err(Error::new("the GPU lists a member that does not exist", remedy));
        }
        first += count;
    }
    let cloud = Cloud::new(device.download(&listed, 0..members)?, selection.masses(parts));
    device.keep(&cloud.tag, POSITIONS, || Ok(listed))?;
    Ok(cloud)
}
