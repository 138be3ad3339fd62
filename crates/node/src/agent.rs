//! The node's side of the control stream.

use std::rc::Rc;

use anyhow::{Context, Result, bail};
use cachebed_protocols::{Actor, NodeConfig, Registry, RunningNode};
use cachebed_rpc::node::Signal;
use cachebed_rpc::node::control_client::ControlClient;
use cachebed_rpc::node::order::Kind as Order;
use cachebed_rpc::node::report::Kind as Report;
use cachebed_rpc::{CONTROL_SOCKET, LARGEST_MESSAGE, channel_over};
use cachebed_spec::Role;
use tokio::net::UnixStream;
use tokio::sync::mpsc;
use tokio::task::spawn_local;
use tokio_stream::wrappers::UnboundedReceiverStream;

use crate::clock::Clock;
use crate::datagrams::Datagrams;
use crate::env::SocketEnv;
use crate::generator::Generator;
use crate::http::server;
use crate::reporter::Reporter;

pub(crate) async fn attend(registry: &Registry) -> Result<()> {
    let connection =
        UnixStream::connect(CONTROL_SOCKET).await.context("cannot reach the controller")?;
    let mut control = ControlClient::new(channel_over(connection).await?)
        .max_decoding_message_size(LARGEST_MESSAGE);
    let (reports, outgoing) = mpsc::unbounded_channel();
    reports.send(Report::Hello(Signal {}).into())?;
    let mut orders = control.attend(UnboundedReceiverStream::new(outgoing)).await?.into_inner();
    let mut next_order =
        async || orders.message().await.ok().flatten().and_then(|order| order.kind);

    let Some(Order::Configure(configure)) = next_order().await else { return Ok(()) };
    let config: NodeConfig = serde_json::from_str(&configure.config_json)?;
    let listener = Actor::http_port(&config.role)
        .map(|port| server::listen(port, matches!(config.role, Role::Switch)))
        .transpose()
        .context("cannot listen for HTTP")?;
    let datagrams = Datagrams::bind(configure.lan_interfaces, &config.role);
    let datagrams = Rc::new(datagrams.context("cannot listen for control messages")?);
    tracing::info!("{} {} is ready at {}", config.role.name(), config.name, config.id.address());
    reports.send(Report::Ready(Signal {}).into())?;
    drop(configure.config_json);

    let Some(Order::Start(start)) = next_order().await else { return Ok(()) };
    let clock = Clock::start(&start)?;
    let reporter = Reporter::new(clock.clone(), start.window(), reports);
    let id = config.id;
    let env = SocketEnv::new(&config, clock.clone(), datagrams.clone(), reporter.clone());
    let node = RunningNode::start(config, Rc::new(env), registry)?;
    spawn_local(datagrams.deliver_to(node.clone()));
    listener.map(|listener| spawn_local(server::serve(listener, node.clone())));
    let generator = if let RunningNode::Actor(Actor::Client(client)) = &node {
        Some(Generator::start(client.clone(), clock))
    } else {
        None
    };

    loop {
        match (next_order().await, &generator) {
            (Some(Order::Visits(visits)), Some(generator)) => generator.schedule(visits.unpack(id)),
            (Some(Order::Drain(_)), Some(generator)) => {
                let (generator, reporter) = (generator.clone(), reporter.clone());
                spawn_local(async move {
                    generator.drained().await;
                    reporter.finish();
                });
            }
            (Some(Order::Flush(_)), _) => reporter.finish(),
            (Some(Order::Stop(_)) | None, _) => return Ok(()),
            (Some(_), _) => bail!("the controller sent an order out of turn"),
        }
    }
}
