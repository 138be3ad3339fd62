//! The keeper: the first process inside a lab.
//!
//! It builds the network, starts the nodes and relays their control streams, all as the controller
//! asks over gRPC on the keeper's standard streams. When those close it exits, and since it is the
//! first process of a PID namespace, the kernel ends everything else.

mod capture;
mod children;
mod exec;
mod lab;
mod relay;
mod service;
mod stdio;

use std::time::Duration;

use anyhow::Result;
use cachebed_rpc::LARGEST_MESSAGE;
use cachebed_rpc::keeper::keeper_server::KeeperServer;
use futures::{StreamExt, stream};

/// The hidden subcommand that runs [`run`].
pub const KEEPER_COMMAND: &str = "__keeper";
/// The flag that tells it that it is a container's first process.
pub const CONTAINED_FLAG: &str = "--contained";
/// The hidden subcommand that runs a client, proxy or origin.
pub const NODE_COMMAND: &str = "__node";
/// The hidden subcommand that runs [`hold`]; its argument is the node's number.
pub const HOLD_COMMAND: &str = "__hold";

/// Must be called before any thread is started.
pub fn run(is_contained: bool) -> Result<()> {
    cachebed_fabric::isolate(is_contained)?;
    stdio::exit_on_hangup()?;
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let service =
            KeeperServer::new(service::Service::new()?).max_decoding_message_size(LARGEST_MESSAGE);
        let connection = stream::iter([stdio::Stdio::take()]).chain(stream::pending());
        Ok(tonic::transport::Server::builder().serve_with_incoming(service, connection).await?)
    })
}

/// Keeps a container, and so its network namespace, alive while its node is killed and started.
pub fn hold() -> ! {
    loop {
        std::thread::sleep(Duration::MAX);
    }
}
