//! Hands the controller the connections that workers make in the overlay network, which it cannot
//! reach itself. The gateway holds no key, and sees only TLS.

use std::net::Ipv4Addr;

use anyhow::Result;
use cachebed_rpc::swarm::Chunk;
use cachebed_rpc::swarm::gateway_client::GatewayClient;
use cachebed_rpc::swarm::gateway_server::{Gateway, GatewayServer};
use futures::{Stream, StreamExt};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, DuplexStream};
use tokio::net::TcpListener;
use tokio_util::io::ReaderStream;
use tonic::transport::{Channel, Server};
use tonic::{Request, Response, Status, Streaming};

use crate::relay::Replies;
use crate::stdio;

/// The hidden subcommand that runs [`run`].
pub const COMMAND: &str = "__gateway";
pub const PORT: u16 = 7700;
const LARGEST_CHUNK: usize = 1 << 16;
/// Far more than one connection may fill, so that a worker that has stalled holds up no other.
const SHARED_WINDOW: u32 = 1 << 30;

/// Serves the controller on the standard streams, until those close.
pub fn run() -> Result<()> {
    stdio::exit_on_hangup()?;
    crate::block_on(async {
        let listener = TcpListener::bind((Ipv4Addr::UNSPECIFIED, PORT)).await?;
        let server = Server::builder().initial_connection_window_size(SHARED_WINDOW);
        let service = GatewayServer::new(Service(listener));
        Ok(server.serve_with_incoming(service, stdio::only_connection()).await?)
    })
}

/// The next connection that is made to the gateway behind `channel`.
pub async fn accept(channel: Channel) -> Result<DuplexStream> {
    let (near, far) = tokio::io::duplex(LARGEST_CHUNK);
    let (reader, writer) = tokio::io::split(far);
    let incoming = GatewayClient::new(channel).accept(chunks_of(reader)).await?;
    tokio::spawn(pour(incoming.into_inner(), writer));
    Ok(near)
}

struct Service(TcpListener);

#[tonic::async_trait]
impl Gateway for Service {
    type AcceptStream = Replies<Chunk>;

    async fn accept(
        &self,
        request: Request<Streaming<Chunk>>,
    ) -> Result<Response<Self::AcceptStream>, Status> {
        let (connection, _) = self.0.accept().await?;
        // If it has been reset already, reading will tell.
        let _ = connection.set_nodelay(true);
        let (reader, writer) = connection.into_split();
        tokio::spawn(pour(request.into_inner(), writer));
        Ok(Response::new(Box::pin(chunks_of(reader).map(Ok))))
    }
}

/// A connection that breaks just ends: TLS tells the two apart.
fn chunks_of(reader: impl AsyncRead) -> impl Stream<Item = Chunk> {
    let read = ReaderStream::with_capacity(reader, LARGEST_CHUNK);
    read.filter_map(|bytes| std::future::ready(bytes.ok().map(|data| Chunk { data: data.into() })))
}

async fn pour(mut chunks: Streaming<Chunk>, mut writer: impl AsyncWrite + Unpin) {
    while let Ok(Some(chunk)) = chunks.message().await
        && writer.write_all(&chunk.data).await.is_ok()
    {}
    let _ = writer.shutdown().await;
}
