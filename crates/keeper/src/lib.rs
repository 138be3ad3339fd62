//! The keeper: the first process inside a lab.
//!
//! It builds the network, starts the nodes and relays their control streams, all as the controller
//! asks over gRPC on the keeper's standard streams. When those close it exits, and since it is the
//! first process of a PID namespace, the kernel ends everything else.

mod capture;
mod children;
mod exec;
mod lab;
mod launch;
mod relay;
pub mod remote;
mod service;
mod stdio;

use std::net::IpAddr;
use std::time::Duration;

use anyhow::Result;
use cachebed_fabric::Tunnel;
use cachebed_rpc::LARGEST_MESSAGE;
use cachebed_rpc::keeper::keeper_server::KeeperServer;
pub use launch::{last_words, spawn};

/// The hidden subcommand that runs [`run`].
pub const KEEPER_COMMAND: &str = "__keeper";
/// The flag that tells it that it is a container's first process.
pub const CONTAINED_FLAG: &str = "--contained";
/// The hidden subcommand that runs a client, proxy or origin.
pub const NODE_COMMAND: &str = "__node";
/// The hidden subcommand that runs [`hold`]; its argument is the node's number.
pub const HOLD_COMMAND: &str = "__hold";

/// Must be called before any thread is started. Other parts of a split lab reach this one at
/// `tunnel_address`.
pub fn run(is_contained: bool, tunnel_address: Option<IpAddr>) -> Result<()> {
    let tunnel = tunnel_address.map(Tunnel::bind).transpose()?;
    cachebed_fabric::isolate(is_contained)?;
    tunnel.iter().try_for_each(Tunnel::listen)?;
    stdio::exit_on_hangup()?;
    block_on(async {
        let service = KeeperServer::new(service::Service::new(tunnel)?)
            .max_decoding_message_size(LARGEST_MESSAGE);
        Ok(tonic::transport::Server::builder()
            .serve_with_incoming(service, stdio::only_connection())
            .await?)
    })
}

fn block_on(work: impl Future<Output = Result<()>>) -> Result<()> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(work)
}

/// Keeps a container, and so its network namespace, alive while its node is killed and started.
pub fn hold() -> ! {
    loop {
        std::thread::sleep(Duration::MAX);
    }
}
