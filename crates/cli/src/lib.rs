//! cachebed, a network emulation testbed for cooperative web caching.

mod arguments;
mod commands;
mod exit;
mod output;
mod probe;
mod signals;

use std::process::ExitCode;

pub use cachebed_protocols::Registry;
use clap::Parser;

/// The whole command line, with the protocols of `registry`.
///
/// It must be the first thing that a program does: a lab's processes are this program, run again.
pub fn main(registry: &Registry) -> ExitCode {
    let exit = commands::Cli::parse().command.execute(registry).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        exit::Exit::because_of(&error)
    });
    ExitCode::from(exit.0)
}
