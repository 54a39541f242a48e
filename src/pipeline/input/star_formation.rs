//! Sums the star formation rates of each halo's gas, and each subhalo's, over the finished member lists.

use super::share::rows_of;
use crate::Result;
use crate::comm::{Operation, World};
use crate::ground::algorithms::buckets;
use crate::ground::records::halo::Member;
use crate::ground::records::particles::GAS;
use crate::ground::records::rows::Rows;
use crate::snapshot::Snapshot;

/// The order of the lists is fixed, and so the sums are.
pub fn add(world: &World, snapshot: &Snapshot, rows: &mut Rows) -> Result<()> {
    let mut rates = of_members(world, snapshot, &rows.members)?;
    let unusable = world.reduce(rates.iter().filter(|rate| !rate.is_finite()).count() as u64, Operation::Sum);
    if unusable > 0 {
        let path = snapshot.path().display();
        log::warn!("{path}: {unusable} member(s) have a star formation rate that is not finite, which counts as 0");
    }
    // SWIFT stores the last time at which gas formed stars as a negative rate.
    rates.iter_mut().filter(|rate| !rate.is_finite() || **rate < 0.0).for_each(|rate| *rate = 0.0);

    let sum = |rates: &[f32]| rates.iter().fold(0.0, |sum, &rate| sum + f64::from(rate)) as f32;
    let (mut rest, mut subhalos) = (&rates[..], rows.subhalos.iter_mut());
    for (halo, structure) in rows.halos.iter().zip(&mut rows.structures) {
        let mut own = rest.split_off(..halo.members as usize).expect("each member has a rate");
        structure.star_formation_rate = sum(own);
        for subhalo in subhalos.by_ref().take(structure.subhalos as usize) {
            let bound = own.split_off(..subhalo.members() as usize).expect("a halo's list starts with its subhalos'");
            subhalo.star_formation_rate = sum(bound);
        }
    }
    Ok(())
}

/// Each rank reads its share of the gas, and answers for it. Other members have 0.
fn of_members(world: &World, snapshot: &Snapshot, members: &[Member]) -> Result<Vec<f32>> {
    let shares: Vec<_> =
        (0..world.size()).map(|rank| rows_of(rank, world.size(), snapshot.header().counts[GAS])).collect();
    let reader_of = |member: &Member| {
        (member.source.particle_type() == GAS).then(|| shares.partition_point(|share| share.end <= member.source.row()))
    };
    let mut wanted = vec![Vec::new(); world.size()];
    for member in members {
        if let Some(reader) = reader_of(member) {
            wanted[reader].push(member.source.row());
        }
    }
    let asked_by = world.incoming_counts(&wanted.iter().map(Vec::as_slice).collect::<Vec<_>>());
    let mut next_answer = buckets::starts(wanted.iter().map(Vec::len));
    let mut asked = world.all_to_all(wanted).into_iter();

    let own = &shares[world.rank()];
    let stored = world.agree(snapshot.star_formation_rates(own.clone()))?;
    let answer = |count: usize| asked.by_ref().take(count).map(|row| stored[(row - own.start) as usize]).collect();
    let answers: Vec<f32> = world.all_to_all(asked_by.into_iter().map(answer).collect());
    let rate = |member: &Member| {
        let Some(reader) = reader_of(member) else { return 0.0 };
        next_answer[reader] += 1;
        answers[next_answer[reader] - 1]
    };
    Ok(members.iter().map(rate).collect())
}
