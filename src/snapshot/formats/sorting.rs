//! Gives types to the particles of formats that store several together.

use std::collections::BTreeMap;

use crate::Result;
use crate::ground::records::particles::TYPE_COUNT;
use crate::snapshot::stored::gathered::census::{Census, Subject, Takers, Tally, block_size};
use crate::snapshot::stored::gathered::mixture::{Coarse, DARK, Mixture};
use crate::snapshot::stored::gathered::store::{Gathered, Origin, Sieve};
use crate::snapshot::stored::piece::{Column, Piece, Quantity};

/// Rows of one piece that may be of several types. No other family of that piece may have the same ones.
pub struct Family {
    pub piece: usize,
    pub mixture: Mixture,
    pub columns: Vec<(Quantity, Origin)>,
}

#[derive(Default)]
pub struct Sorted {
    /// That of each type whose particles all weigh the same, or else 0.
    pub mass_table: [f64; TYPE_COUNT],
    /// Of all the dark matter. It is exact where each level of a zoom has one mass.
    pub dark_mass: f64,
    pub left_out: u64,
    /// What became of a zoom's coarse particles, in words.
    pub note: Option<String>,
}

/// Sets the pieces' counts and columns. A zoom's coarse particles get `coarse_type`, if there is one to spare.
pub fn sort(pieces: &mut [Piece], families: &[Family], coarse_type: Option<u8>, takers: Takers<'_>) -> Result<Sorted> {
    let total = families.iter().map(|family| family.mixture.rows).sum();
    if total == 0 {
        return Ok(Sorted::default());
    }
    let block_rows = block_size(total, 1 << 14);
    let subject = |&Family { piece, mixture, .. }: &Family| {
        (pieces[piece].store.streams.clone(), Subject::Types { mixture, block_rows })
    };
    let tallies = takers(&Census { subjects: families.iter().map(subject).collect() })?;
    let classes = classes(&tallies);
    let coarse = coarse_type.map_or(Coarse::NONE, |kind| Coarse { from_octave: first_gap(&classes), kind });

    for own in tallies.chunk_by(|a, b| a.subject == b.subject) {
        let Family { piece, mixture, ref columns } = families[own[0].subject as usize];
        for kind in 0..TYPE_COUNT as u8 {
            let mut count = 0;
            let end = |block: &[Tally]| {
                let wanted = block.iter().filter(|tally| coarse.applied(tally.kind as u8, tally.octave) == kind);
                count += wanted.map(|tally| u64::from(tally.count)).sum::<u64>();
                count
            };
            let ends = own.chunk_by(|a, b| a.block == b.block).map(end).collect();
            if count > 0 {
                let sieve = (count < mixture.rows).then_some(Sieve { mixture, coarse, kind, block_rows, ends });
                place(&mut pieces[piece], kind.into(), count, columns, sieve);
            }
        }
    }
    Ok(summary(&classes, coarse))
}

/// Gives a type these columns: all their rows, or those that a sieve picks.
pub fn place(piece: &mut Piece, kind: usize, count: u64, columns: &[(Quantity, Origin)], sieve: Option<Sieve>) {
    let index = sieve.is_some().then_some(piece.store.sieves.len());
    piece.store.sieves.extend(sieve);
    piece.counts[kind] = count;
    for &(quantity, origin) in columns {
        piece.set(kind, quantity, Ok(Column::gathered(Gathered { origin, sieve: index })));
    }
}

struct Class {
    count: u64,
    lightest: f64,
    heaviest: f64,
}

/// By type, then by octave of mass.
type Classes = BTreeMap<(u8, u16), Class>;

fn classes(tallies: &[Tally]) -> Classes {
    let mut classes = Classes::new();
    for &Tally { kind, octave, count, lightest, heaviest, .. } in tallies {
        let class = classes.entry((kind as u8, octave)).or_insert(Class { count: 0, lightest, heaviest });
        (class.lightest, class.heaviest) = (class.lightest.min(lightest), class.heaviest.max(heaviest));
        class.count += u64::from(count);
    }
    classes
}

fn dark(classes: &Classes) -> impl Iterator<Item = (u16, &Class)> {
    classes.range((DARK, 1)..(DARK + 1, 0)).map(|(&(_, octave), class)| (octave, class))
}

/// The first octave, above the lightest dark matter of which there is more than a little, whose masses are nearly
/// twice those below it or more. A smooth spread of masses has none.
fn first_gap(classes: &Classes) -> u16 {
    const PLENTY: u64 = 100;
    const GAP: f64 = 1.9;
    let enough = dark(classes).map(|(_, class)| class.count).sum::<u64>().div_ceil(100).min(PLENTY);
    let levels: Vec<_> = dark(classes).skip_while(|(_, class)| class.count < enough).collect();
    levels.windows(2).find(|pair| pair[1].1.lightest > GAP * pair[0].1.heaviest).map_or(u16::MAX, |pair| pair[1].0)
}

fn summary(classes: &Classes, coarse: Coarse) -> Sorted {
    let of_type =
        |wanted: u8| classes.iter().filter(move |&(&(kind, octave), _)| coarse.applied(kind, octave) == wanted);
    let count = |kind: u8| of_type(kind).map(|(_, class)| class.count).sum::<u64>();
    let common_mass = |kind: usize| match of_type(kind as u8).collect::<Vec<_>>()[..] {
        [(&(_, 1..), class)] if class.lightest == class.heaviest => class.lightest,
        _ => 0.0,
    };
    let note = || {
        let (fine, heavier, kind) = (count(DARK), count(coarse.kind), coarse.kind);
        format!(
            "of the {} dark particles, the {heavier} heavier ones are a zoom's coarse particles, and are type {kind}",
            fine + heavier
        )
    };
    Sorted {
        mass_table: std::array::from_fn(common_mass),
        dark_mass: dark(classes).map(|(_, class)| class.count as f64 * class.lightest.midpoint(class.heaviest)).sum(),
        left_out: classes.range((TYPE_COUNT as u8, 0)..).map(|(_, class)| class.count).sum(),
        note: (coarse.from_octave < u16::MAX).then(note),
    }
}
