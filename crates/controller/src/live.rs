//! Live labs: a controller that stays up, and serves `proto/cachebed/lab.proto`.

mod service;
mod sockets;
mod steward;

use std::rc::Rc;

use anyhow::Result;
use cachebed_metrics::{Collector, Window};
use cachebed_protocols::Registry;
use cachebed_rpc::LARGEST_MESSAGE;
use cachebed_rpc::lab::v1::lab_server::LabServer;
use cachebed_spec::{Error, Plan};
use cachebed_units::Span;
use futures::TryStreamExt;
pub use sockets::{LabClient, connect, list, remove_dead_sockets, socket_path};
use tokio::sync::{mpsc, oneshot};
use tokio_stream::wrappers::UnixListenerStream;

use self::service::Service;
use self::sockets::Claim;
use self::steward::Steward;
use crate::emulation::{Lab, Roll, block_on, with_last_words};
use crate::{Interrupt, Runtime, RuntimeKind, ShaperChoice};

/// Longer than any lab lives.
const LIFETIME: Span = Span::from_secs(50 * 365 * 86_400);

pub struct LiveLab<'a> {
    pub name: &'a str,
    pub plan: &'a Plan,
    pub registry: &'a Registry,
    pub runtime: RuntimeKind,
    pub shaper: ShaperChoice,
}

impl LiveLab<'_> {
    /// Brings the lab up, calls `ready`, and serves it until it is taken down or interrupted.
    /// `ready` says whether anyone is still waiting for the lab.
    pub fn serve(&self, interrupt: &Interrupt, ready: impl FnOnce() -> bool) -> Result<()> {
        let emulation = self.runtime.emulation(self.shaper).ok_or_else(|| {
            Error::new(
                "a live lab needs a real network on this machine: use --runtime netns or docker",
            )
        })?;
        emulation.check(self.plan)?;
        let (claim, listener) = Claim::make(self.name)?;
        block_on(async {
            let (hosting, network) = (emulation.hosting(), &self.plan.network);
            let window = Window::new(Span::ZERO, LIFETIME, self.plan.time_scale);
            let roll = Rc::new(Roll::new(
                network.clone(),
                Collector::new(window, network.nodes().len()),
                true,
            ));
            let (stop_serving, stopped) = oneshot::channel::<()>();
            let mut server = None;
            let life = async {
                let lab =
                    Lab::connect(hosting.clone(), self.plan, self.registry, window, roll).await?;
                let shaper =
                    lab.build(&emulation.blueprint(self.plan, self.plan.seed, true)).await?.shaper;
                lab.begin(true).await?;
                let (errands, inbox) = mpsc::channel(16);
                let service = LabServer::new(Service { keeper: lab.keepers.only(), errands })
                    .max_decoding_message_size(LARGEST_MESSAGE);
                let callers =
                    UnixListenerStream::new(tokio::net::UnixListener::from_std(listener)?);
                let owners =
                    callers.try_filter(|caller| std::future::ready(sockets::is_owner(caller)));
                let serving = tonic::transport::Server::builder().serve_with_incoming_shutdown(
                    service,
                    owners,
                    async { drop(stopped.await) },
                );
                server = Some(tokio::spawn(serving));
                if !ready() {
                    return Ok(None);
                }
                Steward::new(&lab, self.name, emulation.name(), shaper).attend(inbox).await
            };
            let ended = interrupt.run_until_cancelled(life).await.transpose();
            let last_words = hosting.close().await;
            drop(claim);
            // Whoever asked for the end is told only now that nothing is left.
            let ended = ended.map(drop).map_err(|error| with_last_words(error, &last_words));
            drop(stop_serving);
            if let Some(server) = server {
                let _ = tokio::time::timeout(std::time::Duration::from_secs(2), server).await;
            }
            ended
        })
    }
}
