//! gRPC over a connection that already exists.

use std::io;

use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite};
use tonic::transport::{Channel, Endpoint, Error};

/// The plan of a large lab is far above gRPC's default of 4 MiB.
pub const LARGEST_MESSAGE: usize = 1 << 30;

/// A channel that fails, and does not dial again, once `connection` has closed.
pub async fn channel_over(
    connection: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
) -> Result<Channel, Error> {
    let mut connection = Some(TokioIo::new(connection));
    let once = tower::service_fn(move |_| {
        std::future::ready(connection.take().ok_or(io::Error::from(io::ErrorKind::NotConnected)))
    });
    Endpoint::from_static("http://localhost").connect_with_connector(once).await
}
