//! What the user may set.

use cachebed_spec::Error;
use cachebed_units::{Share, Span, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::partition::Bounds;
use crate::peering::RETRY_AFTER;
use crate::protocols::summary_cache::Summarising;
use crate::protocols::{require_positive, require_within};

/// With the number of proxies, this bounds what the central site holds.
pub(super) const LONGEST_LOG: usize = 65_536;
const LARGEST_GROUP: usize = 50_000;

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Options {
    /// How often profiles are reported and pages clustered. Proxies work alone until the first time.
    pub period: Span,
    /// The share of a proxy's requests that puts a page in its profile.
    pub beta: Share,
    /// The share of a proxy's pages of one cluster that must change before it tells the group.
    pub alpha: Share,
    /// The fewest members of a group. Without it and `max_group`, both come from the cost model.
    pub min_group: Option<usize>,
    /// The most members of a group.
    pub max_group: Option<usize>,
    /// The cost model's time to send an update.
    pub send_cost: Span,
    /// The cost model's time to take in an update.
    pub receive_cost: Span,
    /// How far above its least the cost model may be at the bounds that it gives.
    pub tolerance: Share,
    /// Whether the origin is asked in place of holders that are farther away than it.
    pub rank_origin: bool,
    /// The least that a summary gives each object.
    pub bits_per_object: u8,
    /// Bits set for each object.
    pub hashes: u8,
    /// The most pages whose requests a proxy counts.
    pub log_size: usize,
    /// How long a member or coordinator may take to begin its answer.
    pub timeout: Span,
    /// How long a proxy that failed is left out.
    pub retry_after: Span,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            period: Span::from_secs(600),
            beta: Share::percent(0.005),
            alpha: Share::percent(10.0),
            min_group: None,
            max_group: None,
            send_cost: Span::from_micros(100),
            receive_cost: Span::from_micros(100),
            tolerance: Share::percent(10.0),
            rank_origin: true,
            bits_per_object: 8,
            hashes: 5,
            log_size: LONGEST_LOG,
            timeout: Span::from_secs(2),
            retry_after: RETRY_AFTER,
        }
    }
}

impl Options {
    pub fn check(&self) -> Result<(), Error> {
        if self.min_group.is_some() != self.max_group.is_some() {
            return Err(Error::new("give both `min_group` and `max_group`, or neither"));
        }
        if let Some(Bounds { least, most }) = self.bounds() {
            require_within("max_group", most, 1..=LARGEST_GROUP)?;
            require_within("min_group", least, 1..=most)?;
        }
        self.summarising().check()?;
        require_within("log_size", self.log_size, 1..=LONGEST_LOG)?;
        require_positive("period", self.period)?;
        require_positive("timeout", self.timeout)?;
        require_positive("retry_after", self.retry_after)
    }

    pub fn bounds(&self) -> Option<Bounds> {
        Some(Bounds { least: self.min_group?, most: self.max_group? })
    }

    pub fn summarising(&self) -> Summarising {
        let Self { alpha: threshold, bits_per_object, hashes, .. } = *self;
        Summarising { threshold, bits_per_object, filter_size: None, hashes }
    }

    /// Periods count from the trial's start, so that a proxy that restarts falls in with the rest.
    pub fn next_period(&self, now: Time) -> Time {
        Time::ZERO + self.period * (now.as_nanos() / self.period.as_nanos() + 1)
    }

    /// The longest that the central site waits for reports, and again spreads its answers over.
    pub fn gathering(&self) -> Span {
        (self.period / 10).max(self.timeout)
    }
}
