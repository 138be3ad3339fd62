//! Affinity groups (Yang).

use crate::Registry;

pub(super) fn register(registry: Registry) -> Registry {
    registry
}
