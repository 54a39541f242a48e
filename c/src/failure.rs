//! Errors as a code and a message. Panics and warnings end up there too, and nothing is printed.

use std::cell::OnceCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, Once};

use log::{LevelFilter, Log, Metadata, Record};
use matchmaker::{ErrorKind, Ranks};

pub const INVALID: i32 = 1;
const IO: i32 = 2;
pub const OUT_OF_MEMORY: i32 = 3;
const DEVICE: i32 = 4;
pub const UNSUPPORTED: i32 = 5;
const BUG: i32 = 6;

pub struct Failure {
    pub code: i32,
    pub message: String,
}

pub type Outcome<T> = Result<T, Failure>;

pub fn invalid(message: impl Into<String>) -> Failure {
    Failure { code: INVALID, message: message.into() }
}

impl Failure {
    pub fn is_of_device(&self) -> bool {
        self.code == DEVICE
    }
}

impl From<matchmaker::Error> for Failure {
    fn from(error: matchmaker::Error) -> Self {
        let code = match error.kind() {
            ErrorKind::Io | ErrorKind::NotFound => IO,
            ErrorKind::OutOfMemory => OUT_OF_MEMORY,
            ErrorKind::Device | ErrorKind::WrongAnswer => DEVICE,
            ErrorKind::MissingFeature => UNSUPPORTED,
            _ => INVALID,
        };
        Self { code, message: error.to_string() }
    }
}

/// Fails on all the ranks if it failed on any, so that none is left waiting.
pub fn agreed<T>(ranks: &Ranks, outcome: Outcome<T>) -> Outcome<T> {
    let encoded = |Failure { code, message }: &Failure| format!("{code}rank {}: {message}", ranks.rank());
    match ranks.first_message(outcome.as_ref().err().map(encoded)) {
        Some(text) if ranks.size() > 1 => {
            Err(Failure { code: text[..1].parse().unwrap_or(BUG), message: text[1..].into() })
        }
        _ => outcome,
    }
}

/// Keeps a panic from the caller.
pub fn contained<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    static SILENCED: Once = Once::new();
    // The library has its own copies of these two, so a caller that is written in Rust keeps its own.
    SILENCED.call_once(|| {
        std::panic::set_hook(Box::new(|_| {}));
        drop(log::set_logger(&Collector).map(|()| log::set_max_level(LevelFilter::Warn)));
    });
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Failure { code: BUG, message: format!("matchmaker met a bug ({}); please report it", cause.unwrap_or("")) })
    })
}

/// Those of one finder's threads.
#[derive(Clone, Default)]
pub struct Warnings(Arc<Mutex<Vec<String>>>);

thread_local! {
    static WARNINGS: OnceCell<Warnings> = const { OnceCell::new() };
}

impl Warnings {
    /// For the rest of the present thread's life.
    pub fn listen(&self) {
        WARNINGS.with(|own| drop(own.set(self.clone())));
    }

    pub fn take(&self) -> String {
        self.0.lock().map(|mut lines| std::mem::take(&mut *lines).join("\n")).unwrap_or_default()
    }
}

struct Collector;

impl Log for Collector {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target().starts_with("matchmaker")
    }

    fn log(&self, record: &Record<'_>) {
        if self.enabled(record.metadata()) {
            WARNINGS.with(|own| own.get()?.0.lock().ok().map(|mut lines| lines.push(record.args().to_string())));
        }
    }

    fn flush(&self) {}
}
