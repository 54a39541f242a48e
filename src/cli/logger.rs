//! Messages on standard error, kept clear of any progress bar.

use std::io::Write;
use std::sync::LazyLock;

use indicatif::MultiProgress;
use log::{Level, LevelFilter, Log, Metadata, Record};

use super::last_resort;
use crate::Error;
use crate::ground::text::printable;

struct Logger;

pub fn install() {
    if log::set_logger(&Logger).is_ok() {
        log::set_max_level(LevelFilter::Info);
    }
}

/// Where progress bars are drawn. It is hidden unless standard error is a terminal.
pub fn bars() -> &'static MultiProgress {
    static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);
    &BARS
}

pub fn report(error: &Error) {
    let reworded = last_resort::reworded_if_out_of_memory(error);
    print(&format!("error: {}", reworded.as_ref().unwrap_or(error)));
}

/// In one write, so that lines of several processes do not mix. There is no one to tell if it fails.
fn print(text: &str) {
    let line = printable(text) + "\n";
    bars().suspend(|| drop(std::io::stderr().write_all(line.as_bytes())));
}

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target().starts_with("matchmaker")
    }

    fn log(&self, record: &Record<'_>) {
        if self.enabled(record.metadata()) {
            print(&format!("{}{}", if record.level() == Level::Warn { "warning: " } else { "" }, record.args()));
        }
    }

    fn flush(&self) {}
}
