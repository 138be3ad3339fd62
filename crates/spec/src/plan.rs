//! One point of an experiment's sweep, checked.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use cachebed_units::Seed;

use crate::network::NetworkBuilder;
use crate::tree::{Setting, Value};
use crate::workload::WorkloadSpec;
use crate::{Error, Event, Expectation, Network, events, graph};

const FORMAT_VERSION: u32 = 1;

pub(crate) const TOP_KEYS: [&str; 15] = [
    "version",
    "name",
    "seed",
    "time_scale",
    "congestion_control",
    "defaults",
    "graph",
    "nodes",
    "links",
    "protocol",
    "workload",
    "sweep",
    "repeats",
    "events",
    "expect",
];

/// A protocol's name and options, which only the registry of protocols can check.
#[derive(Clone, Debug)]
pub struct ProtocolChoice {
    pub name: Setting,
    pub options: Setting,
}

#[derive(Clone, Debug)]
pub struct Plan {
    /// The first repeat's.
    pub seed: Seed,
    /// Model seconds in a real second.
    pub time_scale: f64,
    pub congestion_control: String,
    pub network: Arc<Network>,
    pub protocol: ProtocolChoice,
    pub workload: Option<WorkloadSpec>,
    pub events: Vec<Event>,
    pub expect: Vec<Expectation>,
    /// What the user should know, though it is no error.
    pub notes: Vec<String>,
    /// Where relative paths start.
    pub folder: PathBuf,
    /// The experiment with `--set` and this point of the sweep applied.
    pub resolved: Setting,
}

impl Plan {
    pub(crate) fn read(resolved: Setting, folder: &Path) -> Result<Self, Error> {
        resolved.allow_only(&TOP_KEYS)?;
        if let Some(version) =
            resolved.read_key::<u32>("version")?.filter(|version| *version != FORMAT_VERSION)
        {
            let cause = format!(
                "this cachebed reads version {FORMAT_VERSION} files, not version {version}"
            );
            return Err(resolved.nearest("version").error(cause));
        }
        let time_scale = resolved.read_key("time_scale")?.unwrap_or(1.0);
        if !(0.001..=1e6).contains(&time_scale) {
            return Err(resolved.nearest("time_scale").error("must lie between 0.001 and 1000000"));
        }
        let congestion_control =
            resolved.read_key::<String>("congestion_control")?.unwrap_or("cubic".into());
        if !(1..16).contains(&congestion_control.len())
            || !congestion_control.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        {
            return Err(resolved
                .nearest("congestion_control")
                .error("expected a kernel's name for one, such as cubic or bbr"));
        }
        let mut notes = Vec::new();
        let network = read_network(&resolved, folder, &mut notes)?;
        if time_scale != 1.0
            && network
                .links()
                .any(|(_, link)| link.shapes.iter().any(|shape| !shape.loss.is_none()))
        {
            notes.push("time_scale does not scale the kernel's TCP timers, so in emulation it distorts the cost of a lost packet".into());
        }
        let items = |key| resolved.get(key).map_or(&[][..], Setting::items);
        Ok(Self {
            seed: resolved.read_key("seed")?.unwrap_or(Seed(1)),
            time_scale,
            congestion_control: congestion_control.to_lowercase(),
            protocol: read_protocol(&resolved),
            workload: resolved
                .get("workload")
                .map(|keys| WorkloadSpec::read(keys, &network, folder))
                .transpose()?,
            events: resolved
                .get("events")
                .map_or(Ok(Vec::new()), |list| events::read(list, &network, folder))?,
            expect: items("expect").iter().map(Expectation::read).collect::<Result<_, _>>()?,
            network: Arc::new(network),
            notes,
            folder: folder.to_owned(),
            resolved,
        })
    }

    /// An error about the setting at a dotted path, or as near to it as the file goes.
    pub fn error_at(&self, path: &str, cause: impl std::fmt::Display) -> Error {
        self.resolved.nearest(path).error(cause)
    }
}

fn read_network(file: &Setting, folder: &Path, notes: &mut Vec<String>) -> Result<Network, Error> {
    let mut builder = NetworkBuilder::new(file.get("defaults"), folder)?;
    match file.get("graph") {
        Some(keys) => notes.extend(graph::add(keys, &mut builder, folder)?),
        None if file.require("nodes")?.entries()?.is_empty() => {
            return Err(file.nearest("nodes").error("is empty"));
        }
        None => drop(file.require("links")?),
    }
    let entries = |key| file.get(key).map_or(Ok(&[][..]), Setting::entries);
    entries("nodes")?.iter().try_for_each(|(name, entry)| builder.add_node_entry(name, entry))?;
    entries("links")?.iter().try_for_each(|(name, entry)| builder.add_link_entry(name, entry))?;
    builder.finish()
}

fn read_protocol(file: &Setting) -> ProtocolChoice {
    let written = file.nearest("protocol");
    let standalone = written.holding(Value::Text("standalone".into()));
    let no_options = written.holding(Value::Map(Vec::new()));
    match file.get("protocol").map(|protocol| &protocol.value) {
        None => ProtocolChoice { name: standalone, options: no_options },
        Some(Value::Map(_)) => ProtocolChoice {
            name: written.get("name").cloned().unwrap_or(standalone),
            options: written.without(&["name"]),
        },
        Some(_) => ProtocolChoice { name: written.clone(), options: no_options },
    }
}
