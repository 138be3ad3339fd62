//! A lab's network in the kernel: namespaces, netlink, netem and the userspace wire.
//!
//! The process that builds a [`Fabric`] must have called [`isolate`]: its own network namespace is
//! the *wire* namespace, where both ends of every shaped link lead.

#![allow(
    unsafe_code,
    reason = "this crate is where the project meets system calls that have no safe wrapper"
)]

mod blueprint;
mod construct;
mod cpu;
mod forwarding;
mod interfaces;
mod isolate;
mod namespace;
mod netem;
mod netlink;
mod packet;
mod part;
mod process;
mod reading;
mod settings;
mod socket;
mod tap;
mod tunnel;
mod watch;
mod wire;

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
pub use blueprint::{Backend, Blueprint};
use cachebed_link::Shape;
use cachebed_metrics::{DirectionFigures, Latencies};
use cachebed_spec::{Network, Port, Routes};
use cachebed_units::{LinkId, NodeId, Time};
pub use interfaces::lan_interfaces;
pub use isolate::{PRIVATE_FOLDER, isolate, raise_descriptor_limit};
pub use namespace::Namespace;
pub use part::{Part, PartId, Peer};
pub use process::Placement;
pub use reading::Reading;
pub use tap::Tap;
pub use tunnel::{Crossing, TUNNEL_MTU, Tunnel};
pub use watch::watch;

use crate::construct::Namespaces;
use crate::forwarding::Forwarding;
use crate::netlink::{Netlink, link};

/// The machine's monotonic clock, which all processes of a lab share.
pub fn monotonic() -> Time {
    let now = rustix::time::clock_gettime(rustix::time::ClockId::Monotonic);
    Time::from_nanos(now.tv_sec as u64 * 1_000_000_000 + now.tv_nsec as u64)
}

/// A back end that shapes the links in the wire namespace. It works in real time.
trait Shaper: Send {
    /// Changes what leaves through `port`.
    fn reshape(&mut self, port: Port, shape: Shape) -> Result<()>;

    /// The trial starts at `at`, on the monotonic clock.
    fn begin(&mut self, _at: Time) -> Result<()> {
        Ok(())
    }

    fn read(&mut self) -> Result<ShaperReading>;
}

#[derive(Default)]
struct ShaperReading {
    /// Totals, except for the queue's peak, which is that since the last reading.
    directions: Vec<(Port, DirectionFigures)>,
    /// Since the last reading.
    lateness: Latencies,
    unplanned_drops: u64,
}

pub struct Fabric {
    blueprint: Blueprint,
    namespaces: Namespaces,
    tunnel: Option<Tunnel>,
    backend: Backend,
    shaper: Box<dyn Shaper>,
    /// The pairs that a partition keeps apart.
    barred: Vec<(NodeId, Vec<NodeId>)>,
    routes: Arc<Routes>,
}

impl Fabric {
    /// Builds the network. `adopt` gives the namespace of a node that already has one. A part of
    /// a split lab needs a `tunnel`.
    pub fn build(
        blueprint: Blueprint,
        tunnel: Option<Tunnel>,
        adopt: impl FnMut(NodeId) -> Result<Option<Namespace>>,
    ) -> Result<Self> {
        settings::apply_to_wire()?;
        let backend = match (
            blueprint.backend,
            blueprint.backend.is_none_or(|wanted| wanted == Backend::Netem).then(netem::prepare),
        ) {
            (Some(Backend::Netem), Some(Err(cause))) => {
                return Err(cause.context("this kernel cannot shape with netem; use --shaper userspace, or see cachebed doctor"));
            }
            (_, Some(Ok(()))) => Backend::Netem,
            _ => Backend::Userspace,
        };
        let routes = Arc::new(Routes::new(blueprint.network.clone()));
        let namespaces = construct::build(&blueprint, backend, &routes, adopt)?;
        let directions =
            blueprint.shaped_ports().map(|port| (port, blueprint.real_shape(port))).collect();
        let shaper: Box<dyn Shaper> = match backend {
            Backend::Netem => Box::new(netem::Netem::start(directions)?),
            Backend::Userspace => Box::new(
                wire::Wire::start(directions, &blueprint, routes.clone())
                    .context("cannot start the userspace wire")?,
            ),
        };
        construct::await_carriers(&namespaces)?;
        if let Some(beyond) = &namespaces.beyond {
            tunnel.as_ref().context("a split lab needs a tunnel")?.carry(&blueprint, beyond)?;
        }
        Ok(Self { blueprint, namespaces, tunnel, backend, shaper, barred: Vec::new(), routes })
    }

    pub fn network(&self) -> &Arc<Network> {
        &self.blueprint.network
    }

    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// Panics for a node of another machine.
    pub fn namespace(&self, node: NodeId) -> &Namespace {
        self.namespaces.of(node).expect("the node is on this machine")
    }

    pub fn begin(&mut self, at: Time) -> Result<()> {
        self.shaper.begin(at)
    }

    /// Gives a link new shapes, in model time.
    pub fn reshape(&mut self, id: LinkId, shapes: &[Shape; 2]) -> Result<()> {
        ensure!(self.blueprint.shaped[id.index()], "the link was built as a bare cable");
        for port in Port::both(id).into_iter().filter(|port| self.blueprint.holds_port(*port)) {
            let shape = self.blueprint.made_real(port, &shapes[port.side()]);
            let cap = link::cap_frames(interfaces::node_side(port), shape.packets_per_frame());
            self.namespace(self.network().owner(port)).run(|| Netlink::open()?.apply([cap]))?;
            self.shaper.reshape(port, shape)?;
        }
        Ok(())
    }

    /// Makes packets vanish between nodes on different `sides`, in place of any earlier partition.
    pub fn partition(&mut self, sides: &[Vec<NodeId>]) -> Result<()> {
        let others = |own: usize| {
            sides
                .iter()
                .enumerate()
                .filter(move |(side, _)| *side != own)
                .flat_map(|(_, nodes)| nodes)
        };
        let barred = sides.iter().enumerate().flat_map(|(own, nodes)| {
            nodes.iter().map(move |node| (*node, others(own).copied().collect()))
        });
        let lifted = std::mem::replace(&mut self.barred, barred.collect());
        let forwarding = Forwarding::new(&self.blueprint, &self.routes);
        for (pairs, bar) in [(&lifted, false), (&self.barred, true)] {
            for (node, unreachable) in pairs.iter().filter(|(node, _)| self.blueprint.holds(*node))
            {
                self.namespace(*node)
                    .run(|| Netlink::open()?.apply(forwarding.barriers(*node, unreachable, bar)))?;
            }
        }
        Ok(())
    }

    /// Makes `switch` take its clients' connections to origins, or route them.
    pub fn intercept(&self, switch: NodeId, is_on: bool) -> Result<()> {
        let requests = Forwarding::new(&self.blueprint, &self.routes).interception(is_on);
        self.namespace(switch).run(|| Netlink::open()?.apply(requests))
    }

    pub fn read(&mut self) -> Result<Reading> {
        let shaped = self.shaper.read()?;
        let carried = self.tunnel.as_ref().map(Tunnel::read).unwrap_or_default();
        Reading::take(&self.blueprint, &self.namespaces, shaped, carried)
    }

    /// Listens to both directions of a link, as its first end sees them.
    pub fn tap(&self, id: LinkId) -> Result<Tap> {
        let [port, _] = Port::both(id);
        self.namespace(self.network().owner(port))
            .run(|| Ok(Tap::open(interfaces::node_side(port))?))
    }
}
