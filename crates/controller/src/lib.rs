//! The life of a trial: prepared, run on a [`Runtime`], and stored.
//!
//! An error that is a [`cachebed_spec::Error`] is the input's fault; any other is the machine's.

mod emulation;
pub mod live;
mod prepared;
mod record;
mod runtime;
mod simulation;
pub mod swarm;
mod sweep;
mod warning;

pub use emulation::docker;
pub use prepared::{Prepared, PreparedVariant};
pub use runtime::*;
pub use sweep::*;
