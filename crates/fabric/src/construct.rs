//! Makes the namespaces and their interfaces.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use cachebed_spec::{Port, Routes};
use cachebed_units::{LinkId, NodeId};

use crate::forwarding::Forwarding;
use crate::interfaces::{self, BRIDGE, LOOPBACK};
use crate::netlink::link::{self, End};
use crate::netlink::{Netlink, Request, route};
use crate::{Backend, Blueprint, Namespace, settings};

/// The namespaces that this machine holds.
pub(crate) struct Namespaces {
    /// By node.
    nodes: Vec<Option<Namespace>>,
    /// In a split lab, where the links to other machines end.
    pub beyond: Option<Namespace>,
}

impl Namespaces {
    pub fn of(&self, node: NodeId) -> Option<&Namespace> {
        self.nodes[node.index()].as_ref()
    }

    pub fn iter(&self) -> impl Iterator<Item = (NodeId, &Namespace)> {
        (0..).zip(&self.nodes).filter_map(|(id, namespace)| Some((NodeId(id), namespace.as_ref()?)))
    }
}

pub(crate) fn build(
    blueprint: &Blueprint,
    backend: Backend,
    routes: &Routes,
    mut adopt: impl FnMut(NodeId) -> Result<Option<Namespace>>,
) -> Result<Namespaces> {
    let network = &blueprint.network;
    let beyond = blueprint.part.as_ref().map(|_| Namespace::create()).transpose()?;
    beyond.iter().try_for_each(|beyond| beyond.run(settings::apply_to_wire))?;
    let mut namespaces = Namespaces { nodes: network.nodes().map(|_| None).collect(), beyond };
    for (id, node) in network.nodes().filter(|(id, _)| blueprint.holds(*id)) {
        let namespace = adopt(id)?.map_or_else(Namespace::create, Ok)?;
        namespace.run(if node.is_lan() {
            settings::apply_to_lan
        } else {
            settings::apply_to_node
        })?;
        namespaces.nodes[id.index()] = Some(namespace);
    }
    let links =
        network.links().filter(|(_, link)| link.ends.iter().any(|end| blueprint.holds(*end)));
    Netlink::open()?
        .apply(links.flat_map(|(id, _)| cables(blueprint, backend, &namespaces, id)))?;
    if let Some(beyond) = &namespaces.beyond {
        let far_ends =
            blueprint.cut_ports().map(|(port, _)| interfaces::node_side(port.opposite()));
        beyond.run(|| Netlink::open()?.apply(far_ends.map(link::bring_up)))?;
    }
    let forwarding = Forwarding::new(blueprint, routes);
    for (id, namespace) in namespaces.iter() {
        let requests = interfaces_of(blueprint, id).into_iter().chain(forwarding.tables_of(id));
        namespace
            .run(|| Netlink::open()?.apply(requests))
            .with_context(|| format!("cannot set up `{}`", network.node(id).name))?;
    }
    Ok(namespaces)
}

fn cables(
    blueprint: &Blueprint,
    backend: Backend,
    namespaces: &Namespaces,
    id: LinkId,
) -> Vec<Request> {
    let (network, ports) = (&blueprint.network, Port::both(id));
    let mtu = blueprint.interface_mtu(ports[0]);
    let in_node = |port: Port| match namespaces.of(network.owner(port)) {
        home @ Some(_) => End {
            interface: interfaces::node_side(port),
            name: format!(
                "eth{}",
                network.ports(network.owner(port)).partition_point(|other| *other < port)
            ),
            home,
            hardware_address: Some(interfaces::hardware_address(port)),
        },
        None => {
            End { home: namespaces.beyond.as_ref(), ..End::in_wire(interfaces::node_side(port)) }
        }
    };
    if !blueprint.shaped[id.index()] {
        return vec![link::add_veth(ports.map(in_node), mtu)];
    }
    let mut requests = Vec::new();
    for port in ports {
        let wire_side = interfaces::wire_side(port);
        requests.extend([
            link::add_veth([End::in_wire(wire_side), in_node(port)], mtu),
            link::bring_up(wire_side),
        ]);
    }
    if backend == Backend::Netem {
        let queues = ports.map(interfaces::queue);
        requests.push(link::add_veth(queues.map(End::in_wire), mtu));
        requests.extend(queues.map(link::bring_up));
    }
    requests
}

fn interfaces_of(blueprint: &Blueprint, id: NodeId) -> Vec<Request> {
    let (is_lan, ports) = (blueprint.network.node(id).is_lan(), blueprint.network.ports(id));
    let mut requests = vec![link::bring_up(LOOPBACK)];
    if is_lan {
        requests.extend([link::add_bridge(), link::bring_up(BRIDGE)]);
    } else if ports.is_empty() {
        requests.push(route::add_address(LOOPBACK, id.address()));
    }
    for port in ports {
        let interface = interfaces::node_side(*port);
        requests.extend([
            link::cap_frames(interface, blueprint.real_shape(*port).packets_per_frame()),
            if is_lan {
                link::join_bridge(interface)
            } else {
                route::add_address(interface, id.address())
            },
            link::bring_up(interface),
        ]);
    }
    requests
}

/// The kernel notices a carrier in the background, and until it has, the interface drops everything.
pub(crate) fn await_carriers(namespaces: &Namespaces) -> Result<()> {
    let deadline = Instant::now() + Duration::from_secs(60);
    let wait = || {
        let mut netlink = Netlink::open()?;
        while netlink.links()?.iter().any(|link| link.is_starting && link.interface != BRIDGE) {
            ensure!(Instant::now() < deadline, "a link did not come up within a minute");
            std::thread::sleep(Duration::from_millis(1));
        }
        Ok(())
    };
    namespaces.iter().try_for_each(|(_, namespace)| namespace.run(wait))?;
    wait()
}
