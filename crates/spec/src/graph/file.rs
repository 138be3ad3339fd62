//! A graph from a GraphML or GML file, told apart by content.

use std::collections::HashMap;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use super::attributes::{Attributes, DELAY, RATE};
use super::{Edge, Graph, Vertex, gml, graphml};
use crate::limits::{self, LARGEST_FILE};
use crate::tree::Setting;
use crate::{Error, read_text};

/// A file's nodes and edges, as written.
#[derive(Default)]
pub(super) struct Drawing {
    pub nodes: Vec<DrawnNode>,
    pub edges: Vec<DrawnEdge>,
}

pub(super) struct DrawnNode {
    pub line: usize,
    pub id: String,
    pub attributes: Attributes,
}

pub(super) struct DrawnEdge {
    pub line: usize,
    pub ends: [String; 2],
    pub is_directed: bool,
    pub attributes: Attributes,
}

/// A line of the file, and what is wrong there.
pub(super) type Fault = (usize, String);

pub(super) fn read(keys: &Setting, folder: &Path, notes: &mut Vec<String>) -> Result<Graph, Error> {
    let name = keys.require("file")?;
    let path = name.path_from(folder)?;
    let refuse = |(line, cause): Fault| name.error(format!("{}:{line}: {cause}", path.display()));
    let text = read_text(&path)
        .or_else(|cause| read_legacy_text(&path).ok_or_else(|| name.error(cause)))?;
    limits::spend(text.len()).map_err(|error| name.claim(error))?;
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let mut drawing =
        if is_xml(&text) { graphml::parse(&text) } else { gml::parse(&text) }.map_err(refuse)?;
    if drawing.nodes.is_empty() {
        return Err(name.error(format!("{} has no nodes", path.display())));
    }
    for figure in [DELAY, RATE] {
        let Some(written) = keys.get(figure.unit_key) else { continue };
        let unit: String = written.read()?;
        let edges = drawing.edges.iter_mut();
        if edges.map(|edge| usize::from(edge.attributes.add_unit(figure, &unit))).sum::<usize>()
            == 0
        {
            return Err(written.error(format!(
                "has no effect, as no edge's `{}` is a bare number",
                figure.names[0]
            )));
        }
    }
    drawing.into_graph(notes).map_err(refuse)
}

fn is_xml(text: &str) -> bool {
    text.trim_start().starts_with('<')
}

/// XML may declare an encoding other than Unicode, and GML's own is Latin-1.
fn read_legacy_text(path: &Path) -> Option<String> {
    path.metadata().ok().filter(|file| file.is_file() && file.len() <= LARGEST_FILE.0)?;
    let bytes = std::fs::read(path).ok()?;
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let encoding = if is_xml(&start) {
        let declared = start.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
        Encoding::for_label(declared.as_bytes()).filter(|encoding| *encoding != UTF_8)?
    } else {
        (!bytes.contains(&0)).then_some(WINDOWS_1252)?
    };
    encoding.decode_without_bom_handling_and_without_replacement(&bytes).map(String::from)
}

fn make_room(line: usize, attributes: &Attributes) -> Result<(), Fault> {
    limits::spend(limits::ELEMENT + attributes.footprint())
        .map_err(|error| (line, error.to_string()))
}

impl Drawing {
    pub fn add_node(&mut self, node: DrawnNode) -> Result<(), Fault> {
        make_room(node.line, &node.attributes).map(|()| self.nodes.push(node))
    }

    pub fn add_edge(&mut self, edge: DrawnEdge) -> Result<(), Fault> {
        make_room(edge.line, &edge.attributes).map(|()| self.edges.push(edge))
    }

    fn into_graph(self, notes: &mut Vec<String>) -> Result<Graph, Fault> {
        let (mut graph, mut places) = (Graph::default(), HashMap::new());
        for DrawnNode { line, id, attributes } in self.nodes {
            if places.insert(id.clone(), graph.vertices.len()).is_some() {
                return Err((line, format!("two nodes have the id `{id}`")));
            }
            let position = attributes.position().map_err(|cause| (line, cause))?;
            graph.vertices.push(Vertex { id, label: attributes.label(), group: None, position });
        }
        let mut unanswered = HashMap::<[usize; 2], usize>::new();
        let (mut loops, mut answers) = (0, 0);
        for DrawnEdge { line, ends, is_directed, attributes } in self.edges {
            let place = |id: &String| {
                places.get(id).copied().ok_or_else(|| {
                    (line, format!("the edge ends at `{id}`, which is no node's id"))
                })
            };
            let [a, b] = [place(&ends[0])?, place(&ends[1])?];
            if a == b {
                loops += 1;
            } else if let Some(waiting @ 1..) = unanswered.get_mut(&[b, a]).filter(|_| is_directed)
            {
                *waiting -= 1;
                answers += 1;
            } else {
                *unanswered.entry([a, b]).or_default() += usize::from(is_directed);
                let positions = graph.vertices[a].position.zip(graph.vertices[b].position);
                let by_distance = positions.map(|(a, b)| a.delay_to(b));
                let delay = attributes.delay().map_err(|cause| (line, cause))?.or(by_distance);
                graph.edges.push(Edge {
                    ends: [a, b],
                    delay,
                    rate: attributes.rate().map_err(|cause| (line, cause))?,
                });
            }
        }
        notes.extend(
            (loops > 0).then(|| format!("edges left out for joining a node to itself: {loops}")),
        );
        notes.extend((answers > 0).then(|| {
            format!(
                "pairs of opposite edges made into one link, with the first's figures: {answers}"
            )
        }));
        Ok(graph)
    }
}
