//! Each node's process: starting, pausing and killing it.

use std::rc::{Rc, Weak};

use bytes::Bytes;
use cachebed_protocols::{Actor, Address, Client, RunningNode};
use cachebed_spec::{Error, NodeAction, NodeState};
use cachebed_units::NodeId;

use crate::What;
use crate::env::VirtualEnv;
use crate::tcp::{Connection, End};
use crate::world::World;

/// How many datagrams a paused node's socket holds.
const LONGEST_BACKLOG: usize = 8192;

pub(crate) struct Process {
    running: RunningNode,
    env: Rc<VirtualEnv>,
    /// While it is paused, the datagrams that it has not read.
    backlog: Option<Vec<(Address, Bytes)>>,
    accepted: Vec<Weak<Connection>>,
}

impl World {
    fn with_process<T>(&self, node: NodeId, look: impl FnOnce(&mut Process) -> T) -> Option<T> {
        self.processes.borrow_mut().get_mut(node.index())?.as_mut().map(look)
    }

    /// `None` if it is dead, though not if it is paused.
    pub fn running(&self, node: NodeId) -> Option<RunningNode> {
        self.with_process(node, |process| process.running.clone())
    }

    /// `None` if it is paused or dead.
    pub fn running_client(&self, node: NodeId) -> Option<Rc<Client>> {
        self.with_process(node, |process| match (&process.running, &process.backlog) {
            (RunningNode::Actor(Actor::Client(client)), None) => Some(client.clone()),
            _ => None,
        })?
    }

    pub fn start(self: &Rc<Self>, node: NodeId) -> Result<(), Error> {
        let config = self.briefer.config(node, self.seed, self.window.start.elapsed());
        let env = Rc::new(VirtualEnv::new(self.clone(), &config));
        let running = RunningNode::start(config, env.clone(), &self.registry)?;
        self.processes.borrow_mut()[node.index()] =
            Some(Process { running, env, backlog: None, accepted: Vec::new() });
        Ok(())
    }

    pub fn act(self: &Rc<Self>, node: NodeId, action: NodeAction) -> Result<(), Error> {
        if self.network().switch(node).is_some() && !self.network().intercepts(node) {
            return Ok(());
        }
        let state = self.with_process(node, |process| match process.backlog {
            Some(_) => NodeState::Paused,
            None => NodeState::Running,
        });
        state.unwrap_or(NodeState::Killed).after(action, self.network().node(node))?;
        match action {
            NodeAction::Pause => {
                self.executor.pause(node);
                self.with_process(node, |process| process.backlog = Some(Vec::new()));
            }
            NodeAction::Resume => {
                self.executor.resume(node);
                let backlog = self.with_process(node, |process| process.backlog.take());
                for (from, bytes) in backlog.flatten().unwrap_or_default() {
                    self.deliver(from, node, bytes);
                }
            }
            NodeAction::Kill => self.kill(node),
            NodeAction::Start | NodeAction::Restart => {
                self.kill(node);
                self.start(node)?;
            }
        }
        Ok(())
    }

    fn kill(&self, node: NodeId) {
        let Some(process) = self.processes.borrow_mut()[node.index()].take() else { return };
        process.env.shut_down();
        self.executor.resume(node);
        self.executor.cancel(|owner| owner == node);
        let accepted = process.accepted.iter().filter_map(Weak::upgrade);
        accepted.for_each(|connection| connection.close(self, End::Server));
        self.meter.borrow_mut().settle(node, self.now());
    }

    /// Processes and tasks hold on to the world, and so would never be freed.
    pub fn dismantle(&self) {
        let processes = self.processes.take();
        processes.iter().flatten().for_each(|process| process.env.shut_down());
        self.executor.cancel(|_| true);
    }

    /// Hands a datagram to the node's protocol.
    pub fn deliver(&self, from: Address, node: NodeId, bytes: Bytes) {
        let reader = self.with_process(node, |process| match &mut process.backlog {
            Some(backlog) => {
                backlog.extend((backlog.len() < LONGEST_BACKLOG).then(|| (from, bytes.clone())));
                None
            }
            None => Some(process.running.clone()),
        });
        if let Some(running) = reader.flatten() {
            self.note(from.node, node, || What::Delivered { bytes: bytes.clone() });
            running.receive(from, bytes);
        }
    }

    /// Says whether `node` listens on `port`, as even a paused one does.
    pub fn accept(&self, node: NodeId, port: u16, connection: &Rc<Connection>) -> bool {
        let remember = |Process { accepted, .. }: &mut Process| {
            if accepted.len() == accepted.capacity() {
                accepted.retain(|connection| connection.strong_count() > 0);
                accepted.reserve(accepted.len());
            }
            accepted.push(Rc::downgrade(connection));
        };
        Actor::http_port(&self.network().node(node).role) == Some(port)
            && self.with_process(node, remember).is_some()
    }
}
