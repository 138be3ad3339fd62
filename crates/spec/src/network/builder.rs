//! From entries to a network: groups are expanded and defaults applied.

use std::num::NonZeroU32;
use std::path::Path;

use cachebed_link::Shape;
use cachebed_units::{LinkId, NodeId};

use super::roles::ROLE_NAMES;
use super::{Link, Network, Node, Port, Role, lans, link_keys, relations};
use crate::Error;
use crate::graph::Position;
use crate::limits::{MOST_LINKS, MOST_NODES};
use crate::tree::{Setting, Value};

/// A node's keys, kept until every node that they may name is known.
pub(super) struct Declared {
    pub keys: Setting,
    /// Its place among the nodes that one entry made.
    pub rank: usize,
}

pub(crate) struct NetworkBuilder<'a> {
    network: Network,
    declared: Vec<Declared>,
    link_entries: Vec<Setting>,
    defaults: Option<&'a Setting>,
    default_shapes: [Shape; 2],
    folder: &'a Path,
}

impl<'a> NetworkBuilder<'a> {
    pub fn new(defaults: Option<&'a Setting>, folder: &'a Path) -> Result<Self, Error> {
        let mut default_shapes = Default::default();
        if let Some(defaults) = defaults {
            defaults.allow_only(&[&ROLE_NAMES[..], &["link"]].concat())?;
            for (role, keys) in defaults.entries()? {
                match role.as_str() {
                    "link" => link_keys::apply(&mut default_shapes, keys, &[], folder)?,
                    role => drop(Role::read(role, keys)?),
                }
            }
        }
        let (declared, link_entries) = Default::default();
        Ok(Self {
            network: Network::default(),
            declared,
            link_entries,
            defaults,
            default_shapes,
            folder,
        })
    }

    /// Adds the node or group of one entry under `nodes`.
    pub fn add_node_entry(&mut self, name: &str, entry: &Setting) -> Result<(), Error> {
        let Some(count) = entry.read_key::<NonZeroU32>("count")? else {
            return self.add_node(name, entry, 0).map(drop);
        };
        let member = entry.without(&["count"]);
        let members = (0..count.get() as usize)
            .map(|rank| self.add_node(&format!("{name}{}", rank + 1), &member, rank));
        let members = members.collect::<Result<_, _>>()?;
        self.add_node_group(name, members, entry)
    }

    /// Adds one node. `entry` has a `role` and that role's keys; `rank` is its place in its group.
    pub fn add_node(&mut self, name: &str, entry: &Setting, rank: usize) -> Result<NodeId, Error> {
        if self.declared.len() == MOST_NODES {
            return Err(entry.error(format!("an experiment may have {MOST_NODES} nodes at most")));
        }
        for (key, value) in entry.entries()? {
            if !matches!(key.as_str(), "role" | "count")
                && crate::nearest_name(key, ["role", "count"]).is_some()
            {
                return Err(value
                    .error(format!("unknown key `{key}`"))
                    .suggesting(key, ["role", "count"]));
            }
        }
        let written = entry.require("role")?;
        let role = written.read::<String>()?.to_lowercase();
        if !ROLE_NAMES.contains(&role.as_str()) {
            return Err(written
                .error(format!("unknown role `{written}`"))
                .suggesting(&role, ROLE_NAMES));
        }
        let keys = entry
            .without(&["role", "count"])
            .with_defaults(self.defaults.and_then(|all| all.get(&role)))?;
        let id = NodeId(self.declared.len() as u32);
        self.add_node_group(name, vec![id], entry)?;
        self.network.nodes.push(Node { name: name.to_owned(), role: Role::read(&role, &keys)? });
        self.network.ports.push(Vec::new());
        self.declared.push(Declared { keys, rank });
        Ok(id)
    }

    pub fn locate(&mut self, node: NodeId, position: Option<Position>) {
        self.network.positions.extend(position.map(|position| (node, position)));
    }

    pub fn add_node_group(
        &mut self,
        name: &str,
        members: Vec<NodeId>,
        entry: &Setting,
    ) -> Result<(), Error> {
        self.network.node_names.add(name, members).map_err(|error| entry.claim(error))
    }

    /// Adds the links of one entry under `links`.
    pub fn add_link_entry(&mut self, name: &str, entry: &Setting) -> Result<(), Error> {
        let shapes = self.read_shapes(&[entry], &["between"])?;
        let between = entry.require("between")?;
        let (Value::List(_), [first, second]) = (&between.value, between.items()) else {
            return Err(between.error("name the link's two ends, as in [web, core]"));
        };
        let (firsts, seconds) = (self.network.read_nodes(first)?, self.network.read_nodes(second)?);
        if firsts.is_empty() || seconds.is_empty() {
            return Err(between.error("an end of the link names no node"));
        }
        let count = firsts.len().max(seconds.len());
        if [&firsts, &seconds].iter().any(|group| group.len() != 1 && group.len() != count) {
            let sizes = format!(
                "`{first}` has {} nodes and `{second}` has {}",
                firsts.len(),
                seconds.len()
            );
            return Err(between.error(format!(
                "{sizes}; groups are linked pairwise, so they must be of one size"
            )));
        }
        let ends = |rank: usize| [firsts[rank % firsts.len()], seconds[rank % seconds.len()]];
        let is_single = |name: &Setting, id| {
            self.network.node(id).name.to_lowercase() == name.to_string().to_lowercase()
        };
        if count == 1 && is_single(first, firsts[0]) && is_single(second, seconds[0]) {
            return self.add_link(name, ends(0), shapes, entry).map(drop);
        }
        let members = (0..count).map(|rank| {
            self.add_link(&format!("{name}{}", rank + 1), ends(rank), shapes.clone(), entry)
        });
        let members = members.collect::<Result<_, _>>()?;
        self.add_link_group(name, members, entry)
    }

    /// The defaults for links with each of `layers` over them in turn. `others` are further keys
    /// that the layers may hold.
    pub fn read_shapes(&self, layers: &[&Setting], others: &[&str]) -> Result<[Shape; 2], Error> {
        let mut shapes = self.default_shapes.clone();
        layers
            .iter()
            .try_for_each(|keys| link_keys::apply(&mut shapes, keys, others, self.folder))?;
        layers.iter().try_for_each(|keys| link_keys::check(&shapes, keys))?;
        Ok(shapes)
    }

    pub fn add_link(
        &mut self,
        name: &str,
        ends: [NodeId; 2],
        shapes: [Shape; 2],
        entry: &Setting,
    ) -> Result<LinkId, Error> {
        if self.link_entries.len() == MOST_LINKS {
            return Err(entry.error(format!("an experiment may have {MOST_LINKS} links at most")));
        }
        if ends[0] == ends[1] {
            let node = &self.network.node(ends[0]).name;
            return Err(entry
                .nearest("between")
                .error(format!("the link would join `{node}` to itself")));
        }
        let id = LinkId(self.link_entries.len() as u32);
        self.add_link_group(name, vec![id], entry)?;
        for (end, port) in ends.iter().zip(Port::both(id)) {
            self.network.ports[end.index()].push(port);
        }
        self.network.links.push(Link { name: name.to_owned(), ends, shapes });
        self.link_entries.push(entry.holding(Value::Null));
        Ok(id)
    }

    pub fn add_link_group(
        &mut self,
        name: &str,
        members: Vec<LinkId>,
        entry: &Setting,
    ) -> Result<(), Error> {
        self.network.link_names.add(name, members).map_err(|error| entry.claim(error))
    }

    pub fn finish(mut self) -> Result<Network, Error> {
        lans::check(&self.network)
            .map_err(|(link, cause)| self.link_entries[link.index()].error(cause))?;
        relations::resolve(&mut self.network, &self.declared, self.folder)?;
        Ok(self.network)
    }
}
