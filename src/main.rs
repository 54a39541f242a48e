use std::process::ExitCode;

use matchmaker::cli::{Allocator, Cli};

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn main() -> ExitCode {
    Cli::from_arguments().run()
}
