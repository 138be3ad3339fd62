//! Dissemination by the origin (Bestavros).

use crate::Registry;

pub(super) fn register(registry: Registry) -> Registry {
    registry
}
