//! Prints the report.

use std::io::Write;

/// Line by line, so that a device that hangs still leaves a report. A closed pipe must not stop the check.
pub fn say(line: impl std::fmt::Display) {
    drop(writeln!(std::io::stdout(), "{line}"));
}
