//! Carries out a live lab's requests, one at a time.

use std::convert::Infallible;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use anyhow::Result;
use cachebed_fabric::Backend;
use cachebed_link::Shape;
use cachebed_rpc::lab::v1::change_node_request::Action;
use cachebed_rpc::lab::v1::{
    ChangeLinkRequest, ChangeNodeRequest, ChangeReply, DirectionStatus, LinkStatus, NodeStatus,
    StatusReply,
};
use cachebed_rpc::node::order::Kind as Order;
use cachebed_spec::tree::Setting;
use cachebed_spec::{Change, Error, Node, NodeAction, change_shapes};
use cachebed_units::NodeId;
use tokio::sync::{mpsc, oneshot};

use crate::emulation::{LONGEST_FLUSH, Lab, describe_exit};

pub(super) type Reply<T> = oneshot::Sender<Result<T>>;
/// Dropped when the lab is gone.
pub(super) type Farewell = oneshot::Sender<Infallible>;

pub(super) enum Errand {
    Status(Reply<StatusReply>),
    Link(ChangeLinkRequest, Reply<ChangeReply>),
    Node(ChangeNodeRequest, Reply<ChangeReply>),
    Down(Farewell),
}

pub(super) struct Steward<'a> {
    lab: &'a Lab<'a>,
    identity: StatusReply,
    /// By link, as they are now.
    shapes: Vec<[Shape; 2]>,
}

impl<'a> Steward<'a> {
    pub fn new(lab: &'a Lab<'a>, name: &str, runtime: &str, shaper: String) -> Self {
        let identity = StatusReply {
            name: name.to_owned(),
            runtime: runtime.to_owned(),
            shaper,
            ..StatusReply::default()
        };
        Self {
            lab,
            identity,
            shapes: lab.plan.network.links().map(|(_, link)| link.shapes.clone()).collect(),
        }
    }

    /// Until the lab is asked to go down, or fails.
    pub async fn attend(mut self, mut inbox: mpsc::Receiver<Errand>) -> Result<Option<Farewell>> {
        loop {
            let errand = tokio::select! {
                errand = inbox.recv() => errand,
                failed = self.lab.roll.until(|| false) => failed.map(|()| None)?,
            };
            match errand {
                Some(Errand::Status(reply)) => drop(reply.send(self.status().await)),
                Some(Errand::Link(request, reply)) => {
                    drop(reply.send(self.change_link(&request).await))
                }
                Some(Errand::Node(request, reply)) => {
                    drop(reply.send(self.change_node(&request).await))
                }
                Some(Errand::Down(farewell)) => return Ok(Some(farewell)),
                None => return Ok(None),
            }
        }
    }

    async fn status(&self) -> Result<StatusReply> {
        let network = &self.lab.plan.network;
        self.lab
            .order_and_confirm(
                &network.built_in_nodes(),
                Order::Flush(Default::default()),
                LONGEST_FLUSH,
            )
            .await?;
        let reading = self.lab.read().await?;
        let links = network.links().zip(&self.shapes).zip(&reading.links).map(
            |(((_, link), shapes), figures)| {
                let [forward, reverse] = [0, 1].map(|side| {
                    Some(DirectionStatus {
                        from: network.node(link.ends[side]).name.clone(),
                        to: network.node(link.ends[1 - side]).name.clone(),
                        shape: shapes[side].to_string(),
                        cut: shapes[side].cut,
                        bytes: figures[side].bytes,
                        packets: figures[side].packets,
                        lost: figures[side].lost,
                        overflowed: figures[side].overflowed,
                    })
                });
                LinkStatus { name: link.name.clone(), forward, reverse }
            },
        );
        let nodes = network.nodes().map(|(id, node)| self.node_status(id, node));
        Ok(StatusReply { nodes: nodes.collect(), links: links.collect(), ..self.identity.clone() })
    }

    fn node_status(&self, id: NodeId, node: &Node) -> NodeStatus {
        const KILLED: i32 = 128 + 9;
        let (state, log_tail) = self.lab.roll.with(id, |member| {
            let state = match member.exit_status {
                _ if !self.lab.plan.network.has_process(id) => String::new(),
                None | Some(KILLED) => member.state.name().to_owned(),
                Some(status) => format!("exited {}", describe_exit(status)),
            };
            (state, member.log.tail())
        });
        NodeStatus {
            name: node.name.clone(),
            role: node.role.name().to_owned(),
            address: if node.is_lan() { String::new() } else { id.address().to_string() },
            state,
            log_tail,
            counters: self.lab.roll.collector.borrow().node(id).counters,
        }
    }

    async fn change_link(&mut self, request: &ChangeLinkRequest) -> Result<ChangeReply> {
        let mut keys = Setting::from_flag("the settings", "{}")?;
        for setting in &request.settings {
            let (path, value) = setting.split_once('=').ok_or_else(|| {
                Error::new(format!("`{setting}`: write KEY=VALUE, cut or restore"))
            })?;
            keys.set(path, &Setting::from_flag(setting, value)?)?;
        }
        let mut changed = Vec::new();
        for link in self.lab.plan.network.links_named(&request.link)? {
            let mut shapes = self.shapes[link.index()].clone();
            change_shapes(&mut shapes, &keys, Path::new(OsStr::from_bytes(&request.folder)))?;
            shapes.iter_mut().for_each(|shape| shape.cut = request.cut.unwrap_or(shape.cut));
            let objection = shapes.iter().find_map(|shape| {
                Backend::Netem.objection_to(&shape.sped_up(self.lab.plan.time_scale))
            });
            if let Some(cause) = objection.filter(|_| self.identity.shaper == Backend::Netem.name())
            {
                return Err(
                    Error::new(format!("{cause}; start the lab with --shaper userspace")).into()
                );
            }
            changed.push((*link, shapes));
        }
        self.lab.apply(&Change::Links(changed.clone()), self.lab.plan.seed, true).await?;
        changed.into_iter().for_each(|(link, shapes)| self.shapes[link.index()] = shapes);
        Ok(ChangeReply {})
    }

    async fn change_node(&self, request: &ChangeNodeRequest) -> Result<ChangeReply> {
        let action = match request.action() {
            Action::Kill => NodeAction::Kill,
            Action::Start => NodeAction::Start,
            Action::Restart => NodeAction::Restart,
            Action::Pause => NodeAction::Pause,
            Action::Resume => NodeAction::Resume,
            Action::Unspecified => return Err(Error::new("no action was given").into()),
        };
        let nodes = self.lab.plan.network.nodes_named(&request.node)?;
        for id in nodes {
            let network = &self.lab.plan.network;
            if network.switch(*id).is_some() && !network.intercepts(*id) {
                let name = &network.node(*id).name;
                return Err(Error::new(format!(
                    "`{name}` only routes here; cut its links instead"
                ))
                .into());
            }
            self.lab
                .roll
                .with(*id, |member| member.state)
                .after(action, self.lab.plan.network.node(*id))?;
        }
        self.lab.apply(&Change::Nodes(nodes.to_vec(), action), self.lab.plan.seed, true).await?;
        Ok(ChangeReply {})
    }
}
