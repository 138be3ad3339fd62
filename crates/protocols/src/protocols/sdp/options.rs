//! What the user may set.

use cachebed_spec::Error;
use cachebed_units::{ByteSize, Span};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::fields::LONGEST_LIST;
use crate::protocols::{require_positive, require_within};

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(in crate::protocols) struct Options {
    /// How a proxy chooses among sites: first echo, fewest hops, least median latency, or first echo among those of the best median bandwidth.
    pub(super) select: Select,
    /// How many sites `select: hybrid` pings.
    pub(super) shortlist: usize,
    /// An idle origin sends smaller objects than this itself. The threshold falls to zero as its load rises.
    pub(super) size_threshold: ByteSize,
    /// Requests in progress at which an origin without `concurrency` is fully loaded.
    pub(super) full_load: u32,
    /// How long a proxy is taken to keep an object.
    pub(super) cache_life: Span,
    /// The most proxies in a Proxy List.
    pub(super) list_length: usize,
    /// The most URLs in a Popular List.
    pub(super) popular_length: usize,
    /// How long a site may take to begin its answer before another is asked as well.
    pub(super) reply_timeout: Span,
    /// How many requests from other proxies a proxy serves in one second before it refuses.
    pub(super) serve_limit: Option<u32>,
    /// The most that a Proxy Table or a Cache Site Directory holds.
    pub(super) table_size: ByteSize,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(super) enum Select {
    Ping,
    Hops,
    Latency,
    Hybrid,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            select: Select::Ping,
            shortlist: 3,
            size_threshold: ByteSize::kib(4),
            full_load: 64,
            cache_life: Span::from_secs(3600),
            list_length: 50,
            popular_length: 10,
            reply_timeout: Span::from_secs(1),
            serve_limit: None,
            table_size: ByteSize::mib(16),
        }
    }
}

impl Options {
    pub(super) fn check(&self) -> Result<(), Error> {
        require_within("shortlist", self.shortlist, 1..=LONGEST_LIST)?;
        require_within("list_length", self.list_length, 1..=LONGEST_LIST)?;
        require_within("popular_length", self.popular_length, 0..=LONGEST_LIST)?;
        require_within("full_load", self.full_load, 1..=1_000_000)?;
        require_positive("cache_life", self.cache_life)?;
        require_positive("reply_timeout", self.reply_timeout)
    }
}
