//! Units and ids shared by every part of cachebed.
//!
//! Each quantity is read from text with its unit (`40ms`, `64MiB`), and is written back as text
//! that reads as exactly the same value.

mod id;
mod quantity;
mod rate;
mod share;
mod size;
mod time;

pub use id::{LinkId, NodeId, ObjectId, Seed, mix};
pub use quantity::UnitError;
pub use rate::{BitRate, Frequency};
pub use share::Share;
pub use size::ByteSize;
pub use time::{Span, Time};
