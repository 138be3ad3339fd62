//! HTTP/1.1 (RFC 9112), read and written straight into and from the roles' messages.

pub(crate) mod client;
mod connection;
mod framing;
mod head;
pub(crate) mod server;
#[cfg(test)]
mod tests;
