//! What cachebed runs itself as, inside a lab.

use std::net::{IpAddr, SocketAddr};

use anyhow::Result;
use cachebed_keeper::remote::{gateway, worker};
use cachebed_keeper::{HOLD_COMMAND, KEEPER_COMMAND, NODE_COMMAND};
use cachebed_protocols::Registry;
use clap::Subcommand;

use crate::exit::Exit;
use crate::probe;

#[derive(Subcommand)]
pub(crate) enum Inner {
    #[command(name = KEEPER_COMMAND, hide = true)]
    Keeper {
        #[arg(long)]
        contained: bool,
        #[arg(long)]
        tunnel: Option<IpAddr>,
    },
    /// The name is only for lists of processes.
    #[command(name = NODE_COMMAND, hide = true)]
    Actor { name: String },
    #[command(name = HOLD_COMMAND, hide = true)]
    Hold { node: u32 },
    #[command(name = worker::COMMAND, hide = true)]
    Worker { gateway: SocketAddr },
    #[command(name = gateway::COMMAND, hide = true)]
    Gateway,
    #[command(name = probe::COMMAND, hide = true, subcommand)]
    Probe(probe::Probe),
}

impl Inner {
    pub fn execute(self, registry: &Registry) -> Result<()> {
        // Started through /proc/self/exe, it would be listed as `exe`.
        rustix::thread::set_name(c"cachebed")?;
        cachebed_fabric::raise_descriptor_limit();
        // A lab that went on without one of its tasks would measure something else.
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            report(panic);
            std::process::exit(Exit::MACHINE_FAILED.0.into())
        }));
        match self {
            Self::Keeper { contained, tunnel } => cachebed_keeper::run(contained, tunnel),
            Self::Actor { .. } => cachebed_node::run(registry),
            Self::Hold { .. } => cachebed_keeper::hold(),
            Self::Worker { gateway } => worker::run(gateway),
            Self::Gateway => gateway::run(),
            Self::Probe(probe) => probe.execute(),
        }
    }
}
