//! Carries the library's messages to the thread that called it, which hands them to Python's `logging`.
//!
//! So no working thread ever needs the interpreter.

use std::cell::OnceCell;

use log::{Level, LevelFilter, Log, Metadata, Record};
use pyo3::prelude::*;

pub struct Message {
    level: Level,
    text: String,
}

type Listener = Box<dyn Fn(Message)>;

thread_local! {
    static LISTENER: OnceCell<Listener> = const { OnceCell::new() };
}

struct Relay;

impl Log for Relay {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target().starts_with("matchmaker") || metadata.target().starts_with("_native")
    }

    fn log(&self, record: &Record<'_>) {
        if self.enabled(record.metadata()) {
            let message = Message { level: record.level(), text: record.args().to_string() };
            LISTENER.with(|listener| listener.get().map(|listener| listener(message)));
        }
    }

    fn flush(&self) {}
}

/// Not done on import, since the command has a logger of its own.
pub fn install() {
    if log::set_logger(&Relay).is_ok() {
        log::set_max_level(LevelFilter::Info);
    }
}

/// Says where the present thread's messages go, for the rest of its life.
pub fn listen(listener: impl Fn(Message) + 'static) {
    LISTENER.with(|cell| drop(cell.set(Box::new(listener))));
}

impl Message {
    pub fn emit(self, py: Python<'_>) -> PyResult<()> {
        let method = match self.level {
            Level::Error => "error",
            Level::Warn => "warning",
            Level::Info => "info",
            Level::Debug | Level::Trace => "debug",
        };
        let logger = py.import("logging")?.call_method1("getLogger", ("matchmaker",))?;
        let printable =
            |letter: char| if letter.is_control() { letter.escape_debug().to_string() } else { letter.into() };
        logger.call_method1(method, ("%s", self.text.chars().map(printable).collect::<String>())).map(drop)
    }
}
