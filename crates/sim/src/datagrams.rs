//! UDP, multicast and ping.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use bytes::Bytes;
use cachebed_link::ETHERNET_HEADER;
use cachebed_protocols::Address;
use cachebed_spec::{ICP_PORT, Role};
use cachebed_units::NodeId;
use futures::channel::oneshot;
use rustc_hash::FxHashMap;

use crate::What;
use crate::wires::{Cargo, Packet};
use crate::world::World;

const LARGEST_DATAGRAM: usize = 65_507;
const IP_HEADER: u32 = 20;
const UDP_HEADER: u32 = 8;
const ECHO_BYTES: u32 = ETHERNET_HEADER as u32 + IP_HEADER + 8;

pub(crate) struct Datagram {
    bytes: Bytes,
    fragments: u32,
    /// By receiver, how many fragments have arrived, if there are several.
    arrived: RefCell<FxHashMap<NodeId, u32>>,
    /// The receivers of a multicast for whom the filter has dropped it.
    withheld_from: Vec<NodeId>,
}

/// Who on a LAN listens to a multicast.
#[derive(Clone, Copy)]
pub(crate) enum Group {
    Proxies,
    Switches,
}

/// Tells the sender of a ping that the reply has come.
pub(crate) type Echo = Cell<Option<oneshot::Sender<()>>>;

/// A datagram's packets on a path with this `mtu`.
fn fragments(
    [from, to]: [NodeId; 2],
    bytes: Bytes,
    withheld_from: Vec<NodeId>,
    mtu: u32,
    cargo: impl Fn(Rc<Datagram>) -> Cargo,
) -> impl Iterator<Item = Packet> {
    let (length, room) = (bytes.len() as u32 + UDP_HEADER, mtu - IP_HEADER);
    // Fragments start at multiples of eight.
    let each = if length <= room { room } else { room / 8 * 8 };
    let fragments = length.div_ceil(each);
    let datagram =
        Rc::new(Datagram { bytes, fragments, arrived: RefCell::default(), withheld_from });
    (0..fragments).map(move |index| Packet {
        from,
        to,
        bytes: ETHERNET_HEADER as u32 + IP_HEADER + each.min(length - index * each),
        count: 1,
        cargo: cargo(datagram.clone()),
    })
}

impl Datagram {
    /// Notes a fragment, and says whether that makes the datagram whole.
    fn completes_at(&self, node: NodeId) -> bool {
        self.fragments == 1 || {
            let mut arrived = self.arrived.borrow_mut();
            *arrived.entry(node).and_modify(|count| *count += 1).or_insert(1) == self.fragments
        }
    }
}

impl World {
    pub fn send_datagram(&self, from: NodeId, to: Address, bytes: Bytes) {
        let is_admitted = self
            .admits(from, to.node, || What::Datagram { bytes: bytes.clone(), multicast: false });
        let mut wires = self.wires.borrow_mut();
        if is_admitted
            && to.port == ICP_PORT
            && bytes.len() <= LARGEST_DATAGRAM
            && wires.joins(from, to.node)
        {
            let mtu = wires.path(from, to.node).mtu;
            fragments([from, to.node], bytes, Vec::new(), mtu, Cargo::Unicast)
                .for_each(|packet| wires.send(packet, self.now()));
        }
    }

    pub fn multicast(&self, from: NodeId, group: Group, bytes: Bytes) {
        let (survey, mut withheld_from) = (&self.briefer.survey, Vec::new());
        if self.journal.is_watching() {
            withheld_from = match group {
                Group::Proxies => survey.lan_proxies(from),
                Group::Switches => survey.lan_switches(from),
            };
            withheld_from.retain(|to| {
                !self.admits(from, *to, || What::Datagram { bytes: bytes.clone(), multicast: true })
            });
        }
        if bytes.len() > LARGEST_DATAGRAM {
            return;
        }
        let (network, mut wires) = (&survey.network, self.wires.borrow_mut());
        for port in network.ports(from) {
            if network.node(network.across(*port)).is_lan() {
                let mtu = wires.hop(*port).mtu;
                let cargo = |datagram| Cargo::Multicast(datagram, group);
                fragments([from; 2], bytes.clone(), withheld_from.clone(), mtu, cargo)
                    .for_each(|packet| wires.flood(*port, packet, self.now()));
            }
        }
    }

    pub fn receive_unicast(&self, from: NodeId, to: NodeId, datagram: &Datagram) {
        if datagram.completes_at(to) {
            self.deliver(from.into(), to, datagram.bytes.clone());
        }
    }

    pub fn receive_multicast(&self, from: NodeId, to: NodeId, group: Group, datagram: &Datagram) {
        let is_member = matches!(
            (group, &self.network().node(to).role),
            (Group::Proxies, Role::Proxy(_)) | (Group::Switches, Role::Switch)
        );
        if is_member && !datagram.withheld_from.contains(&to) {
            self.receive_unicast(from, to, datagram);
        }
    }

    /// Ends when the reply arrives, which may be never.
    pub async fn ping(&self, from: NodeId, to: NodeId) {
        let (replied, reply) = oneshot::channel();
        if self.admits(from, to, || What::Ping) {
            self.send_echo(from, to, Cargo::Ping(Rc::new(Cell::new(Some(replied)))));
        } else {
            drop(replied);
        }
        if reply.await.is_err() {
            std::future::pending().await
        }
    }

    /// The kernel answers, so a node does even while its process is paused or dead.
    pub fn answer_ping(&self, asker: NodeId, node: NodeId, echo: Rc<Echo>) {
        if self.admits(node, asker, || What::Pong) {
            self.send_echo(node, asker, Cargo::Pong(echo));
        }
    }

    fn send_echo(&self, from: NodeId, to: NodeId, cargo: Cargo) {
        let mut wires = self.wires.borrow_mut();
        if wires.joins(from, to) {
            wires.send(Packet { from, to, bytes: ECHO_BYTES, count: 1, cargo }, self.now());
        }
    }
}
