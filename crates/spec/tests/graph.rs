//! The `graph` stanza: generators, files and sites.

use std::path::Path;
use std::sync::Arc;

use cachebed_link::{Capacity, Shape};
use cachebed_spec::{Experiment, Network, Node, Plan, Role, Routes};
use cachebed_units::{ByteSize, NodeId, Span};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Three cities, and a junction with no coordinates or label. London to Paris is 344 km.
const GRAPHML: &str = r#"<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="d0" for="node" attr.name="label"/> <key id="d1" for="node" attr.name="Latitude"/>
  <key id="d2" for="node" attr.name="Longitude"/> <key id="d3" for="edge" attr.name="LinkSpeedRaw"/>
  <key id="d4" for="edge" attr.name="LinkLabel"/>
  <graph edgedefault="undirected">
    <node id="a"><data key="d0">London</data><data key="d1">51.5074</data><data key="d2">-0.1278</data></node>
    <node id="b"><data key="d0">Paris</data><data key="d1">48.8566</data><data key="d2">2.3522</data></node>
    <node id="c"><data key="d0">St. Étienne</data><data key="d1">45.43</data><data key="d2">4.39</data></node>
    <node id="7"><data key="d0">None</data></node>
    <edge source="a" target="b"><data key="d3">2500000000.0</data></edge>
    <edge source="a" target="b"><data key="d4">OC-3c</data></edge>
    <edge source="b" target="7"/> <edge source="7" target="c"/> <edge source="c" target="c"/>
  </graph>
</graphml>"#;

const GML: &str = r#"Creator "a test" # The same graph.
graph [
  node [ id "a" label "London" Latitude 51.5074 Longitude -0.1278 graphics [ id 9 ] ]
  node [ id "b" label "Paris" Latitude 48.8566 Longitude 2.3522 ]
  node [ id "c" label "St. &#201;tienne" Latitude 45.43 Longitude 4.39 ]
  node [ id 7 label "" ]
  edge [ source "a" target "b" id "e1" LinkSpeed "2.5" LinkSpeedUnits "G" ]
  edge [ source "a" target "b" LinkLabel "155.52 Mbps" ]
  edge [ source "b" target 7 ] edge [ source 7 target "c" ] edge [ source "c" target "c" ]
]"#;

fn plan_in(folder: &Path, text: &str) -> Result<Arc<Plan>, String> {
    let experiment = Experiment::parse(&folder.join("lab.yaml"), text, &[]);
    experiment
        .map(|experiment| experiment.variants[0].plan.clone())
        .map_err(|error| error.to_string())
}

fn generated(keys: &str) -> Result<Arc<Plan>, String> {
    plan_in(Path::new("."), &format!("graph: {{ {keys} }}"))
}

fn from_file(content: impl AsRef<[u8]>, keys: &str) -> Result<Arc<Plan>, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("map"), content).unwrap();
    plan_in(folder.path(), &format!("graph: {{ file: map, {keys} }}"))
}

fn size(network: &Network) -> (usize, usize) {
    (network.nodes().len(), network.links().len())
}

fn names(network: &Network, group: &str) -> Vec<String> {
    network.nodes_named(group).unwrap().iter().map(|id| network.node(*id).name.clone()).collect()
}

fn shape<'a>(network: &'a Network, link: &str) -> &'a Shape {
    &network.link(network.links_named(link).unwrap()[0]).shapes[0]
}

fn rate(text: &str) -> Capacity {
    Capacity::Rate(text.parse().unwrap())
}

fn is_connected(plan: &Plan) -> bool {
    Routes::new(plan.network.clone()).paths_from(NodeId(0)).iter().all(Option::is_some)
}

fn drawing(plan: Result<Arc<Plan>, String>) -> String {
    cachebed_spec::graph::to_dot(&plan.unwrap())
}

#[test]
fn generators_make_connected_graphs_of_the_right_shape() {
    for (keys, nodes_and_links, most_links_at_a_router) in [
        ("kind: star, count: 6", (6, 5), Some(5)),
        ("kind: line, count: 6", (6, 5), Some(2)),
        ("kind: ring, count: 6", (6, 6), Some(2)),
        ("kind: mesh, count: 6", (6, 15), Some(5)),
        ("kind: tree, fanout: 3, depth: 2", (13, 12), Some(4)),
        ("kind: random, count: 40, degree: 5", (40, 100), None),
        ("kind: random, count: 6, degree: 5", (6, 15), Some(5)),
        ("kind: transit-stub", (42, 6 + 1 + 12 + 36), None),
    ] {
        let plan = generated(keys).unwrap();
        assert_eq!(size(&plan.network), nodes_and_links, "{keys}");
        assert!(is_connected(&plan), "{keys}");
        let most = plan.network.nodes().map(|(id, _)| plan.network.ports(id).len()).max();
        assert!(most_links_at_a_router.is_none_or(|expected| Some(expected) == most), "{keys}");
    }
}

#[test]
fn a_transit_stub_graph_has_its_tiers_delays_and_groups() {
    let network = &generated("kind: transit-stub, delays: { to_stub: 7ms }").unwrap().network;
    let count = |ms| {
        network.links().filter(|(_, link)| link.shapes[0].delay == Span::from_millis(ms)).count()
    };
    assert_eq!([30, 10, 7, 1].map(count), [1, 6, 12, 36]);
    assert_eq!((names(network, "transits").len(), names(network, "stubs").len()), (6, 36));
}

#[test]
fn a_seed_names_one_random_graph() {
    let draw = |seed: u32| drawing(generated(&format!("kind: random, count: 20, seed: {seed}")));
    assert_eq!(draw(4), draw(4));
    assert_ne!(draw(4), draw(5));
}

#[test]
fn a_file_gives_names_delays_and_rates_and_says_what_it_lacks() {
    let plan = from_file(GRAPHML, "").unwrap();
    let network = &plan.network;
    assert_eq!(names(network, "routers"), ["London", "Paris", "St-Étienne", "r7"]);
    assert_eq!(size(network), (4, 4));
    assert_eq!(shape(network, "London-Paris").delay, Span::from_micros(1718));
    assert_eq!(shape(network, "London-Paris").capacity, rate("2.5Gbit"));
    assert_eq!(shape(network, "London-Paris-2").capacity, rate("155.52Mbit"));
    assert_eq!(
        shape(network, "Paris-r7"),
        &Shape { delay: Span::from_millis(1), ..Shape::default() }
    );
    for note in ["to itself: 1", "no delay for 2 of its 4 edges; they get 1ms", "no rate for 2"] {
        assert!(plan.notes.join("\n").contains(note), "{:?}", plan.notes);
    }
}

#[test]
fn defaults_fill_gaps_and_link_overrides_the_file() {
    let network = &from_file(GML, "default_delay: 3ms, link: { rate: 10Mbit }").unwrap().network;
    assert_eq!(shape(network, "Paris-r7").delay, Span::from_millis(3));
    assert_eq!(shape(network, "London-Paris").delay, Span::from_micros(1718));
    assert!(network.links().all(|(_, link)| link.shapes[1].capacity == rate("10Mbit")));
}

#[test]
fn an_edges_own_figures_come_before_its_length() {
    let stated = GML.replace("id \"e1\"", "latency 2.5 bandwidth 100");
    let network = &from_file(stated, "delay_unit: ms, rate_unit: Mbit").unwrap().network;
    assert_eq!(shape(network, "London-Paris").delay, Span::from_micros(2500));
    assert_eq!(shape(network, "London-Paris").capacity, rate("100Mbit"));
}

#[test]
fn one_graph_reads_the_same_however_it_was_saved() {
    let latin_1 = |text: String| text.chars().map(|c| c as u8).collect::<Vec<_>>();
    let yed_label = r#"<data key="g"><y:ShapeNode xmlns:y="y"><y:NodeLabel>Paris<y:Model/></y:NodeLabel></y:ShapeNode></data>"#;
    let boxed = GRAPHML.replace("<node id=\"a\">", "<node id=\"box\"><graph><node id=\"a\">");
    let both_ways = "edge [ source 7 target \"b\" ] edge [ source 7 target \"c\" ] directed 1";
    let variants = [
        GML.into(),
        GML.replace('\n', "\r").into_bytes(),
        GML.replace("edge [ source 7 target \"c\" ]", both_ways).into_bytes(),
        latin_1(GML.replace("&#201;", "É")),
        latin_1(GRAPHML.replace("utf-8", "ISO-8859-1")),
        format!("\u{feff}{GRAPHML}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        format!("\n{}", GRAPHML.replace("undirected", "directed").replace("Latitude", "lat"))
            .into_bytes(),
        GRAPHML
            .replace("51.5074", " 51,5074\n")
            .replace("London", "<![CDATA[London]]>")
            .into_bytes(),
        GRAPHML.replace(r#"<data key="d0">Paris</data>"#, yed_label).into_bytes(),
        boxed.replace("<node id=\"b\">", "</graph></node><node id=\"b\">").into_bytes(),
    ];
    let expected = drawing(from_file(GRAPHML, ""));
    for (index, variant) in variants.iter().enumerate() {
        assert_eq!(drawing(from_file(variant, "")), expected, "variant {index}");
    }
}

#[test]
fn repeated_labels_are_told_apart_by_id() {
    let twice = GML.replace("London", "PARIS").replace("label \"\"", "label \"routers\"");
    assert_eq!(
        names(&from_file(&twice, "").unwrap().network, "routers"),
        ["PARIS-a", "Paris-b", "St-Étienne", "routers-2"]
    );
    assert_eq!(
        names(&from_file(&twice, "names: id").unwrap().network, "routers"),
        ["ra", "rb", "rc", "r7"]
    );
}

#[test]
fn a_disconnected_graph_is_pointed_out_and_can_be_cut_down() {
    let apart = GML.replace("graph [", "graph [ node [ id 0 label \"Island\" ]");
    let offer = "2 components, the largest with 4 of its 5 routers; `components: largest`";
    assert!(from_file(&apart, "").unwrap().notes.join("\n").contains(offer));
    assert!(from_file(&apart, "sites: all").unwrap_err().contains(offer));
    assert_eq!(drawing(from_file(&apart, "components: largest")), drawing(from_file(GML, "")));
}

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

#[test]
fn dot_has_every_node_and_link() {
    let dot =
        drawing(generated("kind: line, count: 2, link: { delay: 5ms, rate: 1Gbit }, sites: [r1]"));
    assert!(dot.starts_with("graph {\n") && dot.ends_with("}\n"));
    assert!(dot.contains(r#""r1" -- "r2" [label="5ms 1Gbit""#), "{dot}");
    assert_eq!((dot.matches("shape=").count(), dot.matches(" -- ").count()), (4, 3));
}

#[test]
fn bad_graphs_are_refused_with_the_cause() {
    for (outcome, cause) in [
        (generated("kind: rnig, count: 3"), "did you mean `ring`"),
        (generated("count: 3"), "either a `file` or the `kind`"),
        (generated("kind: ring, count: 2"), "between 3 and"),
        (generated("kind: ring, count: 3, depth: 2"), "unknown key `depth`"),
        (generated("kind: ring, count: 3, seed: 2"), "has no effect"),
        (generated("kind: tree, fanout: 1000, depth: 20"), "at most"),
        (generated("kind: mesh, count: 5000"), "at most"),
        (generated("kind: random, count: 10, degree: 1"), "between 1.8 and 9"),
        (generated("kind: ring, count: 3, sites: 4"), "between 1 and 3"),
        (generated("kind: ring, count: 3, sites: { proxy: { size: 1MiB } }"), "unknown key `size`"),
        (generated("file: absent.gml"), "cannot read"),
        (from_file(GML, "sites: [Pariss]"), "did you mean `Paris`"),
        (from_file(GML.replace("target 7", "target 8"), ""), "map:9: the edge ends at `8`"),
        (from_file(GML.replace("id 7", "id \"a\""), ""), "map:6: two nodes have the id `a`"),
        (from_file(GML.replace("45.43", "145.43"), ""), "map:5: the latitude `145.43`"),
        (from_file(GML.replace("id \"e1\"", "delay 5"), ""), "the delay `5` has no unit"),
        (from_file(GML.trim_end_matches(']'), ""), "never closed"),
        (from_file(GRAPHML.replace("</graph>", ""), ""), "map:15: the XML is not well formed"),
        (from_file("graph [ ]", ""), "has no nodes"),
        (from_file("digraph { a -> b }", ""), "expected GraphML"),
    ] {
        let error = outcome.map(drop).expect_err(cause);
        assert!(error.contains(cause), "{error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_file_is_read_or_refused_by_name(is_gml: bool, at in 0..GML.len(), cut in 0..40_usize, junk in "[\\[\\]\"<>&#é0-9a-c \n]{0,4}") {
        let mut bytes = Vec::from(if is_gml { GML } else { GRAPHML });
        bytes.splice(at..bytes.len().min(at + cut), junk.bytes());
        if let Err(error) = from_file(bytes, "") {
            prop_assert!(error.contains("map"), "{}", error);
        }
    }
}

#[test]
#[ignore = "needs Topology Zoo's files in the folder named by CACHEBED_DATA"]
fn topology_zoo_files_have_their_known_sizes_in_both_formats() {
    let data = std::env::var("CACHEBED_DATA").expect("CACHEBED_DATA names the data folder");
    let read = |keys: String| {
        plan_in(&Path::new(&data).join("graphs"), &format!("graph: {{ file: {keys} }}")).unwrap()
    };
    for (name, expected) in [
        ("Abilene", (11, 14)),
        ("Geant2012", (40, 61)),
        ("Kdl", (754, 899)),
        ("DeutscheTelekom", (39, 62)),
    ] {
        let plans = ["graphml", "gml"].map(|format| read(format!("{name}.{format}")));
        let total_delay =
            |plan: &Plan| plan.network.links().map(|(_, link)| link.shapes[0].delay).sum::<Span>();
        assert_eq!(plans.each_ref().map(|plan| size(&plan.network)), [expected; 2]);
        assert_eq!(total_delay(&plans[0]), total_delay(&plans[1]));
        assert_eq!(is_connected(&plans[0]), name != "DeutscheTelekom");
    }
    // Two of Kdl's links have no length, and still each client must use its own site's proxy.
    let network = &read("Kdl.graphml, sites: all".into()).network;
    for (client, proxy) in
        network.nodes_named("clients").unwrap().iter().zip(network.nodes_named("proxies").unwrap())
    {
        assert!(
            matches!(&network.node(*client).role, Role::Client(client) if client.via == Some(*proxy))
        );
    }
}
