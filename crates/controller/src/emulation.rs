//! Trials in real time, on real network namespaces. A [`Hosting`] says where the processes live.

mod changes;
pub mod docker;
mod feeder;
mod keepers;
mod lab;
mod netns;
mod node_log;
mod roll;
pub(crate) mod split;
pub(crate) mod trial;
mod verdict;

use std::rc::Rc;

use anyhow::Result;
use async_trait::async_trait;
use cachebed_fabric::{Backend, Blueprint};
use cachebed_link::Shape;
use cachebed_rpc::keeper::keeper_client::KeeperClient;
use cachebed_spec::{Change, Error, Plan, Role};
use cachebed_units::{LinkId, NodeId, Seed};
pub(crate) use changes::LONGEST_FLUSH;
pub(crate) use keepers::Site;
pub(crate) use lab::{Lab, plain};
pub(crate) use roll::{Roll, describe_exit};
use tonic::transport::Channel;
pub(crate) use trial::with_last_words;

use crate::{Job, Measured, Runtime};

pub(crate) type Keeper = KeeperClient<Channel>;

/// Where a lab's keeper and nodes run.
#[async_trait(?Send)]
pub(crate) trait Hosting {
    /// Starts a keeper on each of the lab's machines. An error here would befall any lab.
    async fn connect(&self) -> Result<Vec<Site>>;

    /// Makes the namespaces that are not the keeper's to make, and returns their nodes.
    async fn make_room(&self, _plan: &Plan) -> Result<Vec<NodeId>> {
        Ok(Vec::new())
    }

    /// Starts a node's process. Its output and its end go to `roll`, unless the keeper relays them.
    async fn launch(
        &self,
        plan: &Plan,
        node: NodeId,
        keeper: &Keeper,
        roll: &Rc<Roll>,
    ) -> Result<()>;

    /// Ends everything, and returns what the keeper had to say for itself.
    async fn close(&self) -> String;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Venue {
    Netns,
    Docker,
}

#[derive(Clone, Copy)]
pub(crate) struct Emulation {
    pub venue: Venue,
    pub forced: Option<Backend>,
}

impl Emulation {
    pub fn hosting(self) -> Rc<dyn Hosting> {
        match self.venue {
            Venue::Netns => Rc::new(netns::Netns::default()),
            Venue::Docker => Rc::new(docker::Containers::new()),
        }
    }

    /// In a live lab any link may be changed later, so none is a bare cable.
    pub fn blueprint(self, plan: &Plan, seed: Seed, is_live: bool) -> Blueprint {
        let mut shaped = vec![is_live; plan.network.links().len()];
        all_shapes(plan).for_each(|(link, shape)| shaped[link.index()] |= !shape.is_plain());
        // An event that changes nothing must still find its link.
        changed_shapes(plan).for_each(|(link, _)| shaped[link.index()] = true);
        Blueprint {
            network: plan.network.clone(),
            shaped,
            routers_only_route: !is_live && !partitions_routers(plan),
            time_scale: plan.time_scale,
            congestion_control: plan.congestion_control.clone(),
            seed,
            part: None,
            backend: self.forced.or(objection(Backend::Netem, plan).map(|_| Backend::Userspace)),
        }
    }
}

fn partitions_routers(plan: &Plan) -> bool {
    let is_router = |node: &NodeId| matches!(plan.network.node(*node).role, Role::Router);
    plan.events.iter().any(|event| {
        matches!(&event.change, Change::Partition(sides) if sides.iter().flatten().any(is_router))
    })
}

fn changed_shapes(plan: &Plan) -> impl Iterator<Item = (LinkId, &Shape)> {
    let changes = plan.events.iter().filter_map(|event| {
        if let Change::Links(links) = &event.change { Some(links) } else { None }
    });
    changes.flatten().flat_map(|(link, shapes)| shapes.iter().map(|shape| (*link, shape)))
}

fn all_shapes(plan: &Plan) -> impl Iterator<Item = (LinkId, &Shape)> {
    let at_first = plan
        .network
        .links()
        .flat_map(|(id, link)| link.shapes.iter().map(move |shape| (id, shape)));
    at_first.chain(changed_shapes(plan))
}

fn objection(backend: Backend, plan: &Plan) -> Option<(LinkId, &'static str)> {
    all_shapes(plan).find_map(|(link, shape)| {
        Some((link, backend.objection_to(&shape.sped_up(plan.time_scale))?))
    })
}

/// Runs `work` on this thread, where it may spawn local tasks.
pub(crate) fn block_on<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    tokio::task::LocalSet::new().block_on(&runtime, work)
}

impl Runtime for Emulation {
    fn name(&self) -> &'static str {
        match self.venue {
            Venue::Netns => "netns",
            Venue::Docker => "docker",
        }
    }

    fn check(&self, plan: &Plan) -> Result<(), Error> {
        if let Some((link, cause)) = self.forced.and_then(|backend| objection(backend, plan)) {
            let name = &plan.network.link(link).name;
            return Err(plan.error_at(
                &format!("links.{name}"),
                format!("link `{name}`: {cause}; use --shaper auto or userspace"),
            ));
        }
        for (name, host) in
            plan.network.nodes().filter_map(|(_, node)| Some((&node.name, node.program()?)))
        {
            let refuse = |cause| {
                Err(plan.error_at(&format!("nodes.{name}"), format!("host `{name}` {cause}")))
            };
            match self.venue {
                Venue::Netns if host.command.is_empty() => {
                    return refuse("has only an `image`, which needs --runtime docker");
                }
                Venue::Docker if host.image.is_none() => {
                    return refuse("needs an `image` to run its command in, under Docker");
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn run(&self, job: &Job<'_>) -> Result<Measured> {
        block_on(trial::run(*self, self.hosting(), job))
    }
}
