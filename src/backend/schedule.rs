//! The order in which candidates are unbound, and where their members lie meanwhile. It needs only their numbers, so
//! the members themselves may be on a device.
//!
//! A candidate is ready when those inside it are done. The members that they have not taken are then brought to the
//! start of its own run, and stay there: at its end, the bound ones come first and the rest are left over.

use std::ops::Range;

use super::outlines::Outlines;
use crate::ground::algorithms::buckets;

/// A fresh sum costs about as much as subtracting this many members.
const MOST_TO_SUBTRACT: usize = 700;

/// Whether a potential is summed afresh, rather than renewed by subtracting those that have `gone` since it last was.
/// A sum's error stays when members are subtracted, so it is also when little of the mass that was summed is left.
pub fn needs_a_fresh_sum(gone: usize, left: usize, mass: f64, summed_mass: f64) -> bool {
    gone > MOST_TO_SUBTRACT.min(left) || mass < summed_mass / 3.0
}

/// A candidate that is being unbound.
#[derive(Clone, Copy)]
pub struct Trial {
    pub halo: usize,
    pub candidate: usize,
    /// Its members' place among those of all the halos, and their number at first.
    pub first: usize,
    pub len: usize,
}

/// Runs of places among the members of all the halos.
pub type Pieces = Vec<Range<usize>>;

/// Trials that can start. Trial `t` has its members in the pieces from `firsts[t]` to before `firsts[t + 1]`.
pub struct Starters {
    pub trials: Vec<Trial>,
    pub firsts: Vec<usize>,
    pub pieces: Pieces,
}

#[derive(Clone, Default)]
struct Standing {
    /// The candidates directly inside it that are not done.
    waiting: usize,
    /// Once it has had a trial.
    left_over: Option<Range<usize>>,
}

/// `T` is what is kept of a survivor.
pub struct Schedule<'a, T> {
    outlines: Outlines<'a>,
    /// Where each halo's candidates start in `standings`.
    firsts: Vec<usize>,
    standings: Vec<Standing>,
    /// Each is a halo and its candidate.
    ready: Vec<[usize; 2]>,
    survivors: Vec<Kept<T>>,
}

pub struct Kept<T> {
    pub trial: Trial,
    pub bound: usize,
    pub record: T,
}

/// The survivors in the order of [`super::Unbound`], with its `firsts` and `starts`, and where its fuzz lies.
pub struct Outcome<T> {
    pub survivors: Vec<Kept<T>>,
    pub firsts: Vec<usize>,
    pub starts: Vec<usize>,
    pub fuzz: Pieces,
}

impl<'a, T> Schedule<'a, T> {
    pub fn new(outlines: Outlines<'a>) -> Self {
        let firsts = buckets::starts(outlines.candidates.iter().map(Vec::len));
        let (mut standings, mut ready) = (vec![Standing::default(); firsts[firsts.len() - 1]], Vec::new());
        for (halo, candidates) in outlines.candidates.iter().enumerate() {
            let own = &mut standings[firsts[halo]..firsts[halo + 1]];
            candidates.iter().filter_map(|candidate| candidate.parent).for_each(|parent| own[parent].waiting += 1);
            ready.extend((0..own.len()).filter(|&inner| own[inner].waiting == 0).map(|inner| [halo, inner]));
        }
        ready.reverse();
        Self { outlines, firsts, standings, ready, survivors: Vec::new() }
    }

    /// A trial for each candidate that is ready and has enough members.
    pub fn start(&mut self) -> Starters {
        let mut starters = Starters { trials: Vec::new(), firsts: vec![0], pieces: Vec::new() };
        while let Some([halo, candidate]) = self.ready.pop() {
            let (places, before) = (self.places_of(halo, candidate), starters.pieces.len());
            self.list_free(halo, places.clone(), candidate + 1, &mut starters.pieces);
            let len = starters.pieces[before..].iter().map(Range::len).sum();
            if len >= self.outlines.least {
                starters.trials.push(Trial { halo, candidate, first: places.start, len });
                starters.firsts.push(starters.pieces.len());
            } else {
                starters.pieces.truncate(before);
                self.pass_on(halo, candidate);
            }
        }
        starters
    }

    /// A survivor gives the number of its bound members, and its record.
    pub fn finish(&mut self, trial: Trial, survivor: Option<(usize, T)>) {
        let bound = survivor.as_ref().map_or(0, |&(bound, _)| bound);
        self.survivors.extend(survivor.map(|(bound, record)| Kept { trial, bound, record }));
        let left_over = trial.first + bound..trial.first + trial.len;
        self.standings[self.firsts[trial.halo] + trial.candidate].left_over = Some(left_over);
        self.pass_on(trial.halo, trial.candidate);
    }

    /// Once all are done.
    pub fn outcome(self) -> Outcome<T> {
        let (halos, mut fuzz) = (self.outlines.halos, Vec::new());
        (0..halos.len()).for_each(|halo| self.list_free(halo, halos.places(halo..halo + 1), 0, &mut fuzz));
        let (mut survivors, mut counts) = (self.survivors, vec![0; halos.len()]);
        survivors.sort_by_cached_key(|kept| (kept.trial.halo as u32, !kept.bound as u32, kept.trial.candidate as u32));
        survivors.iter().for_each(|kept| counts[kept.trial.halo] += 1);
        let starts = buckets::starts(survivors.iter().map(|kept| kept.bound));
        Outcome { survivors, firsts: buckets::starts(counts.into_iter()), starts, fuzz }
    }

    fn places_of(&self, halo: usize, candidate: usize) -> Range<usize> {
        let start = self.outlines.halos.places(halo..halo).start;
        let own = &self.outlines.candidates[halo][candidate].places;
        start + own.start..start + own.end
    }

    /// Adds `places`, but with what each trial has left over instead of its candidate's run. `next` is the first
    /// candidate that may lie inside them.
    fn list_free(&self, halo: usize, mut places: Range<usize>, mut next: usize, pieces: &mut Pieces) {
        let candidates = &self.outlines.candidates[halo];
        let mut add = |piece: Range<usize>| pieces.extend((!piece.is_empty()).then_some(piece));
        while next < candidates.len() && self.places_of(halo, next).start < places.end {
            let Some(left_over) = self.standings[self.firsts[halo] + next].left_over.clone() else {
                next += 1;
                continue;
            };
            let (inner, end) = (self.places_of(halo, next), candidates[next].places.end);
            add(places.start..inner.start);
            add(left_over);
            places.start = inner.end;
            next += candidates[next..].partition_point(|later| later.places.start < end);
        }
        add(places);
    }

    fn pass_on(&mut self, halo: usize, done: usize) {
        let Some(parent) = self.outlines.candidates[halo][done].parent else { return };
        let waiting = &mut self.standings[self.firsts[halo] + parent].waiting;
        *waiting -= 1;
        self.ready.extend((*waiting == 0).then_some([halo, parent]));
    }
}
