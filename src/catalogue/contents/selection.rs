//! Some of a catalogue's halos, with all that belongs to them.

use super::counts::Counts;
use super::table::Table;
use crate::ground::records::rows::Rows;

/// The `halos` of a whole catalogue, in the order given. Lists that it lacks stay empty.
pub fn select(rows: &Rows, halos: &[usize]) -> Rows {
    let table = Table::new(rows, Counts::default());
    let mut chosen = Rows::default();
    for &row in halos {
        let (halo, structure, before) = (rows.halos[row], rows.structures.get(row), table.before_halo[row]);
        let subhalos = structure.map_or(0, |structure| structure.subhalos);
        let span = |start: u64, length: u64| start as usize..(start + length) as usize;
        chosen.halos.push(halo);
        chosen.structures.extend(structure);
        chosen.subhalos.extend(rows.subhalos.get(span(before.subhalos, subhalos)).unwrap_or_default());
        chosen.members.extend(rows.members.get(span(before.members, halo.members)).unwrap_or_default());
    }
    chosen
}
