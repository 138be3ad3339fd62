//! The keys of `kind: zipf` and `kind: sessions`.

use cachebed_units::{NodeId, Share, Span};

use super::{
    Arrivals, DEFAULT_SIZE, Daily, FlashCrowd, Kind, Lab, RateStep, Regions, Sizes, rate, spread,
};
use crate::Error;
use crate::tree::Setting;

pub(super) const KEYS: [&str; 12] = [
    "objects",
    "alpha",
    "size",
    "rate",
    "arrivals",
    "client_weights",
    "client_skew",
    "origin_weights",
    "regions",
    "drift",
    "flash_crowds",
    "daily",
];
pub(super) const ZIPF_KEYS: [&str; 1] = ["uncacheable"];
pub(super) const SESSION_KEYS: [&str; 3] = ["pages", "images_per_page", "image_gap"];

#[derive(Clone, Debug)]
pub struct Synthetic {
    /// Warm-up and duration together.
    pub length: Span,
    pub content: Content,
    pub objects: u64,
    pub alpha: f64,
    /// In order of time, the first at zero.
    pub rate: Vec<RateStep>,
    pub arrivals: Arrivals,
    /// With their weights, which are not all zero.
    pub clients: Vec<(NodeId, f64)>,
    pub origins: Vec<(NodeId, f64)>,
    pub regions: Regions,
    /// How long an object keeps its rank before a new one takes it.
    pub drift: Option<Span>,
    pub flash_crowds: Vec<FlashCrowd>,
    pub daily: Option<Daily>,
}

/// What a visit asks for.
#[derive(Clone, Copy, Debug)]
pub enum Content {
    Objects { sizes: Sizes, uncacheable: Share },
    Sessions(Sessions),
}

#[derive(Clone, Copy, Debug)]
pub struct Sessions {
    /// The share of visits that are pages.
    pub pages: Share,
    pub images_per_page: f64,
    /// The median time from a page's HTML to its images.
    pub image_gap: Span,
    /// For every object, in place of each kind's own.
    pub sizes: Option<Sizes>,
}

impl Synthetic {
    /// Those that drift brings included.
    pub const MOST_OBJECTS: u64 = 1 << 48;

    pub(super) fn read(
        keys: &Setting,
        kind: Kind,
        length: Span,
        lab: &Lab<'_>,
    ) -> Result<Self, Error> {
        let sizes = keys.get("size").map(Sizes::read).transpose()?;
        let content = if kind == Kind::Sessions {
            Content::Sessions(Sessions::read(keys, sizes)?)
        } else {
            let uncacheable = keys.read_key("uncacheable")?.unwrap_or_default();
            Content::Objects { sizes: sizes.unwrap_or(Sizes::Fixed(DEFAULT_SIZE)), uncacheable }
        };
        let objects: u64 = keys.read_within("objects", 1..=1_000_000_000_000)?.unwrap_or(10_000);
        let drift = keys.get("drift").map(Setting::positive_span).transpose()?;
        let generations = drift.map_or(1, |lifetime| length.as_nanos() / lifetime.as_nanos() + 2);
        if objects.saturating_mul(generations) > Self::MOST_OBJECTS {
            return Err(keys
                .nearest("drift")
                .error("is so short that the objects could not be numbered"));
        }
        let clients = spread::client_weights(keys, lab)?;
        let crowds = keys.get("flash_crowds").map_or(&[][..], Setting::items).iter();
        Ok(Self {
            length,
            content,
            objects,
            alpha: keys.read_within("alpha", 0.0..=10.0)?.unwrap_or(0.8),
            rate: rate::read_schedule(keys.require("rate")?, length)?,
            arrivals: keys.read_key("arrivals")?.unwrap_or(Arrivals::Poisson),
            origins: spread::origin_weights(keys, lab)?,
            regions: keys
                .get("regions")
                .map(|keys| Regions::read(keys, lab))
                .transpose()?
                .unwrap_or_default(),
            drift,
            flash_crowds: crowds
                .map(|keys| FlashCrowd::read(keys, length, lab, &clients))
                .collect::<Result<_, _>>()?,
            daily: keys.get("daily").map(Daily::read).transpose()?,
            clients,
        })
    }
}

impl Sessions {
    /// The defaults are Dykes's: 13% of requests are pages, and 41.6% are their images.
    fn read(keys: &Setting, sizes: Option<Sizes>) -> Result<Self, Error> {
        Ok(Self {
            pages: keys.read_key("pages")?.unwrap_or(Share::percent(13.0 / (1.0 - 0.416))),
            images_per_page: keys.read_within("images_per_page", 1.0..=200.0)?.unwrap_or(3.2),
            image_gap: keys.read_key("image_gap")?.unwrap_or(Span::from_millis(200)),
            sizes,
        })
    }
}
