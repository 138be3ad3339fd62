//! Joins every node's control stream into the one that the controller reads.

use std::collections::HashMap;
use std::pin::Pin;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use cachebed_fabric::Namespace;
use cachebed_rpc::CONTROL_SOCKET;
use cachebed_rpc::keeper::node_news::Kind;
use cachebed_rpc::keeper::{NodeNews, NodeOrder};
use cachebed_rpc::node::control_server::{Control, ControlServer};
use cachebed_rpc::node::{Order, Report};
use cachebed_units::NodeId;
use futures::{Stream, StreamExt};
use tokio::net::UnixListener;
use tokio::sync::mpsc;
use tokio_stream::wrappers::{UnboundedReceiverStream, UnixListenerStream};
use tonic::{Request, Response, Status, Streaming};

pub(crate) type Replies<T> = Pin<Box<dyn Stream<Item = Result<T, Status>> + Send>>;

#[derive(Clone)]
pub(crate) struct Relay {
    news: mpsc::Sender<NodeNews>,
    /// Unbounded, so that a paused node holds up no other.
    orders: Arc<Mutex<HashMap<NodeId, mpsc::UnboundedSender<Order>>>>,
}

impl Relay {
    pub fn new() -> (Self, mpsc::Receiver<NodeNews>) {
        let (news, outgoing) = mpsc::channel(1024);
        (Self { news, orders: Arc::default() }, outgoing)
    }

    /// Waits inside `namespace` for its node to dial.
    pub fn listen(&self, node: NodeId, namespace: &Namespace) -> Result<()> {
        let listener = namespace.run(|| Ok(UnixListener::bind(CONTROL_SOCKET)?))?;
        let service = ControlServer::new(Desk { node, relay: self.clone() });
        tokio::spawn(
            tonic::transport::Server::builder()
                .serve_with_incoming(service, UnixListenerStream::new(listener)),
        );
        Ok(())
    }

    /// An order for a node that has gone is dropped; the controller hears of its exit.
    pub fn pass_on(&self, NodeOrder { node, order }: NodeOrder) {
        let orders = self.orders.lock().expect("never poisoned");
        if let Some((stream, order)) = orders.get(&NodeId(node)).zip(order) {
            let _ = stream.send(order);
        }
    }

    pub async fn tell(&self, node: NodeId, kind: Kind) {
        let _ = self.news.send(NodeNews { node: node.0, kind: Some(kind) }).await;
    }
}

/// The control service as one node sees it.
struct Desk {
    node: NodeId,
    relay: Relay,
}

#[tonic::async_trait]
impl Control for Desk {
    type AttendStream = Replies<Order>;

    async fn attend(
        &self,
        request: Request<Streaming<Report>>,
    ) -> Result<Response<Self::AttendStream>, Status> {
        let (node, relay, mut reports) = (self.node, self.relay.clone(), request.into_inner());
        let (orders, outgoing) = mpsc::unbounded_channel();
        relay.orders.lock().expect("never poisoned").insert(node, orders);
        tokio::spawn(async move {
            while let Ok(Some(report)) = reports.message().await {
                relay.tell(node, Kind::Report(report)).await;
            }
        });
        Ok(Response::new(Box::pin(UnboundedReceiverStream::new(outgoing).map(Ok))))
    }
}
