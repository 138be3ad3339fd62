//! The policy routing by which a switch takes connections that are meant for origins.
//!
//! Rules send the HTTP packets of the switch's own clients and hosts to a table of their own.
//! While the switch lives, that table calls each origin's address local, and a transparent
//! socket accepts the connection. Otherwise it hands the packet back, to be routed.

use cachebed_spec::{HTTP_PORT, Node};
use cachebed_units::NodeId;

use super::{Forwarding, PLANNED};
use crate::netlink::Request;
use crate::netlink::route;

impl Forwarding<'_> {
    /// What `switch` needs from the start.
    pub(super) fn interception_rules(&self, switch: NodeId) -> Vec<Request> {
        if !self.network.intercepts(switch) {
            return Vec::new();
        }
        let (origins, mut requests) = (self.network.select(Node::is_origin), Vec::new());
        for (from, _) in self.network.nodes() {
            let is_taken =
                |to: &&NodeId| self.network.interceptor(self.routes, from, **to) == Some(switch);
            let taken: Vec<_> = origins.iter().filter(is_taken).collect();
            let rule = |to| route::add_diversion(from.address(), to, HTTP_PORT);
            match taken.len() {
                0 => continue,
                all if all == origins.len() => requests.push(rule(None)),
                _ => requests.extend(taken.iter().map(|to| rule(Some(to.address())))),
            }
            requests.extend(self.narrowed_route(switch, from));
        }
        requests
    }

    /// Makes a switch take the connections that its rules pick, or let them pass.
    pub fn interception(&self, is_on: bool) -> Vec<Request> {
        let origins = self.network.select(Node::is_origin).into_iter();
        origins.map(|origin| route::set_diverted(origin.address(), is_on)).collect()
    }

    /// A switch answers from an origin's address, so that a router's complaint about a packet's
    /// size would never reach it. It is told of the path's MTU beforehand.
    fn narrowed_route(&self, switch: NodeId, to: NodeId) -> Option<Request> {
        let mtu = self.routes.walk(switch, to).map(|port| self.network.shape(port).mtu).min()?;
        let hop = self.hop(switch, to)?;
        let gateway = hop.gateway.map(NodeId::address);
        let usual = self.route((to.address(), 32), hop.port, gateway, PLANNED - 1);
        (mtu < usual.mtu).then(|| route::Route { mtu, ..usual }.add())
    }
}
