//! The controller's end of one connection from a worker.

use std::convert::Infallible;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use cachebed_rpc::swarm::worker_news::Kind as News;
use cachebed_rpc::swarm::{Greeting, WorkerNews};
use prost::Message;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, DuplexStream};
use tokio::sync::watch;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::Credentials;

pub(super) const BETWEEN_SIGNS_OF_LIFE: Duration = Duration::from_secs(1);
const LONGEST_SILENCE: Duration = Duration::from_secs(10);

#[derive(Clone, Debug)]
pub enum Ending {
    /// The worker's keeper ended, and printed this.
    Orderly(String),
    /// The worker has gone, in this way.
    Lost(String),
}

/// It is served by the runtime that answered it, and may be used from any other.
pub struct Line {
    pub greeting: Greeting,
    keeper: Option<DuplexStream>,
    ending: watch::Receiver<Option<Ending>>,
    hang_up: CancellationToken,
}

impl Line {
    /// Fails unless the caller is one of this run's workers.
    pub async fn answer(caller: DuplexStream, credentials: &Credentials) -> Result<Self> {
        let admitted = timeout(LONGEST_SILENCE, credentials.admit(caller)).await??;
        let (mut news, orders) = tokio::io::split(admitted);
        let Some(News::Greeting(greeting)) = hear(&mut news).await? else {
            bail!("the worker did not greet")
        };
        let ((keeper, far), (end, ending)) = (tokio::io::duplex(1 << 18), watch::channel(None));
        let line = Self { greeting, keeper: Some(keeper), ending, hang_up: Default::default() };
        let hang_up = line.hang_up.clone();
        tokio::spawn(async move {
            // These outlive the choice, so that whoever sees them close can learn why.
            let (mut input, mut output) = tokio::io::split(far);
            let ending = tokio::select! {
                never = feed(&mut input, orders, hang_up) => match never {},
                heard = listen(news, &mut output) => heard,
            };
            end.send(Some(
                ending.map_or_else(|lost| Ending::Lost(lost.to_string()), Ending::Orderly),
            ))
        });
        Ok(line)
    }

    /// The standard streams of a keeper, which the worker starts when they are first written to.
    pub fn take_keeper(&mut self) -> Option<DuplexStream> {
        self.keeper.take()
    }

    pub fn ending(&self) -> Option<Ending> {
        self.ending.borrow().clone()
    }

    /// Ends the keeper, and waits for that.
    pub async fn close(&self) -> Option<Ending> {
        self.hang_up.cancel();
        self.ending.clone().wait_for(Option::is_some).await.ok()?.clone()
    }
}

async fn feed(
    mut input: impl AsyncRead + Unpin,
    mut orders: impl AsyncWrite + Unpin,
    hang_up: CancellationToken,
) -> Infallible {
    hang_up.run_until_cancelled(tokio::io::copy(&mut input, &mut orders)).await;
    let _ = orders.shutdown().await;
    std::future::pending().await
}

/// Passes on the keeper's output, and gives its last words.
async fn listen(
    mut news: impl AsyncRead + Unpin,
    mut output: impl AsyncWrite + Unpin,
) -> Result<String> {
    loop {
        match hear(&mut news).await? {
            // Nobody may be reading any more.
            Some(News::KeeperOutput(bytes)) => drop(output.write_all(&bytes).await),
            Some(News::LastWords(words)) => return Ok(words),
            Some(News::Greeting(_)) | None => {}
        }
    }
}

async fn hear(news: &mut (impl AsyncRead + Unpin)) -> Result<Option<News>> {
    let read = async {
        let mut message = vec![0; news.read_u32().await? as usize];
        news.read_exact(&mut message).await.map(|_| message)
    };
    let message = timeout(LONGEST_SILENCE, read)
        .await
        .with_context(|| format!("it was silent for {LONGEST_SILENCE:?}"))?
        .context("its connection closed")?;
    Ok(WorkerNews::decode(&message[..]).context("it sent a malformed message")?.kind)
}

/// The worker's side of [`hear`].
pub(super) async fn tell(to: &mut (impl AsyncWrite + Unpin), kind: Option<News>) -> Result<()> {
    let message = WorkerNews { kind }.encode_to_vec();
    to.write_all(&[&(message.len() as u32).to_be_bytes(), &message[..]].concat()).await?;
    Ok(to.flush().await?)
}
