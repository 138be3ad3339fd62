//! What to build.

use std::sync::Arc;

use cachebed_link::{Capacity, Shape};
use cachebed_spec::{Network, Port};
use cachebed_units::{NodeId, Seed, Span};
use serde::{Deserialize, Serialize};

use crate::{Part, Peer};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Blueprint {
    pub network: Arc<Network>,
    /// By link: whether it passes through the wire namespace, and so can ever be shaped.
    pub shaped: Vec<bool>,
    /// Whether nothing will watch or change the routers, so that the wire may do their work.
    pub routers_only_route: bool,
    pub time_scale: f64,
    pub congestion_control: String,
    pub seed: Seed,
    /// `None` for netem where the kernel has it.
    pub backend: Option<Backend>,
    /// `None` if the whole lab is built here.
    pub part: Option<Part>,
}

impl Blueprint {
    /// Whether `node` is built on this machine.
    pub fn holds(&self, node: NodeId) -> bool {
        self.machine_of(node).is_none()
    }

    pub(crate) fn holds_port(&self, port: Port) -> bool {
        self.holds(self.network.owner(port))
    }

    /// `None` for this one.
    fn machine_of(&self, node: NodeId) -> Option<Peer> {
        let Part { own, homes, peers } = self.part.as_ref()?;
        (homes[node.index()] != *own).then(|| peers[homes[node.index()].0])
    }

    /// The directions that are shaped here.
    pub(crate) fn shaped_ports(&self) -> impl Iterator<Item = Port> {
        self.network
            .links()
            .filter(|(id, _)| self.shaped[id.index()])
            .flat_map(|(id, _)| Port::both(id))
            .filter(|port| self.holds_port(*port))
    }

    /// The directions that lead to another machine.
    pub(crate) fn cut_ports(&self) -> impl Iterator<Item = (Port, Peer)> {
        self.shaped_ports()
            .filter_map(|port| Some((port, self.machine_of(self.network.across(port))?)))
    }

    pub(crate) fn real_shape(&self, port: Port) -> Shape {
        self.made_real(port, self.network.shape(port))
    }

    /// What the shaper must do for `port` to have the model's `shape`.
    pub(crate) fn made_real(&self, port: Port, shape: &Shape) -> Shape {
        let shape = shape.sped_up(self.time_scale);
        let beyond = self.machine_of(self.network.across(port));
        Shape { delay: shape.delay - beyond.map_or(Span::ZERO, |peer| peer.underlay), ..shape }
    }

    /// An interface takes the larger of its link's two MTUs; routes enforce the smaller.
    pub(crate) fn interface_mtu(&self, port: Port) -> u32 {
        self.network.shape(port).mtu.max(self.network.shape(port.opposite()).mtu)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Backend {
    Netem,
    Userspace,
}

impl Backend {
    pub fn name(self) -> &'static str {
        match self {
            Self::Netem => "netem",
            Self::Userspace => "userspace",
        }
    }

    /// Why this back end cannot give a link this shape, in real time.
    pub fn objection_to(self, shape: &Shape) -> Option<&'static str> {
        match self {
            Self::Netem if matches!(shape.capacity, Capacity::Trace(_)) => {
                Some("netem cannot play a delivery trace")
            }
            // netem's offset is a C long of nanoseconds, which may have 32 bits, and the table
            // reaches four amounts.
            Self::Netem if shape.jitter.amount > Span::from_millis(500) => {
                Some("netem cannot do jitter above 500ms")
            }
            _ => None,
        }
    }
}
