//! Layer-5 switches.

use crate::Registry;

pub(super) fn register(registry: Registry) -> Registry {
    registry
}
