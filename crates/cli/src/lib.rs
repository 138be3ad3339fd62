//! cachebed, a network emulation testbed for cooperative web caching.
//!
//! To add a protocol, implement [`Definition`] and [`Protocol`], and hand [`main`] a [`Registry`]
//! that has it. The other items here are what those two traits need.

mod arguments;
mod commands;
mod exit;
mod output;
mod probe;
mod signals;

use std::process::ExitCode;

pub use async_trait::async_trait;
pub use bytes::Bytes;
pub use cachebed_metrics::counter;
pub use cachebed_protocols::{
    Actor, Address, Client, Context, Definition, Eviction, FetchError, Fetched, Origin, Protocol,
    Proxy, Registry, Request, Response, Server, StatusCode, Store, Survey, Switch, Url,
};
pub use cachebed_spec::{Error, Node, Role};
pub use cachebed_units::{ByteSize, NodeId, Share, Span, Time};
use clap::Parser;

/// The whole command line, with the protocols of `registry`.
///
/// It must be the first thing that a program does: a lab's processes are this program, run again.
pub fn main(registry: &Registry) -> ExitCode {
    let exit = commands::Cli::parse().command.execute(registry).unwrap_or_else(|error| {
        output::tell(format!("error: {error:#}"));
        exit::Exit::because_of(&error)
    });
    ExitCode::from(exit.0)
}
