//! The built-in protocols. A new one is a module and a line here.

mod direct;
mod icp;
mod standalone;

use schemars::JsonSchema;
use serde::Deserialize;

use crate::Registry;

pub(crate) fn register(registry: Registry) -> Registry {
    registry.with::<direct::Direct>().with::<standalone::Standalone>().with::<icp::Icp>()
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct NoOptions {}
