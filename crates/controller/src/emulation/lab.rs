//! A lab that is up: its keepers, its clock and its nodes.

use std::cell::OnceCell;
use std::rc::Rc;
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use cachebed_fabric::{Blueprint, Reading};
use cachebed_metrics::Window;
use cachebed_protocols::{Briefer, Registry};
use cachebed_rpc::keeper::{BuildReply, PortRequest};
use cachebed_rpc::node::order::Kind as Order;
use cachebed_rpc::node::{Configure, Start};
use cachebed_spec::{NodeState, Plan, Readiness};
use cachebed_units::{NodeId, Seed, Span, Time};
use futures::{StreamExt, TryStreamExt, stream};
use tokio::time::{Instant, timeout};
use tonic::Status;

use super::keepers::Keepers;
use super::roll::describe_exit;
use super::{Hosting, Roll};

/// How many nodes start at once.
const PACE: usize = 16;
const LONGEST_START: Duration = Duration::from_secs(60);

/// The keeper's own words, without gRPC's wrapping.
pub(crate) fn plain(status: Status) -> anyhow::Error {
    anyhow!("{}", status.message())
}

pub(crate) struct Lab<'a> {
    pub plan: &'a Plan,
    pub window: Window,
    pub keepers: Keepers,
    pub roll: Rc<Roll>,
    hosting: Rc<dyn Hosting>,
    briefer: Briefer,
    /// Once the trial has begun: model time zero, for each part's nodes and for the controller.
    start: OnceCell<(Vec<Start>, Instant)>,
}

impl<'a> Lab<'a> {
    /// Starts the keepers, and listens to them.
    pub async fn connect(
        hosting: Rc<dyn Hosting>,
        plan: &'a Plan,
        registry: &Registry,
        window: Window,
        roll: Rc<Roll>,
    ) -> Result<Self> {
        let keepers = Keepers::listen(hosting.connect().await?, plan, &roll).await?;
        Ok(Self {
            plan,
            window,
            keepers,
            roll,
            hosting,
            briefer: Briefer::new(registry, plan)?,
            start: OnceCell::new(),
        })
    }

    /// Builds the network, and returns once every node is ready.
    pub async fn build(&self, blueprint: &Blueprint) -> Result<BuildReply> {
        let held_nodes = self.hosting.make_room(self.plan).await?;
        let built = self.keepers.build(self.plan, blueprint, &held_nodes).await?;
        let starts = stream::iter(self.plan.network.built_in_nodes())
            .map(|node| self.start_node(node, blueprint.seed, true));
        starts.buffer_unordered(PACE).try_collect::<()>().await?;
        // All at once, since one program's readiness may depend on another's.
        let programs = self.plan.network.select(|node| node.program().is_some());
        futures::future::try_join_all(
            programs.into_iter().map(|node| self.start_node(node, blueprint.seed, true)),
        )
        .await?;
        Ok(built)
    }

    /// Starts the node's process. One of ours is then configured, and joins a trial that has begun.
    pub async fn start_node(&self, node: NodeId, seed: Seed, awaits_program: bool) -> Result<()> {
        let log_position = self.roll.with(node, |member| {
            (member.state, member.exit_status, member.has_dialled, member.is_ready) =
                (NodeState::Running, None, false, false);
            member.log.position()
        });
        let launched =
            self.hosting.launch(self.plan, node, &self.keepers.of(node), &self.roll).await;
        launched.inspect_err(|_| {
            self.roll.with(node, |member| {
                (member.state, member.exit_status) = (NodeState::Killed, Some(127))
            })
        })?;
        let program = self.plan.network.node(node).program();
        let ready = async {
            match program {
                Some(host) if awaits_program => {
                    self.await_program(node, &host.ready, log_position).await
                }
                Some(_) => Ok(()),
                None => self.configure(node, seed).await,
            }
        };
        let limit = program.map_or(LONGEST_START, |host| host.ready.timeout.into());
        let exit_status = || self.roll.with(node, |member| member.exit_status);
        tokio::select! {
            biased;
            ready = timeout(limit, ready) => ready.map_err(|_| anyhow!(self.roll.complaint(node, &format!("was not ready within {}", Span::from(limit)))))?,
            ended = self.roll.until(|| exit_status().is_some()) => {
                ended?;
                bail!(self.roll.complaint(node, &format!("ended {} before it was ready", describe_exit(exit_status().unwrap_or(0)))))
            }
        }
    }

    async fn configure(&self, node: NodeId, seed: Seed) -> Result<()> {
        self.roll.until(|| self.roll.with(node, |member| member.has_dialled)).await?;
        let config_json =
            serde_json::to_string(&self.briefer.config(node, seed, self.window.start.elapsed()))?;
        let lan_interfaces = cachebed_fabric::lan_interfaces(&self.plan.network, node);
        self.order(node, Order::Configure(Configure { config_json, lan_interfaces })).await;
        self.roll.until(|| self.roll.with(node, |member| member.is_ready)).await?;
        self.intercept(node, true).await?;
        self.admit(node).await;
        Ok(())
    }

    async fn await_program(
        &self,
        node: NodeId,
        ready: &Readiness,
        log_position: usize,
    ) -> Result<()> {
        if let Some(text) = &ready.log {
            self.roll
                .until(|| self.roll.with(node, |member| member.log.has_since(log_position, text)))
                .await?;
        }
        if let Some(port) = ready.port {
            self.keepers
                .of(node)
                .await_port(PortRequest { node: node.0, port: port.into() })
                .await
                .map_err(plain)?;
        }
        Ok(())
    }

    /// Gives all nodes one instant at which model time is zero: so far ahead that all hear of it
    /// in time, unless the lab is live and has no schedule to keep.
    pub async fn begin(&self, is_live: bool) -> Result<()> {
        let nodes = self.plan.network.built_in_nodes();
        let lead = Span::from_millis(100) + Span::from_micros(500) * nodes.len() as u64;
        let (clocks, zero) = self.keepers.begin(if is_live { Span::ZERO } else { lead }).await?;
        let starts = clocks.iter().map(|clock| Start {
            monotonic_ns: clock.monotonic_ns,
            unix_ns: clock.unix_ns,
            time_scale: self.plan.time_scale,
            window_start_ns: self.window.start.as_nanos(),
            window_end_ns: self.window.end.as_nanos(),
            interval_ns: self.window.interval.as_nanos(),
        });
        self.start.get_or_init(|| (starts.collect(), zero));
        for node in nodes {
            self.admit(node).await;
        }
        Ok(())
    }

    /// Tells the node of the start, if the trial has begun.
    async fn admit(&self, node: NodeId) {
        if let Some((starts, _)) = self.start.get() {
            self.order(node, Order::Start(starts[self.keepers.home_of(node).0])).await;
        }
    }

    /// Model time; zero until the trial begins.
    pub fn now(&self) -> Time {
        Time::ZERO
            + self.start.get().map_or(Span::ZERO, |(_, zero)| {
                Span::from(zero.elapsed()).mul_f64(self.plan.time_scale)
            })
    }

    /// The model time that passes in a real `span`.
    pub fn in_model_time(&self, span: Duration) -> Span {
        Span::from(span).mul_f64(self.plan.time_scale)
    }

    pub async fn sleep_until(&self, time: Time) {
        if let Some((_, zero)) = self.start.get() {
            tokio::time::sleep_until(
                *zero + Duration::from(time.elapsed().mul_f64(1.0 / self.plan.time_scale)),
            )
            .await;
        }
    }

    pub async fn order(&self, node: NodeId, order: Order) {
        self.keepers.order(node, order).await;
    }

    /// Gives an order to those of `nodes` that are ours and running, and waits up to `limit` for
    /// them to confirm it.
    pub async fn order_and_confirm(
        &self,
        nodes: &[NodeId],
        order: Order,
        limit: Duration,
    ) -> Result<()> {
        let is_listening = |node: &&NodeId| {
            self.roll.with(**node, |member| member.state == NodeState::Running && member.is_ready)
        };
        let mut pending: Vec<NodeId> = nodes.iter().filter(is_listening).copied().collect();
        for node in &pending {
            self.roll.with(*node, |member| member.owed += 1);
            self.order(*node, order.clone()).await;
        }
        let confirmed = self.roll.until(|| {
            while pending.pop_if(|node| self.roll.with(*node, |member| member.owed == 0)).is_some()
            {
            }
            pending.is_empty()
        });
        match timeout(limit, confirmed).await {
            Ok(confirmed) => confirmed,
            Err(_) => pending.last().map_or(Ok(()), |node| {
                Err(anyhow!(self.roll.complaint(*node, "stopped answering")))
            }),
        }
    }

    /// The counters of a lab that is not split.
    pub async fn read(&self) -> Result<Reading> {
        Ok(self.keepers.read().await?.swap_remove(0))
    }
}
