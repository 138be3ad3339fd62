//! The keys of `kind: trace`.

use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use cachebed_units::{ByteSize, Frequency, NodeId, Span};
use serde::Deserialize;

use super::{Arrivals, DEFAULT_SIZE, LARGEST_OBJECT, Lab, Reading, rate};
use crate::Error;
use crate::tree::Setting;

pub(super) const KEYS: [&str; 14] = [
    "file",
    "speed",
    "rate",
    "arrivals",
    "from",
    "to",
    "limit",
    "max_gap",
    "clients",
    "origins",
    "pages",
    "page_window",
    "uncacheable",
    "default_size",
];

#[derive(Clone, Debug)]
pub struct TraceReplay {
    pub files: Vec<PathBuf>,
    pub reading: Reading,
    pub pace: Pace,
    pub window: Window,
    /// Unless given, by hash if the trace names clients, and else in turn.
    pub clients: Option<ClientMapping>,
    pub origins: OriginMapping,
    /// If pages are inferred, how long after its HTML an image may be logged.
    pub pages: Option<Span>,
    /// A URL that holds any of these is uncacheable.
    pub uncacheable: Vec<String>,
    /// For objects with no logged size.
    pub default_size: ByteSize,
    pub lab_clients: Vec<NodeId>,
    pub lab_origins: Vec<NodeId>,
}

#[derive(Clone, Copy, Debug)]
pub enum Pace {
    Recorded { speed: f64 },
    Retimed { rate: Frequency, arrivals: Arrivals },
}

/// The part of a trace to replay. All times are recorded ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Window {
    /// Counted from the trace's first request, as `to` is.
    pub from: Option<Span>,
    pub to: Option<Span>,
    pub limit: Option<NonZeroU64>,
    pub max_gap: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ClientMapping {
    Hash,
    Subnet,
    RoundRobin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum OriginMapping {
    /// A host's objects share an origin. Those with no host are dealt out one by one.
    Host,
    Object,
}

impl TraceReplay {
    /// The default of `uncacheable`.
    pub const UNCACHEABLE: [&str; 2] = ["?", "cgi-bin"];

    pub(super) fn read(keys: &Setting, lab: Lab<'_>, folder: &Path) -> Result<Self, Error> {
        let pages = match (keys.read_key("pages")?, keys.get("page_window")) {
            (Some(true), window) => Some(window.map_or(Ok(Span::from_secs(10)), Setting::read)?),
            (_, Some(window)) => return Err(window.error("has no effect without `pages: true`")),
            _ => None,
        };
        let uncacheable = match keys.get("uncacheable") {
            Some(marks) => marks.items().iter().map(read_mark).collect::<Result<_, _>>()?,
            None => Self::UNCACHEABLE.map(String::from).to_vec(),
        };
        Ok(Self {
            files: read_files(keys.require("file")?, folder)?,
            reading: Reading::read(keys)?,
            pace: Pace::read(keys)?,
            window: Window::read(keys)?,
            clients: keys.read_key("clients")?,
            origins: keys.read_key("origins")?.unwrap_or(OriginMapping::Host),
            pages,
            uncacheable,
            default_size: keys
                .read_within("default_size", ByteSize(0)..=LARGEST_OBJECT)?
                .unwrap_or(DEFAULT_SIZE),
            lab_clients: lab.clients,
            lab_origins: lab.origins,
        })
    }
}

fn read_files(names: &Setting, folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let mut files = Vec::new();
    for name in names.items() {
        let path = name.path_from(folder)?;
        if files.contains(&path) {
            return Err(name.error(format!("`{name}` is listed twice")));
        }
        files.push(path);
    }
    if files.is_empty() { Err(names.error("must name a file")) } else { Ok(files) }
}

/// A synthetic workload has a share under the same key, which here would silently match nothing.
fn read_mark(mark: &Setting) -> Result<String, Error> {
    let text: String = mark.read()?;
    if text.is_empty()
        || matches!(&*text, "true" | "false")
        || text.parse::<cachebed_units::Share>().is_ok()
    {
        return Err(mark.error(
            "for a trace, list the texts that make a URL uncacheable, as in [\"?\", cgi-bin] or []",
        ));
    }
    Ok(text)
}

impl Pace {
    fn read(keys: &Setting) -> Result<Self, Error> {
        let Some(rate) = keys.get("rate") else {
            return match keys.get("arrivals") {
                Some(arrivals) => Err(arrivals.error("has no effect without a `rate`")),
                None => Ok(Self::Recorded {
                    speed: keys.read_within("speed", 0.000_001..=1e9)?.unwrap_or(1.0),
                }),
            };
        };
        if let Some(idle) = keys.get("speed").or(keys.get("max_gap")) {
            return Err(
                idle.error("has no effect with `rate`, which sets the recorded times aside")
            );
        }
        let arrivals = keys.read_key("arrivals")?.unwrap_or(Arrivals::Constant);
        Ok(Self::Retimed { rate: rate::positive_rate(rate)?, arrivals })
    }
}

impl Window {
    fn read(keys: &Setting) -> Result<Self, Error> {
        let (from, to) =
            (keys.read_key("from")?, keys.get("to").map(Setting::positive_span).transpose()?);
        if to.is_some() && to <= from {
            return Err(keys.nearest("to").error("must be later than `from`"));
        }
        let max_gap = keys.get("max_gap").map(Setting::positive_span).transpose()?;
        Ok(Self { from, to, limit: keys.read_key("limit")?, max_gap })
    }
}
