//! The subcommands, a module each.

mod agree;
mod check;
mod clean;
mod doctor;
mod inner;
mod live;
mod protocols;
mod report;
mod run;
mod trace;

use anyhow::Result;
use cachebed_protocols::Registry;
use clap::{Parser, Subcommand};

use crate::exit::Exit;

/// A network emulation testbed for cooperative web caching
#[derive(Parser)]
#[command(name = "cachebed", version)]
#[command(
    after_help = "Exit status: 0 done; 1 an expect line failed; 2 bad input; 3 the machine or a node failed; 130 interrupted."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    Run(run::Run),
    Check(check::Check),
    Report(report::Report),
    Agree(agree::Agree),
    Trace(trace::Trace),
    Up(live::Up),
    Status(live::Status),
    Exec(live::Exec),
    Shell(live::Shell),
    Link(live::Link),
    Node(live::Node),
    Capture(live::Capture),
    Down(live::Down),
    Protocols(protocols::Protocols),
    Doctor(doctor::Doctor),
    Clean(clean::Clean),
    #[command(flatten)]
    Inner(inner::Inner),
}

impl Command {
    pub fn execute(self, registry: &Registry) -> Result<Exit> {
        match self {
            Self::Run(run) => return run.execute(registry),
            Self::Report(report) => return report.execute(registry),
            Self::Agree(agree) => return agree.execute(registry),
            Self::Trace(trace) => return trace.execute(registry),
            Self::Up(up) => return up.execute(registry),
            Self::Exec(exec) => return exec.execute(),
            Self::Shell(shell) => return shell.execute(),
            Self::Doctor(doctor) => return doctor.execute(registry),
            Self::Check(check) => check.execute(registry),
            Self::Status(status) => status.execute(),
            Self::Link(link) => link.execute(),
            Self::Node(node) => node.execute(),
            Self::Capture(capture) => capture.execute(),
            Self::Down(down) => down.execute(),
            Self::Protocols(protocols) => protocols.execute(registry),
            Self::Clean(clean) => clean.execute(),
            Self::Inner(inner) => inner.execute(registry),
        }
        .map(|()| Exit::DONE)
    }
}
