//! Progress bars on a terminal, and plain timed lines anywhere else.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::logger;
use crate::ground::system::stopwatch::Progress;

/// A batch log hears of a long task this often.
const LOG_INTERVAL: Duration = Duration::from_secs(10);

pub struct Display {
    started: Instant,
    task: Mutex<Task>,
    /// Only in a run over many snapshots.
    snapshots: OnceLock<ProgressBar>,
}

struct Task {
    name: &'static str,
    bar: ProgressBar,
    last_line: Instant,
}

impl Display {
    pub fn new(started: Instant) -> Self {
        Self {
            started,
            task: Mutex::new(Task { name: "", bar: ProgressBar::hidden(), last_line: started }),
            snapshots: OnceLock::new(),
        }
    }

    fn task(&self) -> MutexGuard<'_, Task> {
        self.task.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn line(&self, text: impl std::fmt::Display) {
        log::info!("[{:8.2} s] {text}", self.started.elapsed().as_secs_f64());
    }
}

impl Progress for Display {
    fn begin(&self, name: &'static str, total: u64) {
        let mut bar = ProgressBar::hidden();
        bar.set_length(total);
        let mut task = self.task();
        task.bar.finish_and_clear();
        if !logger::bars().is_hidden() {
            let template =
                if total == 0 { "{spinner} {msg} {elapsed}" } else { "{msg} {wide_bar} {percent}% {elapsed}" };
            let style = ProgressStyle::with_template(template).expect("the template is valid");
            bar = logger::bars().add(bar.with_style(style).with_message(name));
            bar.enable_steady_tick(Duration::from_millis(100));
        } else {
            self.line(name);
        }
        *task = Task { name, bar, last_line: Instant::now() };
    }

    fn begin_snapshot(&self, name: &str, done: usize, total: usize) {
        self.task().bar.finish_and_clear();
        self.line(format_args!("snapshot {} of {total}: {name}", done + 1));
        let bar = self.snapshots.get_or_init(|| {
            let style = ProgressStyle::with_template("snapshots {wide_bar} {pos}/{len} {elapsed}");
            logger::bars().add(ProgressBar::new(total as u64).with_style(style.expect("the template is valid")))
        });
        bar.set_position(done as u64);
    }

    fn advance(&self, amount: u64) {
        let mut task = self.task();
        task.bar.inc(amount);
        if task.bar.is_hidden() && task.last_line.elapsed() > LOG_INTERVAL {
            task.last_line = Instant::now();
            self.line(format_args!(
                "{}: {}%",
                task.name,
                100 * task.bar.position() / task.bar.length().unwrap_or(1).max(1)
            ));
        }
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        self.task().bar.finish_and_clear();
        self.snapshots.get().map(ProgressBar::finish_and_clear);
    }
}
