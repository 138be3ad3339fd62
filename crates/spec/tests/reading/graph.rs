//! The `graph` stanza.

mod files;
mod generators;
mod sites;

use std::path::Path;
use std::sync::Arc;

use cachebed_link::Shape;
use cachebed_spec::{Experiment, Network, Plan, Routes};
use cachebed_units::NodeId;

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
    &crate::shapes(network, link)[0]
}

fn is_connected(plan: &Plan) -> bool {
    Routes::new(plan.network.clone()).paths_from(NodeId(0)).iter().all(Option::is_some)
}

fn drawing(plan: Result<Arc<Plan>, String>) -> String {
    cachebed_spec::graph::to_dot(&plan.unwrap())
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
