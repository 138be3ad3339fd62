//! Connections that a switch takes, or lets pass while it is dead.

use std::rc::Rc;

use cachebed_link::ETHERNET_HEADER;
use cachebed_protocols::Server;
use cachebed_spec::HTTP_PORT;
use cachebed_units::NodeId;

use super::{Connection, End, HEADERS, Phase, Segment};
use crate::wires::{Cargo, Packet};
use crate::world::World;

pub(super) fn first_stop(world: &World, client: NodeId, server: Server) -> NodeId {
    let switch = world.briefer.survey.switch_between(client, server.node);
    switch.filter(|_| server.port == HTTP_PORT).unwrap_or(server.node)
}

impl Connection {
    /// Where a client's segment goes on to, if `at` is a dead switch.
    pub fn bypass(&self, world: &World, at: NodeId) -> Option<NodeId> {
        Some(self.addressed.node).filter(|node| *node != at && world.running(at).is_none())
    }

    /// A client's segment has come to its end `at` a node. If a switch has died or started since
    /// the handshake, that node knows nothing of the connection.
    pub fn reach(self: &Rc<Self>, world: &Rc<World>, at: NodeId, segment: Segment) {
        let [client, server] = self.nodes.get();
        if at != server {
            let is_unanswered =
                matches!(self.ends.borrow()[End::Server as usize].phase, Phase::Opening(_));
            match segment {
                Segment::Syn(_) if is_unanswered => self.nodes.set([client, at]),
                Segment::Reset => return,
                _ => {
                    let cargo = Cargo::Segment(self.clone(), End::Client, Segment::Reset);
                    let bytes = ETHERNET_HEADER as u32 + HEADERS;
                    let reset = Packet { from: at, to: client, bytes, count: 1, cargo };
                    return world.wires.borrow_mut().send(reset, world.now());
                }
            }
        }
        self.receive(world, End::Server, segment);
    }
}
