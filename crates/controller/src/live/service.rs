//! The gRPC face of a live lab. Streams go straight to the keeper, and the rest to the steward.

use cachebed_rpc::lab::v1::lab_server::Lab;
use cachebed_rpc::lab::v1::{
    CaptureRequest, CapturedFrames, ChangeLinkRequest, ChangeNodeRequest, ChangeReply, DownRequest,
    ExecInput, ExecOutput, StatusReply, StatusRequest,
};
use tokio::sync::{mpsc, oneshot};
use tokio_stream::StreamExt;
use tonic::{Request, Response, Status, Streaming};

use super::steward::{Errand, Reply};
use crate::emulation::Keeper;

type Answer<T> = Result<Response<T>, Status>;

pub(super) struct Service {
    pub keeper: Keeper,
    pub errands: mpsc::Sender<Errand>,
}

impl Service {
    async fn ask<T>(&self, errand: impl FnOnce(Reply<T>) -> Errand) -> Answer<T> {
        let (reply, replied) = oneshot::channel();
        let _ = self.errands.send(errand(reply)).await;
        match replied.await.map_err(|_| Status::unavailable("the lab is going down"))? {
            Ok(answer) => Ok(Response::new(answer)),
            Err(error) if error.is::<cachebed_spec::Error>() => {
                Err(Status::invalid_argument(error.to_string()))
            }
            Err(error) => Err(Status::aborted(format!("{error:#}"))),
        }
    }
}

#[tonic::async_trait]
impl Lab for Service {
    type ExecStream = Streaming<ExecOutput>;
    type CaptureStream = Streaming<CapturedFrames>;

    async fn status(&self, _: Request<StatusRequest>) -> Answer<StatusReply> {
        self.ask(Errand::Status).await
    }

    async fn exec(&self, request: Request<Streaming<ExecInput>>) -> Answer<Self::ExecStream> {
        Ok(Response::new(
            self.keeper
                .clone()
                .exec(request.into_inner().map_while(Result::ok))
                .await?
                .into_inner(),
        ))
    }

    async fn change_link(&self, request: Request<ChangeLinkRequest>) -> Answer<ChangeReply> {
        self.ask(|reply| Errand::Link(request.into_inner(), reply)).await
    }

    async fn change_node(&self, request: Request<ChangeNodeRequest>) -> Answer<ChangeReply> {
        self.ask(|reply| Errand::Node(request.into_inner(), reply)).await
    }

    async fn capture(&self, request: Request<CaptureRequest>) -> Answer<Self::CaptureStream> {
        Ok(Response::new(self.keeper.clone().capture(request.into_inner()).await?.into_inner()))
    }

    async fn down(&self, _: Request<DownRequest>) -> Answer<ChangeReply> {
        let (gone, went) = oneshot::channel();
        let _ = self.errands.send(Errand::Down(gone)).await;
        let _ = went.await;
        Ok(Response::new(ChangeReply {}))
    }
}
