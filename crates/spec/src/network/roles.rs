//! What a node is, and each role's keys.

use std::num::NonZeroU32;

use cachebed_cache::Eviction;
use cachebed_units::{ByteSize, NodeId, Share, Span};
use serde::{Deserialize, Serialize};

use super::{Host, Switch};
use crate::Error;
use crate::tree::{Setting, ShortOrFull};

pub const HTTP_PORT: u16 = 80;
pub const PROXY_PORT: u16 = 3128;
pub const ICP_PORT: u16 = 3130;

pub(super) const ROLE_NAMES: [&str; 7] =
    ["client", "proxy", "origin", "switch", "router", "lan", "host"];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Role {
    Client(Client),
    Proxy(Proxy),
    Origin(Origin),
    Switch,
    Router,
    Lan,
    Host(Host),
}

impl Role {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Client(_) => "client",
            Self::Proxy(_) => "proxy",
            Self::Origin(_) => "origin",
            Self::Switch => "switch",
            Self::Router => "router",
            Self::Lan => "lan",
            Self::Host(_) => "host",
        }
    }

    /// Reads the keys that name no other node; `relations` reads the rest once all nodes are known.
    pub(super) fn read(name: &str, keys: &Setting) -> Result<Self, Error> {
        let role = match name {
            "client" => {
                keys.allow_only(&["via", "fallback", "connections", "timeout", "max_in_flight"])?;
                Self::Client(keys.without(&["via"]).read()?)
            }
            "proxy" => {
                keys.allow_only(&[
                    "capacity",
                    "eviction",
                    "keep_expired",
                    "siblings",
                    "parents",
                    "connections",
                    "timeout",
                    "service_time",
                    "disk_time",
                    "reply_time",
                    "relay_time",
                    "slowdown",
                ])?;
                Self::Proxy(keys.without(&["siblings", "parents"]).read()?)
            }
            "origin" => Self::Origin(Origin::read(keys)?),
            "switch" => Switch::read(keys).map(|_| Self::Switch)?,
            "router" => keys.allow_only(&[]).map(|()| Self::Router)?,
            "lan" => keys.allow_only(&[]).map(|()| Self::Lan)?,
            _ => keys.allow_only(&Host::KEYS).map(|()| Self::Host(Host::default()))?,
        };
        keys.get("timeout").map(Setting::positive_span).transpose()?;
        Ok(role)
    }
}

/// How a node uses the connections that it opens.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Connections {
    #[default]
    Persistent,
    PerRequest,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default)]
pub struct Client {
    /// The proxy that the user named, or else the nearest.
    pub via: Option<NodeId>,
    /// Whether to ask the origin when the proxy refuses the connection.
    pub fallback: bool,
    pub connections: Connections,
    pub timeout: Span,
    pub max_in_flight: NonZeroU32,
}

impl Default for Client {
    fn default() -> Self {
        Self {
            via: None,
            fallback: false,
            connections: Connections::default(),
            timeout: Span::from_secs(30),
            max_in_flight: const { NonZeroU32::new(2048).unwrap() },
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default)]
pub struct Proxy {
    pub capacity: ByteSize,
    pub eviction: Eviction,
    /// Whether a copy stays in the store once it has expired, to be revalidated.
    pub keep_expired: bool,
    /// As the user named them; [`super::Network::siblings`] applies the default.
    pub siblings: Option<Vec<NodeId>>,
    pub parents: Vec<NodeId>,
    pub connections: Connections,
    /// How long another server may stay silent.
    pub timeout: Span,
    /// Spent on each HTTP request before it is looked up.
    pub service_time: Span,
    /// Spent on a hit, to read it and then to send it.
    pub disk_time: Span,
    pub reply_time: Span,
    /// Spent on an answer that came from elsewhere.
    pub relay_time: Span,
    /// What each other request in progress adds to `service_time` and `disk_time`.
    pub slowdown: Share,
}

impl Default for Proxy {
    fn default() -> Self {
        Self {
            capacity: ByteSize::mib(1024),
            eviction: Eviction::default(),
            keep_expired: true,
            siblings: None,
            parents: Vec::new(),
            connections: Connections::default(),
            timeout: Span::from_secs(20),
            service_time: Span::ZERO,
            disk_time: Span::ZERO,
            reply_time: Span::ZERO,
            relay_time: Span::ZERO,
            slowdown: Share::NONE,
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Origin {
    pub service_time: Span,
    /// Spent after `service_time`.
    pub reply_time: Span,
    /// What each other request in progress adds to `service_time`.
    pub slowdown: Share,
    /// Requests in progress past which the origin refuses.
    pub concurrency: Option<NonZeroU32>,
    /// How long an object stays fresh; without it, a year.
    pub max_age: Option<SpanRange>,
    pub changes_every: Option<SpanRange>,
}

impl Origin {
    fn read(keys: &Setting) -> Result<Self, Error> {
        let origin: Self = keys.read()?;
        if origin.changes_every.is_some_and(|period| period.min.is_zero()) {
            return Err(keys.nearest("changes_every").error("must be above zero"));
        }
        if let Some(SpanRange { min, max }) = origin.max_age
            && [min, max].iter().any(|age| Span::from_secs(age.as_secs()) != *age)
        {
            return Err(keys.nearest("max_age").error("HTTP counts this in whole seconds"));
        }
        Ok(origin)
    }
}

/// One duration, or a range from which each object draws its own.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(try_from = "ShortOrFull<Span, Bounds>")]
pub struct SpanRange {
    pub min: Span,
    pub max: Span,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Bounds {
    min: Span,
    max: Span,
}

impl TryFrom<ShortOrFull<Span, Bounds>> for SpanRange {
    type Error = &'static str;

    fn try_from(written: ShortOrFull<Span, Bounds>) -> Result<Self, Self::Error> {
        match written {
            ShortOrFull::Short(span) => Ok(Self { min: span, max: span }),
            ShortOrFull::Full(Bounds { min, max }) if min <= max => Ok(Self { min, max }),
            ShortOrFull::Full(_) => Err("`min` is above `max`"),
        }
    }
}
