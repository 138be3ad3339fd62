//! Names for what a graph adds. Labels in files repeat, are empty and hold anything.

use std::collections::{HashMap, HashSet};

use serde::Deserialize;

use super::Graph;

pub(super) const ROUTERS: &str = "routers";
pub(super) const LEAVES: &str = "leaves";
pub(super) const TRANSITS: &str = "transits";
pub(super) const STUBS: &str = "stubs";
pub(super) const ROUTER_GROUPS: [&str; 4] = [ROUTERS, LEAVES, TRANSITS, STUBS];
/// For a site's clients, proxy and switch: the group of all such nodes, and of their links.
pub(super) const SITE_GROUPS: [(&str, &str); 3] =
    [("clients", "client-links"), ("proxies", "proxy-links"), ("switches", "switch-links")];
pub(super) const EDGES: &str = "edges";

/// Two such names, with their ids, still make a link's name.
const LONGEST_PART: usize = 40;

#[derive(Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Naming {
    #[default]
    Label,
    Id,
}

impl Graph {
    /// Replaces each vertex's label with its router's name.
    pub(super) fn name_vertices(&mut self, naming: Naming, names: &mut UniqueNames) {
        let labels: Vec<_> = (self.vertices.iter())
            .map(|vertex| {
                vertex
                    .label
                    .as_deref()
                    .filter(|_| naming == Naming::Label)
                    .map(slug)
                    .unwrap_or_default()
            })
            .collect();
        let mut uses = HashMap::new();
        labels.iter().for_each(|label| *uses.entry(label.to_lowercase()).or_insert(0) += 1);
        for (vertex, label) in self.vertices.iter_mut().zip(labels) {
            let wanted = match uses[&label.to_lowercase()] {
                _ if label.is_empty() => format!("r{}", slug(&vertex.id)),
                1 => label,
                _ => format!("{label}-{}", slug(&vertex.id)),
            };
            vertex.label = Some(names.claim(&wanted));
        }
    }
}

/// `St. Louis` becomes `St-Louis`.
pub(super) fn slug(text: &str) -> String {
    let is_accent = |c: &char| ('\u{300}'..='\u{36f}').contains(c);
    let text: String = text.chars().filter(|c| !is_accent(c)).collect();
    let words =
        text.split(|c: char| !c.is_alphanumeric() && c != '_').map(|word| word.trim_matches('_'));
    let mut slug = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-");
    slug.truncate(slug.floor_char_boundary(LONGEST_PART));
    slug
}

/// The names given so far, in lower case.
pub(super) struct UniqueNames {
    taken: HashSet<String>,
    /// The last number that each name was given.
    copies: HashMap<String, usize>,
}

impl UniqueNames {
    pub fn for_nodes() -> Self {
        Self::reserving(ROUTER_GROUPS.into_iter().chain(SITE_GROUPS.map(|(nodes, _)| nodes)))
    }

    pub fn for_links() -> Self {
        Self::reserving(SITE_GROUPS.map(|(_, links)| links).into_iter().chain([EDGES]))
    }

    fn reserving(groups: impl Iterator<Item = &'static str>) -> Self {
        Self { taken: groups.map(String::from).collect(), copies: HashMap::new() }
    }

    /// `wanted`, or if that is taken `wanted-2` and so on.
    pub fn claim(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while !self.taken.insert(name.to_lowercase()) {
            let copies = self.copies.entry(wanted.to_lowercase()).or_insert(1);
            *copies += 1;
            name = format!("{wanted}-{copies}");
        }
        name
    }
}
