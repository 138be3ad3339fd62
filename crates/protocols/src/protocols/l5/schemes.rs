//! The five schemes' names and options.

use cachebed_spec::Error;
use cachebed_units::{ByteSize, Share, Span};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::choice::Rule;
use super::message::MOST_HASHES;
use crate::peering::RETRY_AFTER;
use crate::protocols::{require_positive, require_within};

const LARGEST_FILTER: ByteSize = ByteSize::mib(16);

/// A scheme's options, which also stand for the scheme.
pub(super) trait Scheme: DeserializeOwned + JsonSchema + 'static {
    const NAME: &str;
    const ABOUT: &str;
    const RULE: Rule;

    fn settings(&self) -> Settings;
}

/// The options of all schemes together. The defaults are the thesis's, where it has any.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Settings {
    pub query_every: Span,
    pub content_every: Span,
    pub filter_size: ByteSize,
    pub hashes: Option<u8>,
    pub timeout: Span,
    pub resends: u8,
    pub workload_weight: Share,
    pub retry_after: Span,
    pub threshold: Span,
    pub origin_every: Span,
}

impl Settings {
    pub const DEFAULT: Self = Self {
        query_every: Span::from_secs(1),
        content_every: Span::from_secs(60),
        filter_size: ByteSize::kib(32),
        hashes: None,
        timeout: Span::from_secs(1),
        resends: 1,
        workload_weight: Share::percent(0.2),
        retry_after: RETRY_AFTER,
        threshold: Span::from_millis(100),
        origin_every: Span::from_secs(60),
    };

    pub fn check(&self) -> Result<(), Error> {
        require_positive("query_every", self.query_every)?;
        require_positive("content_every", self.content_every)?;
        require_positive("timeout", self.timeout)?;
        require_positive("retry_after", self.retry_after)?;
        require_positive("origin_every", self.origin_every)?;
        require_within("filter_size", self.filter_size, ByteSize(1)..=LARGEST_FILTER)?;
        self.hashes.map_or(Ok(()), |hashes| require_within("hashes", hashes, 1..=MOST_HASHES))?;
        match self.workload_weight == Share::NONE {
            true => Err(Error::new("`workload_weight` must be above zero")),
            false => Ok(()),
        }
    }
}

/// A scheme with the common options and its own, so that it refuses those of the others.
macro_rules! scheme {
    ($scheme:ident, $name:literal, $about:literal $(, $(#[$doc:meta])+ $own:ident: $kind:ty)?) => {
        scheme! { $scheme, $name, $about, {
            /// How often a switch asks each cache for its workload, which also times the round trip.
            query_every: Span,
            /// How often a cache sends its Bloom filter to the switches.
            content_every: Span,
            /// Of each cache's filter.
            filter_size: ByteSize,
            /// Bits set for each object. Without it, the best number for what the cache holds.
            hashes: Option<u8>,
            /// How long to wait for a workload, or for a filter's acknowledgement.
            timeout: Span,
            /// How often a filter that is not acknowledged is sent again.
            resends: u8,
            /// The weight in a workload of its newest sample. At 100% nothing is averaged.
            workload_weight: Share,
            /// How long a cache that failed a request is left out.
            retry_after: Span,
            $($(#[$doc])+ $own: $kind,)?
        }}
    };
    ($scheme:ident, $name:literal, $about:literal, { $($(#[$doc:meta])+ $key:ident: $kind:ty,)+ }) => {
        #[derive(Serialize, Deserialize, JsonSchema)]
        #[serde(default, deny_unknown_fields)]
        pub(super) struct $scheme {
            $($(#[$doc])+ $key: $kind,)+
        }

        impl Default for $scheme {
            fn default() -> Self {
                Self { $($key: Settings::DEFAULT.$key,)+ }
            }
        }

        impl Scheme for $scheme {
            const NAME: &str = $name;
            const ABOUT: &str = $about;
            const RULE: Rule = Rule::$scheme;

            fn settings(&self) -> Settings {
                Settings { $($key: self.$key,)+ ..Settings::DEFAULT }
            }
        }
    };
}

scheme!(Content, "l5-content", "A switch picks any likely holder, or else each cache in turn");
scheme!(Workload, "l5-workload", "A switch picks the least busy likely holder");
scheme!(Rtt, "l5-rtt", "A switch picks the nearest likely holder");
scheme!(
    LoadBalanced,
    "lb-l5",
    "A switch picks the least busy likely holder that is near enough",
    /// The longest round trip at which a cache other than the switch's own is used.
    threshold: Span
);
scheme!(
    Mrt,
    "mrt",
    "A switch picks the cache with the least expected response time",
    /// How often an origin sends its workload, and a cache times its round trip to each origin.
    origin_every: Span
);
