//! Finding the blocks of each quantity, and the width of their values.

use super::records::{LABEL_BYTES, Record, Records, can_mark};
use crate::snapshot::stored::piece::{DAMAGED, Quantity};
use crate::{Error, Result};

/// A block that the header calls for.
#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    pub quantity: Quantity,
    pub particles: u64,
}

/// One that was found.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub wanted: Wanted,
    pub record: Record,
}

impl Block {
    pub fn is_wide(self) -> bool {
        self.record.size == self.wanted.sizes()[1]
    }

    /// Whether the first values are credible masses. As floats, IDs below 2²⁹ are not.
    fn holds_masses(self, records: &Records<'_>) -> Result<bool> {
        let width = if self.is_wide() { 8 } else { 4 };
        let mut bytes = vec![0; self.record.size.min(512) as usize];
        records.file.fill(self.record.payload, &mut bytes)?;
        Ok(bytes.chunks_exact_mut(width).all(|value| {
            if records.swapped {
                value.reverse();
            }
            let mass = match *value {
                [a, b, c, d] => f32::from_ne_bytes([a, b, c, d]).into(),
                _ => bytemuck::pod_read_unaligned::<f64>(value),
            };
            (1e-19..1e19).contains(&mass)
        }))
    }
}

impl Wanted {
    /// Whether no job can do without the block.
    fn is_vital(self) -> bool {
        matches!(self.quantity, Quantity::Position | Quantity::Velocity)
    }

    fn label(self) -> &'static str {
        ["POS", "VEL", "ID", "MASS", "U", "SFR", "GAGE"][self.quantity as usize]
    }

    /// With values of 4 and of 8 bytes.
    pub fn sizes(self) -> [u64; 2] {
        [4, 8].map(|width| self.particles.saturating_mul(width * self.quantity.components() as u64))
    }

    /// There can be two readings only when the markers have overflowed.
    fn readings(self, records: &Records<'_>, offset: u64) -> Result<Vec<Block>> {
        let found = self.sizes().into_iter().filter_map(|size| records.with_size(offset, size).transpose());
        found.map(|record| Ok(Block { wanted: self, record: record? })).collect()
    }

    /// Why there is no reading.
    fn fault(self, records: &Records<'_>, offset: u64) -> Result<Error> {
        let (label, [narrow, wide]) = (self.label(), self.sizes());
        let Some(marker) = records.marker(offset)? else { return Ok(records.cut_short(&format!("the {label} block"))) };
        let cause = match self.sizes().into_iter().find(|&size| can_mark(marker, size)) {
            Some(size) if offset + size + 8 > records.file.len => {
                return Ok(records.cut_short(&format!("the {label} block, which runs to byte {}", offset + size + 8)));
            }
            Some(_) => format!("the record markers before and after the {label} block differ"),
            None => format!(
                "the {label} block has {marker} bytes, but the header's {} particles take {narrow} or {wide}",
                self.particles
            ),
        };
        let is_sound = marker > 0 && records.any(offset)?.is_some();
        let remedy = if is_sound { "correct the header, or write the blocks as GADGET does" } else { DAMAGED };
        Ok(Error::damaged(records.file.path, cause, remedy))
    }
}

/// Format 1, in which the blocks are known by their order. `counts` are the file's particles of each type.
pub fn in_order(records: &Records<'_>, start: u64, wanted: &[Wanted], counts: &[u64]) -> Result<Vec<Block>> {
    use Quantity::{Energy, Id, Mass};
    let without = |left_out: &[Quantity]| {
        let kept: Vec<Wanted> = wanted.iter().copied().filter(|block| !left_out.contains(&block.quantity)).collect();
        consecutive(records, start, &kept)
    };
    let mut found = without(&[Energy]);
    for left_out in [&[Energy, Id][..], &[Energy, Mass], &[Energy, Id, Mass]] {
        if found.is_err()
            && let Ok(fewer) = without(left_out)
            && is_complete(records, &fewer)?
        {
            found = Ok(fewer);
        }
    }
    let mut blocks = found?;
    let end = blocks.last().map_or(start, |block| block.record.end());
    check_later_blocks(records, end, counts)?;
    // After a block that is missing, a block of the right size could be anything.
    let has_masses = blocks.iter().any(|block| block.wanted.quantity == Mass);
    if let Some(energies) = wanted.iter().find(|block| block.quantity == Energy)
        && has_masses == wanted.iter().any(|block| block.quantity == Mass)
    {
        blocks.extend(energies.readings(records, end)?.first());
    }
    Ok(blocks)
}

/// Whether a file that lacks IDs or masses was written so, and not damaged where they should be.
fn is_complete(records: &Records<'_>, blocks: &[Block]) -> Result<bool> {
    let Some(&last) = blocks.last() else { return Ok(true) };
    if last.wanted.quantity == Quantity::Mass {
        return last.holds_masses(records);
    }
    let end = last.record.end();
    Ok(end == records.file.len || records.any(end)?.is_some_and(|next| next.size > 0))
}

fn consecutive(records: &Records<'_>, start: u64, wanted: &[Wanted]) -> Result<Vec<Block>> {
    let end = |layout: &Vec<Block>| layout.last().map_or(start, |block| block.record.end());
    let mut layouts = vec![Vec::new()];
    for (index, block) in wanted.iter().enumerate() {
        let mut longer = Vec::new();
        for layout in &layouts {
            let readings = block.readings(records, end(layout))?;
            longer.extend(readings.into_iter().map(|block| [layout.as_slice(), &[block]].concat()));
        }
        if longer.is_empty() {
            let offset = end(&layouts[0]);
            let at_end = offset == records.file.len;
            return Err(if at_end { missing(records, &wanted[index..]) } else { block.fault(records, offset)? });
        }
        layouts = longer;
    }
    if layouts.len() > 1 {
        // No code stores velocities more precisely than positions.
        layouts.retain(|layout| end(layout) == records.file.len && layout[0].record.size >= layout[1].record.size);
    }
    let [layout] = layouts.as_slice() else {
        let cause = "the record markers have overflowed, and leave the precision of the blocks open";
        return Err(Error::in_file(records.file.path, cause, "write the snapshot in more files, or as HDF5"));
    };
    Ok(layout.clone())
}

/// A file that ends within a later block, such as the gas densities, was not copied whole. Other trailing bytes,
/// whose first word is no size of a block, do no harm.
fn check_later_blocks(records: &Records<'_>, mut offset: u64, counts: &[u64]) -> Result<()> {
    let total = counts.iter().sum();
    while let Some(marker) = records.marker(offset)?.map(u64::from).filter(|&marker| marker > 0) {
        let Some(record) = records.any(offset)? else {
            let fits = |&count: &u64| [4, 8, 12, 24].iter().any(|width| count * width == marker);
            let cut = offset + marker + 8 > records.file.len && counts.iter().chain([&total]).any(fits);
            return if cut { Err(records.cut_short("a block after the particle IDs")) } else { Ok(()) };
        };
        offset = record.end();
    }
    Ok(())
}

/// Format 2, in which the blocks have labels and may come in any order.
pub fn by_label(records: &Records<'_>, mut offset: u64, wanted: &[Wanted]) -> Result<Vec<Block>> {
    let mut found = vec![None; wanted.len()];
    while let Some(label) = records.label(offset)? {
        offset += LABEL_BYTES;
        let index = wanted.iter().position(|block| block.label() == label);
        let mut readings = index.map_or(Ok(Vec::new()), |index| wanted[index].readings(records, offset))?;
        if readings.len() > 1 && records.label(readings[0].record.end())?.is_none() {
            readings.remove(0);
        }
        let record = if let (Some(index), Some(&block)) = (index, readings.first()) {
            found[index].get_or_insert(block);
            block.record
        } else if let Some(block) = index.map(|index| wanted[index]).filter(|block| block.is_vital()) {
            return Err(block.fault(records, offset)?);
        } else if let Some(record) = records.any(offset)? {
            record
        } else if records.marker(offset)?.is_none_or(|size| offset + u64::from(size) + 8 > records.file.len) {
            return Err(records.cut_short(&format!("the {label} block")));
        } else {
            break;
        };
        offset = record.end();
    }
    let absent = wanted.iter().zip(&found).filter(|(_, found)| found.is_none()).map(|(&block, _)| block);
    let absent: Vec<Wanted> =
        absent.filter(|block| !matches!(block.quantity, Quantity::Energy | Quantity::StarFormationRate)).collect();
    match records.file.len - offset {
        0 if absent.iter().any(|block| block.is_vital()) => Err(missing(records, &absent)),
        rest if rest == 0 || absent.is_empty() => Ok(found.into_iter().flatten().collect()),
        1..LABEL_BYTES => Err(records.cut_short("a block's label")),
        _ => Err(Error::damaged(records.file.path, format!("there is no valid block at byte {offset}"), DAMAGED)),
    }
}

fn missing(records: &Records<'_>, absent: &[Wanted]) -> Error {
    let names: Vec<String> =
        absent.iter().map(|block| format!("{} ({})", block.label(), block.quantity.plural())).collect();
    let cause = format!("these blocks are missing: {}", names.join(", "));
    Error::in_file(records.file.path, cause, "use a snapshot that was written with them, and copied whole")
}
