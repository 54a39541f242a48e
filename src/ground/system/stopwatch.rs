//! Where a run's time goes, and how far it has got.

use std::time::{Duration, Instant};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// All that comes before the particles: the launcher, the snapshot's headers, threads and the GPU.
    Start,
    Read,
    Exchange,
    /// Binning and linking, which the backend times apart.
    Link,
    Attach,
    Reduce,
    Merge,
    Structure,
    Subhalos,
    Write,
}

/// Whoever shows a run's progress.
pub trait Progress: Sync {
    /// `total` is the sum of the coming [`Progress::advance`] calls, or 0 for a task that makes none.
    fn begin(&self, task: &'static str, total: u64);

    fn advance(&self, amount: u64);

    /// In a run over many snapshots: the tasks that follow are those of the one after the first `done`.
    fn begin_snapshot(&self, _name: &str, _done: usize, _total: usize) {}
}

/// Shows nothing.
impl Progress for () {
    fn begin(&self, _: &'static str, _: u64) {}

    fn advance(&self, _: u64) {}
}

pub struct Stopwatch<'a> {
    pub progress: &'a dyn Progress,
    started: Instant,
    spent: [Duration; Stage::Write as usize + 1],
}

impl<'a> Stopwatch<'a> {
    pub fn new(progress: &'a dyn Progress) -> Self {
        Self { progress, started: Instant::now(), spent: Default::default() }
    }

    /// For a run that has been starting since `started`.
    pub fn since(started: Instant, progress: &'a dyn Progress) -> Self {
        let mut stopwatch = Self { started, ..Self::new(progress) };
        stopwatch.spent[Stage::Start as usize] = started.elapsed();
        stopwatch
    }

    /// Does one step of a run, and adds its time to `stage`.
    pub fn step<T>(&mut self, stage: Stage, task: &'static str, work: impl FnOnce() -> T) -> T {
        self.counted_step(stage, task, 0, |_| work())
    }

    /// [`Stopwatch::step`] for work that reports `total` units of progress.
    pub fn counted_step<T>(
        &mut self,
        stage: Stage,
        task: &'static str,
        total: u64,
        work: impl FnOnce(&dyn Progress) -> T,
    ) -> T {
        self.progress.begin(task, total);
        let start = Instant::now();
        let result = work(self.progress);
        self.spent[stage as usize] += start.elapsed();
        result
    }

    pub fn spent(&self, stage: Stage) -> Duration {
        self.spent[stage as usize]
    }

    /// Each stage's name and time, and last the total so far. `bin` is the part of linking that the backend spent on binning.
    pub fn stages(&self, bin: Duration) -> Vec<(&'static str, Duration)> {
        let spent = |stage| self.spent(stage);
        vec![
            ("start", spent(Stage::Start)),
            ("read", spent(Stage::Read)),
            ("exchange", spent(Stage::Exchange)),
            ("bin", bin),
            ("link", spent(Stage::Link).saturating_sub(bin)),
            ("attach", spent(Stage::Attach)),
            ("reduce", spent(Stage::Reduce)),
            ("merge", spent(Stage::Merge)),
            ("structure", spent(Stage::Structure)),
            ("subhalos", spent(Stage::Subhalos)),
            ("write", spent(Stage::Write)),
            ("total", self.started.elapsed()),
        ]
    }
}
