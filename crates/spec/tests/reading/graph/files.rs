//! GraphML and GML.

use std::path::Path;

use cachebed_link::{Capacity, Shape};
use cachebed_spec::{Plan, Role};
use cachebed_units::Span;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{GML, GRAPHML, drawing, from_file, is_connected, names, plan_in, shape, size};

fn rate(text: &str) -> Capacity {
    Capacity::Rate(text.parse().unwrap())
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
fn a_comma_in_a_figure_is_a_decimal_one_unless_it_could_part_thousands() {
    let with = |figure: &str, keys| from_file(GML.replace("id \"e1\"", figure), keys);
    for (figure, micros) in [("delay \"2,5\"", 2500), ("delay \"0,125\"", 125)] {
        let plan = with(figure, "delay_unit: ms").unwrap();
        assert_eq!(shape(&plan.network, "London-Paris").delay, Span::from_micros(micros));
    }
    let error = with("bandwidth \"1,000\"", "rate_unit: Mbit").unwrap_err();
    assert!(error.contains("map:7: the rate `1,000Mbit` has a comma"), "{error}");
    let error = with("LinkSpeedRaw \"64,000\"", "").unwrap_err();
    assert!(error.contains("map:7: the LinkSpeedRaw `64,000`"), "{error}");
}

#[test]
fn edges_that_follow_a_trace_are_not_said_to_lack_a_rate() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("map"), GML).unwrap();
    std::fs::write(folder.path().join("cell"), "1\n").unwrap();
    let plan = plan_in(folder.path(), "graph: { file: map, link: { trace: cell } }").unwrap();
    assert!(!plan.notes.join("\n").contains("no rate"), "{:?}", plan.notes);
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
