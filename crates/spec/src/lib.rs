//! Reads an experiment file into checked plans. Nothing here depends on the machine.

mod error;
mod events;
mod expect;
mod experiment;
pub mod graph;
mod limits;
mod network;
mod plan;
mod schema;
mod sweep;
mod text;
pub mod tree;
pub mod workload;

pub use error::{Error, nearest_name};
pub use events::{Change, Event, NodeAction, NodeState};
pub use expect::{Expectation, Finding};
pub use experiment::{Experiment, Trial, Variant, slug};
pub use network::*;
pub use plan::{Plan, ProtocolChoice};
pub use schema::{ProtocolSchema, json_schema};
pub use text::read_text;
