//! The built-in protocols. A new one is a module and a line here.

mod affinity;
mod carp;
mod direct;
mod dissemination;
mod icp;
mod l5;
mod multicast;
mod sdp;
mod standalone;
mod summary_cache;

use std::fmt::Display;
use std::ops::RangeInclusive;

use cachebed_spec::Error;
use cachebed_units::Span;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::Registry;

pub(crate) fn register(registry: Registry) -> Registry {
    let registry = registry
        .with::<direct::Direct>()
        .with::<standalone::Standalone>()
        .with::<icp::Icp>()
        .with::<carp::Carp>()
        .with::<summary_cache::SummaryCache>()
        .with::<multicast::Multicast>()
        .with::<sdp::Sdp>();
    // These register themselves, and so keep their many types private.
    let modules = [dissemination::register, affinity::register, l5::register];
    modules.into_iter().fold(registry, |registry, register| register(registry))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct NoOptions {}

fn require_positive(option: &str, span: Span) -> Result<(), Error> {
    match span.is_zero() {
        true => Err(Error::new(format!("`{option}` must be above zero"))),
        false => Ok(()),
    }
}

fn require_within<T: PartialOrd + Display>(
    option: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), Error> {
    let (least, most) = (range.start(), range.end());
    match range.contains(&value) {
        true => Ok(()),
        false => Err(Error::new(format!("`{option}` must be from {least} to {most}, not {value}"))),
    }
}
