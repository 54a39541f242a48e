//! Sends finished rows, with their members and subhalos, to the ranks that hold their run of the catalogue.

use bytemuck::Pod;
use rayon::prelude::*;

use super::{Ranking, SortKey};
use crate::comm::World;
use crate::ground::algorithms::buckets;
use crate::ground::records::rows::Rows;
use crate::ground::system::memory;

/// Rows with structures, and the key of each.
#[derive(Default)]
pub struct KeyedRows {
    pub keys: Vec<SortKey>,
    pub rows: Rows,
}

impl KeyedRows {
    /// Where each row's members start, and its subhalos.
    fn starts(&self) -> [Vec<usize>; 2] {
        let members = buckets::starts(self.rows.halos.iter().map(|halo| halo.members as usize));
        [members, buckets::starts(self.rows.structures.iter().map(|structure| structure.subhalos as usize))]
    }

    fn merged(mut pieces: Vec<Self>) -> Self {
        if pieces.len() <= 1 && pieces.iter().all(|piece| piece.keys.is_sorted()) {
            return pieces.pop().unwrap_or_default();
        }
        let rows_of = |piece: usize| (0..pieces[piece].keys.len()).map(move |row| (piece, row));
        let mut order: Vec<(usize, usize)> = (0..pieces.len()).flat_map(rows_of).collect();
        order.par_sort_by_key(|&(piece, row)| pieces[piece].keys[row]);
        let starts: Vec<_> = pieces.iter().map(Self::starts).collect();
        let run = |list: usize, &(piece, row): &(usize, usize)| starts[piece][list][row]..starts[piece][list][row + 1];
        let rows = Rows {
            halos: order.iter().map(|&(piece, row)| pieces[piece].rows.halos[row]).collect(),
            structures: order.iter().map(|&(piece, row)| pieces[piece].rows.structures[row]).collect(),
            members: memory::joined(
                &order.iter().map(|row| &pieces[row.0].rows.members[run(0, row)]).collect::<Vec<_>>(),
            ),
            subhalos: memory::joined(
                &order.iter().map(|row| &pieces[row.0].rows.subhalos[run(1, row)]).collect::<Vec<_>>(),
            ),
        };
        Self { keys: order.iter().map(|&(piece, row)| pieces[piece].keys[row]).collect(), rows }
    }
}

/// This rank's run of the catalogue, from the pieces that all ranks have made.
pub fn collect_rows(world: &World, pieces: Vec<KeyedRows>) -> Rows {
    let own = KeyedRows::merged(pieces);
    if world.size() == 1 {
        return own.rows;
    }
    let ranking =
        Ranking::balanced(world, own.keys.iter().zip(&own.rows.halos).map(|(&key, halo)| (key, halo.members)));
    let cuts: Vec<usize> =
        (0..=world.size()).map(|rank| own.keys.partition_point(|&key| ranking.holder(key) < rank)).collect();
    let [member_cuts, subhalo_cuts] =
        own.starts().map(|starts| cuts.iter().map(|&row| starts[row]).collect::<Vec<_>>());
    let KeyedRows { keys, rows: Rows { halos, structures, subhalos, members } } = own;
    let rows = Rows {
        halos: send(world, halos, &cuts),
        structures: send(world, structures, &cuts),
        subhalos: send(world, subhalos, &subhalo_cuts),
        members: send(world, members, &member_cuts),
    };
    KeyedRows::merged(vec![KeyedRows { keys: send(world, keys, &cuts), rows }]).rows
}

/// Sends the items between two `cuts` to each rank.
pub(super) fn send<T: Pod>(world: &World, items: Vec<T>, cuts: &[usize]) -> Vec<T> {
    let outgoing: Vec<&[T]> = cuts.windows(2).map(|cut| &items[cut[0]..cut[1]]).collect();
    let counts = world.incoming_counts(&outgoing);
    let mut incoming = memory::untouched(counts.iter().sum());
    world.exchange(&outgoing, &counts, &mut incoming);
    incoming
}
