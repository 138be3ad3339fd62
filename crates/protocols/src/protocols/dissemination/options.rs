//! What the user may set.

use cachebed_spec::Error;
use cachebed_units::{ByteSize, Share, Span};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::peering::RETRY_AFTER;
use crate::protocols::{require_positive, require_within};

const DEFAULT_SHARE: Share = Share::percent(10.0);

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Options {
    /// How often an origin disseminates.
    pub period: Span,
    /// How far back in its log it looks.
    pub history: Span,
    /// How much it offers to each proxy, of the bytes of the objects in that log: 10%, unless this or `amount` is given.
    pub share: Option<Share>,
    /// A fixed amount to offer, in place of `share`.
    pub amount: Option<ByteSize>,
    /// The most proxies that one origin uses. Without it, each that is some client's closest.
    pub proxies: Option<usize>,
    /// What placement minimises, and what "closest" means: links crossed, or distance.
    pub placement: Placement,
    /// Every proxy is offered the same objects, or those most popular with its own clients.
    pub content: Offering,
    /// How often an origin looks for changes in the objects that it has offered.
    pub watch: Span,
    /// Redirected requests in one second past which a proxy sheds load.
    pub serve_limit: Option<u32>,
    /// How long to wait before trying a node that failed again.
    pub retry_after: Span,
    /// The most that an origin's log holds.
    pub log_size: ByteSize,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(super) enum Placement {
    Hops,
    Geography,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(super) enum Offering {
    Same,
    Regional,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            period: Span::from_secs(300),
            history: Span::from_secs(1200),
            share: None,
            amount: None,
            proxies: None,
            placement: Placement::Hops,
            content: Offering::Same,
            watch: Span::from_secs(10),
            serve_limit: None,
            retry_after: RETRY_AFTER,
            log_size: ByteSize::mib(64),
        }
    }
}

impl Options {
    pub fn check(&self) -> Result<(), Error> {
        if self.amount.is_some() && self.share.is_some() {
            return Err(Error::new("give `share` or `amount`, not both"));
        }
        require_within("proxies", self.proxies.unwrap_or(1), 1..=50_000)?;
        require_within("serve_limit", self.serve_limit.unwrap_or(1), 1..=1_000_000)?;
        require_within("log_size", self.log_size, ByteSize::kib(1)..=ByteSize::mib(4096))?;
        require_positive("period", self.period)?;
        require_positive("history", self.history)?;
        require_positive("watch", self.watch)?;
        require_positive("retry_after", self.retry_after)
    }

    /// How much to offer, if the log names objects of this total size.
    pub fn budget(&self, data: ByteSize) -> ByteSize {
        let share = self.share.unwrap_or(DEFAULT_SHARE).fraction();
        self.amount.unwrap_or(ByteSize((data.0 as f64 * share).round() as u64))
    }
}
