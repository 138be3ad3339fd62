//! One machine's share of a lab that is split over several.

use std::net::SocketAddr;

use cachebed_units::Span;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct PartId(pub usize);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Part {
    pub own: PartId,
    /// By node.
    pub homes: Vec<PartId>,
    /// By part, this one included.
    pub peers: Vec<Peer>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Peer {
    /// Where its [`crate::Tunnel`] listens.
    pub address: SocketAddr,
    /// How long the real network takes to get there.
    pub underlay: Span,
}
