//! GraphML, as Topology Zoo, NetworkX, igraph, Gephi and yEd write it.

use std::collections::HashMap;

use roxmltree::{Document, Node, ParsingOptions};

use super::attributes::Attributes;
use super::file::{Drawing, DrawnEdge, DrawnNode, Fault};
use super::xml_screen;

pub(super) fn parse(text: &str) -> Result<Drawing, Fault> {
    // XML allows nothing before its declaration, but pasting leaves blank lines there.
    let xml = text.trim_start();
    let margin = text.len() - xml.len();
    let line_ends: Vec<_> = text.match_indices('\n').map(|(at, _)| at).collect();
    let line_at = |offset: usize| 1 + line_ends.partition_point(|end| *end < margin + offset);
    let line = |element: Node<'_, '_>| line_at(element.range().start);

    xml_screen::check(xml).map_err(|(offset, cause)| (line_at(offset), cause))?;
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(xml, options).map_err(|error| {
        (line_at(0) - 1 + error.pos().row as usize, format!("the XML is not well formed: {error}"))
    })?;
    let root = document.root_element();
    let graph = match children(root, "graph").collect::<Vec<_>>()[..] {
        [graph] if root.tag_name().name() == "graphml" => graph,
        [_, second, ..] => return Err((line(second), "the file holds more than one graph".into())),
        _ => return Err((line(root), "expected a <graph> inside a <graphml>".into())),
    };

    let keys = Keys::of(root);
    let mut drawing = Drawing::default();
    let is_in_graph = |element: &Node<'_, '_>| {
        element.parent().is_some_and(|parent| parent.tag_name().name() == "graph")
    };
    for element in graph.descendants().filter(is_in_graph) {
        let (line, tag) = (line(element), element.tag_name().name());
        let required = |name| {
            let value = element.attribute(name).map(|value| value.trim().to_owned());
            value.ok_or_else(|| (line, format!("the {tag} has no `{name}`")))
        };
        match tag {
            // A node that holds a graph is an editor's box around other nodes.
            "node" if children(element, "graph").next().is_none() => {
                drawing.add_node(DrawnNode {
                    line,
                    id: required("id")?,
                    attributes: keys.read(element),
                })?;
            }
            "edge" => {
                let by_default = graph.attribute("edgedefault") == Some("directed");
                let is_directed =
                    element.attribute("directed").map_or(by_default, |value| value == "true");
                let ends = [required("source")?, required("target")?];
                drawing.add_edge(DrawnEdge {
                    line,
                    ends,
                    is_directed,
                    attributes: keys.read(element),
                })?;
            }
            "hyperedge" => {
                return Err((
                    line,
                    "a link has two ends; draw a hyperedge as a node with edges".into(),
                ));
            }
            _ => {}
        }
    }
    Ok(drawing)
}

fn children<'a, 'x>(parent: Node<'a, 'x>, tag: &str) -> impl Iterator<Item = Node<'a, 'x>> {
    parent.children().filter(move |child| child.tag_name().name() == tag)
}

/// An element's own text, which comments may break up.
fn text_of(element: Node<'_, '_>) -> String {
    element.children().filter(Node::is_text).filter_map(|text| text.text()).collect()
}

/// The file's `<key>` declarations.
#[derive(Default)]
struct Keys<'a> {
    names: HashMap<&'a str, &'a str>,
    node_defaults: Attributes,
    edge_defaults: Attributes,
}

impl<'a> Keys<'a> {
    fn of(root: Node<'a, '_>) -> Self {
        let mut keys = Self::default();
        for key in children(root, "key") {
            let id = key.attribute("id").unwrap_or_default();
            let name = key.attribute("attr.name").unwrap_or(id);
            keys.names.insert(id, name);
            for (other, defaults) in
                [("edge", &mut keys.node_defaults), ("node", &mut keys.edge_defaults)]
            {
                if key.attribute("for").is_none_or(|scope| scope != other && scope != "graph") {
                    children(key, "default")
                        .for_each(|default| defaults.set(name, &text_of(default)));
                }
            }
        }
        keys
    }

    fn read(&self, element: Node<'_, '_>) -> Attributes {
        let is_node = element.tag_name().name() == "node";
        let mut attributes =
            if is_node { &self.node_defaults } else { &self.edge_defaults }.clone();
        for data in children(element, "data") {
            let key = data.attribute("key").unwrap_or_default();
            attributes.set(self.names.get(key).unwrap_or(&key), &text_of(data));
        }
        // yEd keeps what is typed on a node among its graphics.
        let drawn = element.descendants().find(|inner| inner.tag_name().name() == "NodeLabel");
        if let Some(drawn) = drawn.filter(|_| attributes.label().is_none()) {
            attributes.set("label", &text_of(drawn));
        }
        attributes
    }
}
