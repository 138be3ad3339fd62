//! A lab's keepers: one, or one on each machine that the lab is split over.

mod underlay;

use std::cell::OnceCell;
use std::rc::Rc;

use anyhow::{Context, Result, anyhow};
use cachebed_fabric::{Blueprint, Part, PartId, Reading};
use cachebed_metrics::CutLink;
use cachebed_rpc::LARGEST_MESSAGE;
use cachebed_rpc::keeper::begin_request::Start;
use cachebed_rpc::keeper::{
    BeginReply, BeginRequest, BuildReply, BuildRequest, Json, NodeOrder, Nothing,
};
use cachebed_rpc::node::order::Kind as Order;
use cachebed_spec::Plan;
use cachebed_units::{NodeId, Span, Time};
use futures::future::try_join_all;
use tokio::sync::mpsc;
use tokio::time::Instant;
use tokio_stream::wrappers::ReceiverStream;
use tonic::transport::Channel;
use tonic::{Response, Status};

use self::underlay::Underlay;
use super::lab::plain;
use super::{Keeper, Roll, split};

/// For the start to reach other machines in time.
const REMOTE_LEAD: Span = Span::from_millis(400);

/// The way to a keeper that has been started.
pub(crate) struct Site {
    pub channel: Channel,
    /// The name of its machine, unless that is this one.
    pub worker: Option<String>,
}

impl Site {
    pub fn here(channel: Channel) -> Vec<Self> {
        vec![Self { channel, worker: None }]
    }
}

struct Post {
    keeper: Keeper,
    orders: mpsc::Sender<NodeOrder>,
    worker: Option<String>,
}

impl Post {
    async fn listen(Site { channel, worker }: Site, roll: Rc<Roll>) -> Result<Self> {
        let mut keeper = Keeper::new(channel).max_decoding_message_size(LARGEST_MESSAGE);
        let (orders, outgoing) = mpsc::channel(64);
        let mut news = keeper
            .relay(ReceiverStream::new(outgoing))
            .await
            .map_err(|_| anyhow!("the lab did not start"))?
            .into_inner();
        tokio::task::spawn_local(async move {
            while let Ok(Some(news)) = news.message().await {
                news.kind.into_iter().for_each(|kind| roll.hear(NodeId(news.node), kind));
            }
            roll.fail("the lab's first process ended unasked".into());
        });
        Ok(Self { keeper, orders, worker })
    }

    /// An error names the worker.
    async fn ask<T>(
        &self,
        call: impl AsyncFnOnce(&mut Keeper) -> Result<Response<T>, Status>,
    ) -> Result<T> {
        let answer = call(&mut self.keeper.clone()).await.map(Response::into_inner).map_err(plain);
        match &self.worker {
            Some(worker) => answer.with_context(|| format!("on worker `{worker}`")),
            None => answer,
        }
    }
}

pub(crate) struct Keepers {
    /// By part.
    posts: Vec<Post>,
    /// By node.
    homes: Vec<PartId>,
    /// Once a split lab is built.
    underlay: OnceCell<Underlay>,
}

impl Keepers {
    /// Divides the lab among `sites`, and passes on to `roll` what their keepers tell.
    pub async fn listen(sites: Vec<Site>, plan: &Plan, roll: &Rc<Roll>) -> Result<Self> {
        let homes = split::divide(plan, sites.len())?;
        let posts = sites.into_iter().map(|site| Post::listen(site, roll.clone()));
        Ok(Self { posts: try_join_all(posts).await?, homes, underlay: OnceCell::new() })
    }

    pub fn home_of(&self, node: NodeId) -> PartId {
        self.homes[node.index()]
    }

    pub fn of(&self, node: NodeId) -> Keeper {
        self.posts[self.home_of(node).0].keeper.clone()
    }

    /// The keeper of a lab that is not split.
    pub fn only(&self) -> Keeper {
        self.posts[0].keeper.clone()
    }

    /// By part; empty if the lab is on this machine.
    pub fn workers(&self) -> impl Iterator<Item = &str> {
        self.posts.iter().filter_map(|post| post.worker.as_deref())
    }

    pub fn cut_links(&self) -> Vec<CutLink> {
        self.underlay.get().map_or(Vec::new(), |underlay| underlay.cut_links.clone())
    }

    pub async fn order(&self, node: NodeId, order: Order) {
        let order = NodeOrder { node: node.0, order: Some(order.into()) };
        // If the keeper has gone, the roll knows.
        let _ = self.posts[self.home_of(node).0].orders.send(order).await;
    }

    /// Makes one call to every keeper at once, and gives the answers by part.
    pub async fn ask_all<T>(
        &self,
        call: impl AsyncFn(&mut Keeper) -> Result<Response<T>, Status>,
    ) -> Result<Vec<T>> {
        try_join_all(self.posts.iter().map(|post| post.ask(&call))).await
    }

    pub async fn build(
        &self,
        plan: &Plan,
        whole: &Blueprint,
        held_nodes: &[NodeId],
    ) -> Result<BuildReply> {
        if self.posts.len() > 1 {
            let surveyed = Underlay::survey(self, plan).await?;
            self.underlay.get_or_init(|| surveyed);
        }
        let build = async |(post, own): (&Post, PartId)| {
            let peers = self.underlay.get().map(|underlay| underlay.peers_of(own));
            let part = peers.map(|peers| Part { own, homes: self.homes.clone(), peers });
            let request = BuildRequest {
                blueprint_json: serde_json::to_string(&Blueprint { part, ..whole.clone() })?,
                held_nodes: held_nodes.iter().map(|node| node.0).collect(),
            };
            post.ask(async |keeper| keeper.build(request).await).await
        };
        let built = try_join_all(self.posts.iter().zip((0..).map(PartId)).map(build)).await?;
        let each_once = |field: fn(&BuildReply) -> &str| {
            let values: std::collections::BTreeSet<_> = built.iter().map(field).collect();
            Vec::from_iter(values).join(", ")
        };
        Ok(BuildReply {
            shaper: each_once(|reply| &reply.shaper),
            kernel: each_once(|reply| &reply.kernel),
        })
    }

    /// Fixes one instant, at least `lead` ahead. Gives it on each part's clock, and on this
    /// process's. All parts get the first one's date, so that their HTTP headers agree.
    pub async fn begin(&self, lead: Span) -> Result<(Vec<BeginReply>, Instant)> {
        let begin = async |post: &Post, start| {
            post.ask(async |keeper| keeper.begin(BeginRequest { start: Some(start) }).await).await
        };
        let is_remote = self.workers().next().is_some();
        let lead = lead + if is_remote { REMOTE_LEAD } else { Span::ZERO };
        let clocks = match self.underlay.get() {
            Some(underlay) => underlay.compare_clocks(self).await?,
            None => Vec::new(),
        };
        let asked = Instant::now();
        let first = begin(&self.posts[0], Start::LeadNs(lead.as_nanos())).await?;
        // Ahead of a worker by the way there, so that events arrive on time.
        let here = if is_remote { asked } else { Instant::now() } + std::time::Duration::from(lead);
        let others = self.posts[1..].iter().zip(clocks).map(async |(post, clock)| {
            let monotonic_ns =
                clock.on_other_clock(Time::from_nanos(first.monotonic_ns)).as_nanos();
            begin(post, Start::MonotonicNs(monotonic_ns)).await?;
            anyhow::Ok(BeginReply { monotonic_ns, ..first })
        });
        Ok(([vec![first], try_join_all(others).await?].concat(), here))
    }

    /// By part.
    pub async fn read(&self) -> Result<Vec<Reading>> {
        self.ask_all(async |keeper| keeper.read(Nothing {}).await)
            .await?
            .iter()
            .map(parse)
            .collect()
    }
}

pub(super) fn json(value: &impl serde::Serialize) -> Result<Json> {
    Ok(Json { text: serde_json::to_string(value)? })
}

fn parse<T: serde::de::DeserializeOwned>(reply: &Json) -> Result<T> {
    serde_json::from_str(&reply.text).context("the keeper sent a malformed answer")
}
