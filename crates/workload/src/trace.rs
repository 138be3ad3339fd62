//! Logs of real requests.
//!
//! A trace is read once to learn its objects and clients, and again for each replay. So memory
//! grows with those, and not with the lines.

mod convert;
mod format;
mod lines;
mod mapping;
mod order;
mod pages;
mod reader;
mod record;
mod replay;
mod scan;
mod source;
mod stats;
mod tally;
mod unpacked;
mod value;
mod window;

pub(crate) use replay::Replay;
pub use scan::Trace;
pub use stats::{FileStats, SizeStats, TraceStats};
pub use tally::MalformedLine;
