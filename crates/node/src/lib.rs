//! A client, proxy, origin or switch process: [`cachebed_protocols::Env`] on real sockets, on one thread.

mod agent;
mod clock;
mod datagrams;
mod env;
mod generator;
mod http;
mod ping;
mod reporter;

use cachebed_protocols::Registry;

// For the fuzzer.
#[doc(hidden)]
pub use self::http::{client::fetch_over, server::serve_over};

/// Runs as the node of the network namespace that this process is in, until told to stop.
pub fn run(registry: &Registry) -> anyhow::Result<()> {
    tracing_subscriber::fmt().with_writer(std::io::stderr).with_target(false).init();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    tokio::task::LocalSet::new().block_on(&runtime, agent::attend(registry))
}
