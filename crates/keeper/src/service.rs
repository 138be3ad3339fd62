//! The keeper's gRPC service.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::{Mutex, OnceLock};
use std::time::SystemTime;

use cachebed_fabric::Tunnel;
use cachebed_link::Shape;
use cachebed_rpc::keeper::begin_request::Start;
use cachebed_rpc::keeper::keeper_server::Keeper;
use cachebed_rpc::keeper::{
    BeginReply, BeginRequest, BuildReply, BuildRequest, InterceptRequest, Json, LaunchRequest,
    NodeNews, NodeOrder, Nothing, PortRequest, SignalRequest,
};
use cachebed_rpc::lab::v1::{CaptureRequest, CapturedFrames, ExecInput, ExecOutput, exec_input};
use cachebed_units::{LinkId, NodeId, Span, Time};
use futures::{StreamExt, TryStreamExt};
use rustix::process::Signal;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use crate::children::Children;
use crate::lab::Lab;
use crate::relay::{Relay, Replies};
use crate::{capture, exec};

type Answer<T> = Result<Response<T>, Status>;

pub(crate) struct Service {
    children: Children,
    relay: Relay,
    news: Mutex<Option<mpsc::Receiver<NodeNews>>>,
    tunnel: Option<Tunnel>,
    lab: OnceLock<Lab>,
}

impl Service {
    pub fn new(tunnel: Option<Tunnel>) -> std::io::Result<Self> {
        let (relay, news) = Relay::new();
        Ok(Self {
            children: Children::start_reaping()?,
            relay,
            news: Mutex::new(Some(news)),
            tunnel,
            lab: OnceLock::new(),
        })
    }

    fn lab(&self) -> Result<&Lab, Status> {
        self.lab.get().ok_or_else(|| Status::failed_precondition("the lab is not built"))
    }

    fn tunnel(&self) -> Result<Tunnel, Status> {
        self.tunnel.clone().ok_or_else(|| Status::failed_precondition("the keeper has no tunnel"))
    }
}

fn failed(error: anyhow::Error) -> Status {
    Status::aborted(format!("{error:#}"))
}

fn done(outcome: anyhow::Result<()>) -> Answer<Nothing> {
    outcome.map(|()| Response::new(Nothing {})).map_err(failed)
}

fn json(outcome: anyhow::Result<impl serde::Serialize>) -> Answer<Json> {
    let text = outcome.and_then(|value| Ok(serde_json::to_string(&value)?)).map_err(failed)?;
    Ok(Response::new(Json { text }))
}

fn parse<T: serde::de::DeserializeOwned>(json: &str) -> Result<T, Status> {
    serde_json::from_str(json).map_err(|error| failed(error.into()))
}

/// The one thing that a user's `name` stands for.
fn only<Id: Copy>(name: &str, found: Result<&[Id], cachebed_spec::Error>) -> Result<Id, Status> {
    match found.map_err(|error| Status::invalid_argument(error.to_string()))? {
        [only] => Ok(*only),
        _ => Err(Status::invalid_argument(format!(
            "`{name}` is a group; name one member, such as `{name}1`"
        ))),
    }
}

#[tonic::async_trait]
impl Keeper for Service {
    type RelayStream = Replies<NodeNews>;
    type ExecStream = Replies<ExecOutput>;
    type CaptureStream = Replies<CapturedFrames>;

    async fn locate_tunnel(&self, _: Request<Nothing>) -> Answer<Json> {
        json(self.tunnel()?.address())
    }

    async fn survey(&self, request: Request<Json>) -> Answer<Json> {
        let (tunnel, peer) = (self.tunnel()?, parse(&request.get_ref().text)?);
        let surveyed = tokio::task::spawn_blocking(move || tunnel.survey(peer)).await;
        json(surveyed.unwrap_or_else(|error| Err(error.into())))
    }

    async fn build(&self, request: Request<BuildRequest>) -> Answer<BuildReply> {
        let BuildRequest { blueprint_json, held_nodes } = request.into_inner();
        let lab = Lab::build(
            parse(&blueprint_json)?,
            &held_nodes,
            self.tunnel.clone(),
            self.children.clone(),
            self.relay.clone(),
        )
        .await
        .map_err(failed)?;
        let shaper = self.lab.get_or_init(|| lab).fabric().backend().name().to_owned();
        Ok(Response::new(BuildReply {
            shaper,
            kernel: rustix::system::uname().release().to_string_lossy().into_owned(),
        }))
    }

    async fn relay(&self, request: Request<Streaming<NodeOrder>>) -> Answer<Self::RelayStream> {
        let news = self
            .news
            .lock()
            .expect("never poisoned")
            .take()
            .ok_or_else(|| Status::already_exists("the relay is taken"))?;
        let (relay, mut orders) = (self.relay.clone(), request.into_inner());
        tokio::spawn(async move {
            while let Ok(Some(order)) = orders.message().await {
                relay.pass_on(order);
            }
        });
        Ok(Response::new(Box::pin(ReceiverStream::new(news).map(Ok))))
    }

    async fn launch(&self, request: Request<LaunchRequest>) -> Answer<Nothing> {
        let LaunchRequest { node, folder } = request.get_ref();
        done(self.lab()?.launch(NodeId(*node), Path::new(OsStr::from_bytes(folder))))
    }

    async fn signal(&self, request: Request<SignalRequest>) -> Answer<Nothing> {
        let SignalRequest { node, signal } = request.into_inner();
        let signal = Signal::from_named_raw(signal)
            .ok_or_else(|| Status::invalid_argument("no such signal"))?;
        self.lab()?.signal(NodeId(node), signal).await;
        done(Ok(()))
    }

    async fn intercept(&self, request: Request<InterceptRequest>) -> Answer<Nothing> {
        let InterceptRequest { node, is_on } = request.into_inner();
        done(self.lab()?.fabric().intercept(NodeId(node), is_on))
    }

    async fn await_port(&self, request: Request<PortRequest>) -> Answer<Nothing> {
        let PortRequest { node, port } = request.into_inner();
        done(self.lab()?.await_port(NodeId(node), port as u16).await)
    }

    async fn begin(&self, request: Request<BeginRequest>) -> Answer<BeginReply> {
        let now = cachebed_fabric::monotonic();
        let start = match request.get_ref().start {
            Some(Start::LeadNs(lead)) => now + Span::from_nanos(lead),
            Some(Start::MonotonicNs(start)) => Time::from_nanos(start),
            None => now,
        };
        let date = Span::from(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()) + (start - now);
        self.lab()?.fabric().begin(start).map_err(failed)?;
        Ok(Response::new(BeginReply { monotonic_ns: start.as_nanos(), unix_ns: date.as_nanos() }))
    }

    async fn reshape(&self, request: Request<Json>) -> Answer<Nothing> {
        let (links, mut fabric): (Vec<(LinkId, [Shape; 2])>, _) =
            (parse(&request.get_ref().text)?, self.lab()?.fabric());
        done(links.iter().try_for_each(|(link, shapes)| fabric.reshape(*link, shapes)))
    }

    async fn partition(&self, request: Request<Json>) -> Answer<Nothing> {
        done(self.lab()?.fabric().partition(&parse::<Vec<_>>(&request.get_ref().text)?))
    }

    async fn read(&self, _: Request<Nothing>) -> Answer<Json> {
        json(self.lab()?.fabric().read())
    }

    async fn exec(&self, request: Request<Streaming<ExecInput>>) -> Answer<Self::ExecStream> {
        let (lab, mut inputs) = (self.lab()?, request.into_inner());
        let Some(exec_input::Kind::Start(start)) =
            inputs.message().await?.and_then(|input| input.kind)
        else {
            return Err(Status::invalid_argument("the first input must be `start`"));
        };
        let node = only(&start.node, lab.network.nodes_named(&start.node))?;
        let replies = exec::run(lab, node, &start, inputs).map_err(failed)?;
        Ok(Response::new(Box::pin(
            ReceiverStream::new(replies).map(|kind| Ok(ExecOutput { kind: Some(kind) })),
        )))
    }

    async fn capture(&self, request: Request<CaptureRequest>) -> Answer<Self::CaptureStream> {
        let (lab, name) = (self.lab()?, &request.get_ref().link);
        let tap = lab.fabric().tap(only(name, lab.network.links_named(name))?).map_err(failed)?;
        Ok(Response::new(Box::pin(capture::frames(tap)?.map_err(Status::from))))
    }
}
