//! All that a role or protocol may do to the world.

use std::fmt;
use std::future::Future;
use std::pin::Pin;
use std::time::SystemTime;

use bytes::Bytes;
use cachebed_metrics::{Failure, Measurement};
use cachebed_spec::{HTTP_PORT, ICP_PORT, PROXY_PORT};
use cachebed_units::{NodeId, Time};

use crate::{Request, Response};

/// Work on a node's one thread. Dropping it cancels it.
pub type Task<T> = Pin<Box<dyn Future<Output = T>>>;

/// A response's head, with its body still to be read.
pub type Fetched = Result<Response, FetchError>;

/// One node's world. All time is model time.
pub trait Env {
    fn now(&self) -> Time;

    /// The calendar date at [`Time::ZERO`], which all nodes share.
    fn epoch(&self) -> SystemTime;

    fn sleep_until(&self, time: Time) -> Task<()>;

    /// Runs `task` until it ends or the node does.
    fn spawn(&self, task: Task<()>);

    /// The next of this node's seeded random numbers.
    fn random(&self) -> u64;

    /// Makes an HTTP request. It never times out by itself.
    ///
    /// A body that [`crate::Content::of`] recognises is verified, and arrives as synthetic chunks.
    fn fetch(&self, server: Server, request: Request) -> Task<Fetched>;

    /// Sends a datagram, which may be lost. [`crate::Context::send`] also counts it.
    fn send(&self, to: Address, message: Bytes);

    /// Sends one datagram to every other built-in proxy on the LANs that this node is attached to.
    fn multicast(&self, message: Bytes);

    /// As [`Self::multicast`], to every other switch that intercepts.
    fn multicast_to_switches(&self, message: Bytes);

    /// Sends an ICMP echo request. The task ends when the reply arrives, which may be never.
    fn ping(&self, node: NodeId) -> Task<()>;

    /// Records a measurement, unless warm-up is still going on.
    fn record(&self, measurement: Measurement);
}

/// One end of a datagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub node: NodeId,
    pub port: u16,
}

/// Where a node receives control messages.
impl From<NodeId> for Address {
    fn from(node: NodeId) -> Self {
        Self { node, port: ICP_PORT }
    }
}

/// Whom an HTTP request is sent to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Server {
    pub node: NodeId,
    pub port: u16,
    /// A proxy is given the whole URL, an origin only the path.
    pub is_proxy: bool,
}

impl Server {
    pub fn proxy(node: NodeId) -> Self {
        Self { node, port: PROXY_PORT, is_proxy: true }
    }

    pub fn origin(node: NodeId) -> Self {
        Self { node, port: HTTP_PORT, is_proxy: false }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FetchError {
    /// The URL's host is no node of the lab.
    UnknownHost,
    /// No connection could be made, so the server has not seen the request.
    Refused,
    Broken,
    Timeout,
    WrongBody,
    /// The machine ran out of descriptors, ports or memory.
    Exhausted,
}

impl FetchError {
    /// Each error with its name in a `Proxy-Status` field (RFC 9209).
    pub(crate) const NAMES: [(Self, &str); 6] = [
        (Self::UnknownHost, "destination_not_found"),
        (Self::Refused, "connection_refused"),
        (Self::Broken, "connection_terminated"),
        (Self::Timeout, "http_response_timeout"),
        (Self::WrongBody, "http_response_content_coding"),
        (Self::Exhausted, "connection_limit_reached"),
    ];

    pub(crate) fn failure(self) -> Failure {
        match self {
            Self::UnknownHost | Self::Refused => Failure::Refused,
            Self::Broken => Failure::Broken,
            Self::Timeout => Failure::Timeout,
            Self::WrongBody => Failure::WrongBody,
            Self::Exhausted => Failure::Overload,
        }
    }
}

impl fmt::Display for FetchError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::NAMES[*self as usize].1)
    }
}

impl std::error::Error for FetchError {}
