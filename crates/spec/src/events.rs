//! Scheduled changes and faults.

use std::path::Path;

use cachebed_link::Shape;
use cachebed_units::{LinkId, NodeId, Span, Time};
use serde::Deserialize;

use crate::tree::{Setting, Value};
use crate::{Error, Network, Node, change_shapes, limits};

#[derive(Clone, Debug)]
pub struct Event {
    /// In model time, from the start of warm-up.
    pub at: Time,
    /// What happens, in a few words.
    pub label: String,
    pub change: Change,
}

#[derive(Clone, Debug)]
pub enum Change {
    /// The whole new shape of each link.
    Links(Vec<(LinkId, [Shape; 2])>),
    Nodes(Vec<NodeId>, NodeAction),
    /// Packets between nodes on different sides vanish. This replaces any earlier partition, so
    /// no sides at all heal it.
    Partition(Vec<Vec<NodeId>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum NodeAction {
    Kill,
    Start,
    Restart,
    Pause,
    Resume,
}

#[derive(PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum LinkAction {
    Cut,
    Restore,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum LabAction {
    Heal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeState {
    Running,
    Paused,
    Killed,
}

impl NodeState {
    pub fn name(self) -> &'static str {
        match self {
            Self::Running => "running",
            Self::Paused => "paused",
            Self::Killed => "killed",
        }
    }

    /// The state that `action` leaves `node` in, unless it makes no sense in this one.
    pub fn after(self, action: NodeAction, node: &Node) -> Result<Self, Error> {
        match (self, action) {
            _ if !node.has_process() && !matches!(node.role, crate::Role::Switch) => {
                Err(Error::new(format!("`{}` runs no process; cut its links instead", node.name)))
            }
            (Self::Running | Self::Paused, NodeAction::Kill) => Ok(Self::Killed),
            (Self::Running, NodeAction::Pause) => Ok(Self::Paused),
            (Self::Killed, NodeAction::Start)
            | (Self::Paused, NodeAction::Resume)
            | (_, NodeAction::Restart) => Ok(Self::Running),
            _ => {
                let verb = format!("{action:?}").to_lowercase();
                Err(Error::new(format!("cannot {verb} `{}`, which is {}", node.name, self.name())))
            }
        }
    }
}

/// The events in order of time; those at one instant stay in the file's order.
pub(crate) fn read(list: &Setting, network: &Network, folder: &Path) -> Result<Vec<Event>, Error> {
    let mut entries = Vec::new();
    for entry in list.items() {
        entry.allow_only(&["at", "link", "set", "node", "action", "partition"])?;
        entries.push((Time::ZERO + entry.require("at")?.read::<Span>()?, entry));
    }
    entries.sort_by_key(|(at, _)| *at);
    let mut lab = LabState {
        network,
        folder,
        shapes: network.links().map(|(_, link)| link.shapes.clone()).collect(),
        nodes: vec![NodeState::Running; network.nodes().len()],
    };
    entries
        .into_iter()
        .map(|(at, entry)| lab.apply(entry).map(|(label, change)| Event { at, label, change }))
        .collect()
}

/// The action of an event that names no node or link.
fn read_lab_action(entry: &Setting, action: &Setting) -> Result<LabAction, Error> {
    if action.read::<NodeAction>().is_ok() {
        Err(entry.error(format!("say which `node` to {action}")))
    } else if action.read::<LinkAction>().is_ok() {
        Err(entry.error(format!("say which `link` to {action}")))
    } else {
        action.read()
    }
}

/// The lab as the events so far have left it.
struct LabState<'a> {
    network: &'a Network,
    folder: &'a Path,
    shapes: Vec<[Shape; 2]>,
    nodes: Vec<NodeState>,
}

impl LabState<'_> {
    fn apply(&mut self, entry: &Setting) -> Result<(String, Change), Error> {
        match ["link", "node", "partition", "action", "set"].map(|key| entry.get(key)) {
            [Some(links), None, None, None, Some(keys)] => {
                let folder = self.folder;
                let change =
                    self.change_links(links, |shapes| change_shapes(shapes, keys, folder))?;
                Ok((format!("{links} {keys}"), change))
            }
            [Some(links), None, None, Some(action), None] => {
                let cut = action.read::<LinkAction>()? == LinkAction::Cut;
                let change = self.change_links(links, |shapes| {
                    shapes.iter_mut().for_each(|shape| shape.cut = cut);
                    Ok(())
                })?;
                Ok((format!("{action} {links}"), change))
            }
            [None, Some(nodes), None, Some(action), None] => {
                Ok((format!("{action} {nodes}"), self.act(nodes, action)?))
            }
            [None, None, Some(sides), None, None] => {
                Ok((format!("partition {sides}"), self.partition(sides)?))
            }
            [None, None, None, Some(action), None] => {
                let LabAction::Heal = read_lab_action(entry, action)?;
                Ok(("heal".into(), Change::Partition(Vec::new())))
            }
            _ => Err(entry.error(
                "an event is a `link` with `set` or `action`, a `node` with `action`, \
                 a `partition`, or `action: heal`",
            )),
        }
    }

    fn change_links(
        &mut self,
        names: &Setting,
        change: impl Fn(&mut [Shape; 2]) -> Result<(), Error>,
    ) -> Result<Change, Error> {
        if names.items().is_empty() {
            return Err(names.error("names no link"));
        }
        let mut changed = Vec::new();
        for name in names.items() {
            for link in self
                .network
                .links_named(&name.read::<String>()?)
                .map_err(|error| name.claim(error))?
            {
                limits::spend(size_of::<(LinkId, [Shape; 2])>())
                    .map_err(|error| name.claim(error))?;
                change(&mut self.shapes[link.index()])?;
                changed.push((*link, self.shapes[link.index()].clone()));
            }
        }
        Ok(Change::Links(changed))
    }

    fn act(&mut self, names: &Setting, written: &Setting) -> Result<Change, Error> {
        let (nodes, action) = (self.network.read_nodes(names)?, written.read()?);
        if nodes.is_empty() {
            return Err(names.error("names no node"));
        }
        for id in &nodes {
            let state = &mut self.nodes[id.index()];
            *state = state
                .after(action, self.network.node(*id))
                .map_err(|error| written.claim(error))?;
        }
        Ok(Change::Nodes(nodes, action))
    }

    /// A list of lists names the sides. A plain list is one side, and all other nodes the other.
    fn partition(&self, written: &Setting) -> Result<Change, Error> {
        let nested = written.items().iter().any(|side| matches!(side.value, Value::List(_)));
        let sides = if nested { written.items() } else { std::slice::from_ref(written) };
        let mut sides = sides
            .iter()
            .map(|side| self.network.read_nodes(side))
            .collect::<Result<Vec<_>, _>>()?;
        limits::spend(self.nodes.len() * size_of::<NodeId>())
            .map_err(|error| written.claim(error))?;
        let mut placed = vec![false; self.nodes.len()];
        for id in sides.iter().flatten() {
            let name = &self.network.node(*id).name;
            if self.network.node(*id).is_lan() {
                return Err(written
                    .error(format!("`{name}` is a LAN; name the nodes on it, or cut its links")));
            }
            if std::mem::replace(&mut placed[id.index()], true) {
                return Err(written.error(format!("`{name}` is on two sides")));
            }
        }
        if sides.len() == 1 {
            // Routers stay out of it, or they would stop carrying the side's own traffic.
            let others = self
                .network
                .select(|node| node.is_built_in() || matches!(node.role, crate::Role::Host(_)));
            sides.push(others.into_iter().filter(|id| !placed[id.index()]).collect());
        }
        Ok(Change::Partition(sides))
    }
}
