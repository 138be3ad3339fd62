//! The `graph` stanza: routers and links from a file or a generator, and sites on the routers.

mod attributes;
mod components;
mod dice;
mod dot;
mod file;
mod generators;
mod gml;
mod graphml;
mod links;
mod names;
mod sites;
mod xml_screen;

use std::path::Path;

use cachebed_units::{BitRate, NodeId, Span};
use serde::Deserialize;

use crate::Error;
use crate::network::NetworkBuilder;
use crate::tree::{Setting, Value};
pub use attributes::Position;
use dice::Dice;
pub use dot::to_dot;
use generators::Generator;
use names::UniqueNames;

const COMMON_KEYS: [&str; 3] = ["link", "sites", "seed"];
const FILE_KEYS: [&str; 7] =
    ["file", "components", "names", "default_delay", "default_rate", "delay_unit", "rate_unit"];

#[derive(Default)]
struct Graph {
    vertices: Vec<Vertex>,
    edges: Vec<Edge>,
}

struct Vertex {
    id: String,
    label: Option<String>,
    /// A group that its router joins, beside `routers`.
    group: Option<&'static str>,
    position: Option<Position>,
}

struct Edge {
    /// Places in `vertices`; never the same one twice.
    ends: [usize; 2],
    delay: Option<Span>,
    rate: Option<BitRate>,
}

/// A vertex that has become a node.
struct Router {
    id: NodeId,
    name: String,
    group: Option<&'static str>,
    component: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Components {
    All,
    Largest,
}

/// Adds the graph's nodes and links, and returns notes for the user.
pub(crate) fn add(
    keys: &Setting,
    builder: &mut NetworkBuilder<'_>,
    folder: &Path,
) -> Result<Vec<String>, Error> {
    let mut notes = Vec::new();
    let mut dice = Dice::new(keys.read_key("seed")?.unwrap_or(1));
    let mut graph = read(keys, folder, &mut dice, &mut notes)?;

    let (wanted, sizes) = (keys.read_key("components")?, graph.component_sizes());
    let disconnected = format!(
        "the graph is disconnected: it has {} components, the largest with {} of its {} routers",
        sizes.len(),
        sizes[0],
        graph.vertices.len()
    );
    let offer = format!("{disconnected}; `components: largest` keeps only that one");
    match wanted {
        _ if sizes.len() == 1 => {}
        Some(Components::Largest) => notes.push(format!("{disconnected}; only that one is kept")),
        Some(Components::All) => {}
        None => notes.push(offer.clone()),
    }
    // Names are given first, so that a router has the same one whichever components are kept.
    let mut node_names = UniqueNames::for_nodes();
    graph.name_vertices(keys.read_key("names")?.unwrap_or_default(), &mut node_names);
    if wanted == Some(Components::Largest) {
        graph.keep_largest_component();
    }

    let routers = add_routers(&graph, keys, builder)?;
    let mut link_names = UniqueNames::for_links();
    notes.extend(links::add(&graph.edges, &routers, keys, &mut link_names, builder)?);
    if let Some(written) = keys.get("sites") {
        let sites = sites::Sites::read(written, &routers, &mut dice)?;
        if wanted.is_none() && sites.span_components() {
            return Err(
                written.error(format!("{offer}, and `components: all` allows sites in several"))
            );
        }
        sites.add(&mut node_names, &mut link_names, builder)?;
    }
    match keys.get("seed") {
        Some(seed) if !dice.is_used() => {
            Err(seed.error("has no effect, as nothing here is drawn at random"))
        }
        _ => Ok(notes),
    }
}

/// The graph has a vertex at least.
fn read(
    keys: &Setting,
    folder: &Path,
    dice: &mut Dice,
    notes: &mut Vec<String>,
) -> Result<Graph, Error> {
    match (keys.get("file"), keys.get("kind")) {
        (Some(_), None) => {
            keys.allow_only(&[&COMMON_KEYS[..], &FILE_KEYS].concat())?;
            file::read(keys, folder, notes)
        }
        (None, Some(kind)) => {
            let generator: Generator = kind.read()?;
            keys.allow_only(&[&["kind"], generator.keys(), &COMMON_KEYS].concat())?;
            generator.generate(keys, dice)
        }
        _ => {
            keys.allow_only(
                &[&["kind"], &COMMON_KEYS[..], &FILE_KEYS, &Generator::all_keys()].concat(),
            )?;
            Err(keys.error("give either a `file` or the `kind` of graph to generate"))
        }
    }
}

fn add_routers(
    graph: &Graph,
    keys: &Setting,
    builder: &mut NetworkBuilder<'_>,
) -> Result<Vec<Router>, Error> {
    let entry = made_up(keys, [("role", "router".to_owned())]);
    let mut routers = Vec::new();
    for (rank, (vertex, component)) in graph.vertices.iter().zip(graph.components()).enumerate() {
        let name = vertex.label.clone().unwrap_or_default();
        let id = builder.add_node(&name, &entry, rank)?;
        builder.locate(id, vertex.position);
        routers.push(Router { id, name, group: vertex.group, component });
    }
    for group in names::ROUTER_GROUPS {
        let members: Vec<_> =
            routers.iter().filter(|router| router.is_in(group)).map(|router| router.id).collect();
        if !members.is_empty() {
            builder.add_node_group(group, members, &entry)?;
        }
    }
    Ok(routers)
}

impl Router {
    fn is_in(&self, group: &str) -> bool {
        group == names::ROUTERS || self.group == Some(group)
    }
}

/// Keys that nobody wrote, whose errors point at `place`.
fn made_up<'a>(place: &Setting, entries: impl IntoIterator<Item = (&'a str, String)>) -> Setting {
    let entries =
        entries.into_iter().map(|(key, text)| (key.to_owned(), place.holding(Value::Text(text))));
    place.holding(Value::Map(entries.collect()))
}
