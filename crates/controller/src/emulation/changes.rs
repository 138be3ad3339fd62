//! Changes to a running lab, whether scheduled or asked for.

use std::time::Duration;

use anyhow::Result;
use cachebed_rpc::keeper::{InterceptRequest, SignalRequest};
use cachebed_rpc::node::order::Kind as Order;
use cachebed_spec::{Change, NodeAction, NodeState};
use cachebed_units::{NodeId, Seed};
use futures::future::try_join_all;
use rustix::process::Signal;

use super::Lab;
use super::keepers::json;
use super::lab::plain;

pub(crate) const LONGEST_FLUSH: Duration = Duration::from_secs(30);

impl Lab<'_> {
    /// `awaits_programs` says whether to wait for an outside program that is started to be ready.
    pub async fn apply(&self, change: &Change, seed: Seed, awaits_programs: bool) -> Result<()> {
        match change {
            Change::Links(links) => {
                let links = json(links)?;
                self.keepers
                    .ask_all(async |keeper| keeper.reshape(links.clone()).await)
                    .await
                    .map(drop)
            }
            Change::Partition(sides) => {
                let sides = json(sides)?;
                self.keepers
                    .ask_all(async |keeper| keeper.partition(sides.clone()).await)
                    .await
                    .map(drop)
            }
            Change::Nodes(nodes, action) => try_join_all(
                nodes.iter().map(|node| self.act(*node, *action, seed, awaits_programs)),
            )
            .await
            .map(drop),
        }
    }

    async fn act(
        &self,
        node: NodeId,
        action: NodeAction,
        seed: Seed,
        awaits_programs: bool,
    ) -> Result<()> {
        match action {
            NodeAction::Pause => self.silence(node, NodeState::Paused, Signal::STOP).await,
            NodeAction::Resume => self.signal(node, NodeState::Running, Signal::CONT).await,
            NodeAction::Kill => self.kill(node).await,
            NodeAction::Start | NodeAction::Restart => {
                self.kill(node).await?;
                self.start_node(node, seed, awaits_programs).await
            }
        }
    }

    async fn kill(&self, node: NodeId) -> Result<()> {
        self.intercept(node, false).await?;
        self.silence(node, NodeState::Killed, Signal::KILL).await?;
        self.roll.until(|| self.roll.with(node, |member| member.exit_status.is_some())).await
    }

    /// A switch takes connections only while it has a process to answer them.
    pub(super) async fn intercept(&self, node: NodeId, is_on: bool) -> Result<()> {
        if self.plan.network.intercepts(node) {
            let request = InterceptRequest { node: node.0, is_on };
            self.keepers.of(node).intercept(request).await.map_err(plain)?;
        }
        Ok(())
    }

    /// The node first hands over what it has measured: the fault is the model's, not the meter's.
    async fn silence(&self, node: NodeId, state: NodeState, signal: Signal) -> Result<()> {
        self.order_and_confirm(&[node], Order::Flush(Default::default()), LONGEST_FLUSH).await?;
        self.signal(node, state, signal).await
    }

    async fn signal(&self, node: NodeId, state: NodeState, signal: Signal) -> Result<()> {
        // A host whose command has finished stays that way.
        self.roll.with(node, |member| {
            member.state = if member.exit_status.is_some() { NodeState::Killed } else { state }
        });
        self.keepers
            .of(node)
            .signal(SignalRequest { node: node.0, signal: signal.as_raw() })
            .await
            .map(drop)
            .map_err(plain)
    }
}
