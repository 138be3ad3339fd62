//! The roles and caching protocols of cachebed.
//!
//! Everything here reaches the world through [`Env`], so the same code runs on real sockets and in
//! virtual time. A protocol is a [`Definition`] in a [`Registry`], which overrides some of
//! [`Protocol`]'s hooks on the roles.

mod briefing;
mod content;
mod context;
mod env;
mod message;
mod page;
mod peering;
mod protocol;
mod protocols;
mod provenance;
mod registry;
mod roles;

pub use briefing::{Briefer, NodeConfig, Survey};
pub use cachebed_cache::{Eviction, Store};
pub use content::Content;
pub use context::Context;
pub use env::{Address, Env, FetchError, Fetched, Server, Task};
pub use http::StatusCode;
pub use message::{Body, Chunk, Headers, Request, Response, Url};
pub use protocol::{Definition, Protocol};
pub use registry::{Registration, Registry};
pub use roles::{Actor, Client, Origin, Proxy, RunningNode, Switch};
