//! Clients and proxies on a graph's routers.

use cachebed_spec::{Node, Role};
use cachebed_units::{ByteSize, Span};

use super::{GML, from_file, generated, names, shape, size};

#[test]
fn sites_go_on_every_some_or_named_routers() {
    let proxies = |at: &str| {
        names(&generated(&format!("kind: star, count: 8, sites: {at}")).unwrap().network, "proxies")
    };
    assert_eq!(
        ["all", "{}", "leaves", "3", "{ at: 25% }"].map(|at| proxies(at).len()),
        [8, 8, 7, 3, 2]
    );
    assert!(proxies("3").iter().all(|proxy| proxies("4").contains(proxy)));
    let by_label = from_file(GML, "sites: [St. Étienne, london]").unwrap();
    assert_eq!(names(&by_label.network, "clients"), ["London-client", "St-Étienne-client"]);
}

#[test]
fn a_site_has_clients_that_use_its_proxy_through_its_switch() {
    let sites = "{ clients: 2, switch: true, proxy: { capacity: 1MiB }, link: { delay: 2ms } }";
    let plan = generated(&format!("kind: line, count: 2, link: {{ delay: 0ms }}, sites: {sites}"))
        .unwrap();
    let network = &plan.network;
    let id = |name| network.nodes_named(name).unwrap()[0];
    assert_eq!(size(network), (10, 9));
    assert!(
        matches!(&network.node(id("r2-client2")).role, Role::Client(client) if client.via == Some(id("r2-proxy")))
    );
    assert!(
        matches!(&network.node(id("r2-proxy")).role, Role::Proxy(proxy) if proxy.capacity == ByteSize::mib(1))
    );
    assert_eq!(network.across(network.ports(id("r2-client1"))[0]), id("r2-switch"));
    assert_eq!(shape(network, "switch-links").delay, Span::from_millis(2));
    let bare = generated("kind: line, count: 2, sites: { proxy: false }").unwrap();
    assert_eq!(bare.network.select(Node::is_proxy), []);
}
