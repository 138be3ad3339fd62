//! The `workload` stanza.

mod rate;
mod reading;
mod replay;
mod sizes;
mod spread;
mod synthetic;

use std::path::Path;
use std::sync::Arc;

use cachebed_units::{ByteSize, NodeId, Span};
use serde::Deserialize;

use crate::tree::Setting;
use crate::{Error, Network, Node};
pub use rate::{Arrivals, Daily, FlashCrowd, RateStep};
pub use reading::{DateOrder, Field, Format, Reading};
pub use replay::{ClientMapping, OriginMapping, Pace, TraceReplay, Window};
pub use sizes::Sizes;
pub use spread::Regions;
pub use synthetic::{Content, Sessions, Synthetic};

pub const LARGEST_OBJECT: ByteSize = ByteSize(4 << 30);
const DEFAULT_SIZE: ByteSize = ByteSize::kib(8);
const COMMON_KEYS: [&str; 3] = ["kind", "warmup", "duration"];

#[derive(Clone, Debug)]
pub struct WorkloadSpec {
    pub warmup: Span,
    /// What follows the warm-up. Only a trace can do without: it then runs to its end.
    pub duration: Option<Span>,
    pub source: Source,
}

#[derive(Clone, Debug)]
pub enum Source {
    Synthetic(Arc<Synthetic>),
    Trace(Arc<TraceReplay>),
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Kind {
    Zipf,
    Sessions,
    Trace,
}

impl Kind {
    const ALL: [(Self, &str); 3] =
        [(Self::Zipf, "zipf"), (Self::Sessions, "sessions"), (Self::Trace, "trace")];

    fn keys(self) -> Vec<&'static str> {
        match self {
            Self::Zipf => [&COMMON_KEYS[..], &synthetic::KEYS, &synthetic::ZIPF_KEYS].concat(),
            Self::Sessions => {
                [&COMMON_KEYS[..], &synthetic::KEYS, &synthetic::SESSION_KEYS].concat()
            }
            Self::Trace => [&COMMON_KEYS[..], &replay::KEYS, &reading::KEYS].concat(),
        }
    }

    /// A key of another kind is no slip of the pen, so it gets a message of its own.
    fn check_keys(self, keys: &Setting) -> Result<(), Error> {
        let own = self.keys();
        for (key, value) in keys.entries()?.iter().filter(|(key, _)| !own.contains(&key.as_str())) {
            if let Some((_, other)) =
                Self::ALL.iter().find(|(kind, _)| kind.keys().contains(&key.as_str()))
            {
                return Err(value.error(format!(
                    "unknown key `{key}` for this kind; it belongs to `kind: {other}`"
                )));
            }
        }
        keys.allow_only(&own)
    }
}

impl WorkloadSpec {
    pub(crate) fn read(keys: &Setting, network: &Network, folder: &Path) -> Result<Self, Error> {
        let implied = if keys.get("file").is_some() { Kind::Trace } else { Kind::Zipf };
        let kind = keys.read_key("kind")?.unwrap_or(implied);
        kind.check_keys(keys)?;
        let warmup = keys.read_key("warmup")?.unwrap_or_default();
        let duration = keys.get("duration").map(Setting::positive_span).transpose()?;
        let lab = Lab::of(network).map_err(|cause| keys.error(cause))?;
        let source = if kind == Kind::Trace {
            Source::Trace(Arc::new(TraceReplay::read(keys, lab, folder)?))
        } else {
            let length = warmup + keys.require("duration")?.positive_span()?;
            Source::Synthetic(Arc::new(Synthetic::read(keys, kind, length, &lab)?))
        };
        Ok(Self { warmup, duration, source })
    }
}

/// The nodes that a workload is spread over. Neither list is empty.
struct Lab<'a> {
    network: &'a Network,
    clients: Vec<NodeId>,
    origins: Vec<NodeId>,
}

impl<'a> Lab<'a> {
    fn of(network: &'a Network) -> Result<Self, &'static str> {
        match (network.select(Node::is_client), network.select(Node::is_origin)) {
            (clients, _) if clients.is_empty() => {
                Err("a workload needs a node whose role is client")
            }
            (_, origins) if origins.is_empty() => {
                Err("a workload needs a node whose role is origin")
            }
            (clients, origins) => Ok(Self { network, clients, origins }),
        }
    }
}
