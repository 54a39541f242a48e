//! A program that uses every item of the released `matching` module, with each type spelled out.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::path::PathBuf;
use std::str::FromStr;

use matchmaker::matching::{Candidate, Column, Halo, IdMap, Link, Options, Outcome, Table, match_runs, track};
use matchmaker::{Error, Result};

use crate::{has_traits, released};

#[test]
fn runs_are_matched() -> Result<()> {
    has_traits!(Options: Clone + Debug + Default + PartialEq);
    has_traits!(Table: Clone + Debug + PartialEq);
    has_traits!(Column: Clone + Debug + PartialEq);
    has_traits!(Halo: Clone + Debug + PartialEq);
    has_traits!(Link: Copy + Debug + PartialEq);
    has_traits!(Candidate: Copy + Debug + PartialEq);

    let mut options = Options::default();
    assert_eq!(options.n_bound, 50_usize);
    options.snapshots = Vec::<String>::new();
    options.id_maps = vec![IdMap::Same];
    options.allow_different_redshifts = false;
    let runs = [released("a.hdf5"), released("b.hdf5")];
    let tables: BTreeMap<String, Table> = match_runs(&runs, &options)?;
    let rows: Vec<Vec<i64>> = tables["a"].rows();
    assert_eq!(rows[0], [0, 0]);

    let Table { columns, halos, .. } = tables["a"].clone();
    let (columns, halos): (Vec<Column>, Vec<Halo>) = (columns, halos);
    let Column { catalogue, snapshot, redshift, id_map, no_better_than_chance, .. } = columns[1].clone();
    let column: (PathBuf, String, f64, IdMap, bool) =
        (catalogue, snapshot, redshift.round(), id_map, no_better_than_chance);
    assert_eq!(column, (released("b.hdf5"), "b".to_owned(), 0.0, IdMap::Same, false));

    // The second row of the released CSV.
    let Halo { group, size, mass, links, .. } = halos[1].clone();
    let (halo, links): ((usize, u64, Option<f64>), Vec<Link>) =
        ((group, size, mass.map(|m| (m / 1e10).round())), links);
    assert_eq!(halo, (1, 1036, Some(1107.0)));
    let Link { outcome, candidate, share, .. } = links[0];
    let link: (Outcome, f64, Option<usize>) = (outcome, share, links[0].partner());
    assert_eq!(link, (Outcome::Matched, 1.0, Some(1)));
    let Candidate { group, size, share_back, .. } = candidate.unwrap();
    let candidate: (usize, u64, Option<f64>) = (group, size, share_back);
    assert_eq!(candidate, (1, 1057, Some(0.98)));

    let tracked: Result<Table> = track(&runs, &options);
    assert!(tracked.unwrap_err().to_string().contains("both at redshift"));
    Ok(())
}

#[test]
fn the_enums_have_their_variants() {
    has_traits!(Outcome: Copy + Debug + Eq + Hash);
    has_traits!(IdMap: Copy + Debug + Eq + Display + FromStr<Err = Error>);

    let outcomes = [
        Outcome::Matched,
        Outcome::NoGroup,
        Outcome::CandidateTooSmall,
        Outcome::CandidatePrefersAnother,
        Outcome::CandidatePrefersNoGroup,
    ];
    assert_eq!(outcomes.map(|outcome| outcome as u8), [0, 1, 2, 3, 4]);
    let maps = [IdMap::Same, IdMap::Shift(-5_i64), IdMap::Doubled, IdMap::Halved];
    for (map, text) in maps.into_iter().zip(["same", "shift:-5", "doubled", "halved"]) {
        assert_eq!((map.to_string().as_str(), text.parse()), (text, Ok(map)));
    }
}
