//! The gRPC services of cachebed, generated from `proto/`.

mod convert;
mod transport;

pub use transport::{LARGEST_MESSAGE, channel_over};

/// The abstract Unix socket on which a node finds its controller. Such a socket belongs to one
/// network namespace, so it needs no file and tells which node is dialling.
pub const CONTROL_SOCKET: &str = "\0cachebed-control";

pub mod keeper {
    tonic::include_proto!("cachebed.keeper");
}

pub mod lab {
    pub mod v1 {
        tonic::include_proto!("cachebed.lab.v1");
    }
}

pub mod node {
    tonic::include_proto!("cachebed.node");
}

pub mod swarm {
    tonic::include_proto!("cachebed.swarm");
}
