//! A swarm's task: it keeps one lab after another for the controller.

use std::net::{IpAddr, SocketAddr};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use cachebed_rpc::swarm::Greeting;
use cachebed_rpc::swarm::worker_news::Kind as News;
use futures::StreamExt;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};
use tokio_util::io::ReaderStream;

use super::credentials::Pass;
use super::line::{BETWEEN_SIGNS_OF_LIFE, tell};

/// The hidden subcommand that runs [`run`]; its argument is the gateway's address.
pub const COMMAND: &str = "__worker";
/// The secret's name in the worker's container.
pub const SECRET_FILE: &str = "cachebed";
/// The variables in which Swarm tells a worker where it is.
pub const MACHINE_ID: &str = "CACHEBED_MACHINE_ID";
pub const MACHINE_NAME: &str = "CACHEBED_MACHINE_NAME";

/// A gateway that has been out of reach for this long has gone with its run.
const PATIENCE: Duration = Duration::from_secs(60);
const LONGEST_STALL: Duration = Duration::from_secs(20);
const LONGEST_DIAL: Duration = Duration::from_secs(2);
const BETWEEN_DIALS: Duration = Duration::from_millis(200);

/// Controller and workers must be the same binary.
pub fn binary_sha256() -> Result<Vec<u8>> {
    let binary = std::fs::read("/proc/self/exe").context("cannot read cachebed's own binary")?;
    Ok(ring::digest::digest(&ring::digest::SHA256, &binary).as_ref().to_vec())
}

/// Returns once the run is over, so that Swarm does not start the worker again.
pub fn run(gateway: SocketAddr) -> Result<()> {
    let secret = std::fs::read(format!("/run/secrets/{SECRET_FILE}"));
    let pass = Pass::from_secret(&secret.context("cannot read the run's secret")?)?;
    let variable = |name| std::env::var(name).with_context(|| format!("cannot read {name}"));
    let greeting = Greeting {
        machine_id: variable(MACHINE_ID)?,
        name: variable(MACHINE_NAME)?,
        binary_sha256: binary_sha256()?,
    };
    crate::block_on(async {
        while let Some(connection) = dial(gateway).await {
            if let Err(error) = serve(connection, &pass, &greeting).await {
                eprintln!("the line to the controller failed: {error:#}");
                sleep(BETWEEN_DIALS).await;
            }
        }
        Ok(())
    })
}

async fn dial(gateway: SocketAddr) -> Option<TcpStream> {
    let deadline = Instant::now() + PATIENCE;
    while Instant::now() < deadline {
        match timeout(LONGEST_DIAL, TcpStream::connect(gateway)).await {
            Ok(Ok(connection)) => return Some(connection),
            _ => sleep(BETWEEN_DIALS).await,
        }
    }
    None
}

async fn serve(connection: TcpStream, pass: &Pass, greeting: &Greeting) -> Result<()> {
    connection.set_nodelay(true)?;
    // Signs of life that are never acknowledged then end the connection, and so the lab.
    rustix::net::sockopt::set_tcp_user_timeout(&connection, LONGEST_STALL.as_millis() as u32)?;
    let own_address = connection.local_addr()?.ip();
    let (orders, controller) =
        tokio::io::split(timeout(LONGEST_STALL, pass.show(connection)).await??);
    let (news, outgoing) = mpsc::channel(16);
    news.send(News::Greeting(greeting.clone())).await?;
    let keep = async move {
        let last_words = keep_lab(orders, own_address, &news).await;
        news.send(News::LastWords(last_words.unwrap_or_else(|error| format!("{error:#}")))).await
    };
    // The lab is waited for even if the line fails, so that the next has the machine to itself.
    tokio::join!(speak(outgoing, controller), keep).0
}

async fn speak(mut news: mpsc::Receiver<News>, mut to: impl AsyncWrite + Unpin) -> Result<()> {
    loop {
        match timeout(BETWEEN_SIGNS_OF_LIFE, news.recv()).await {
            Ok(None) => return Ok(to.shutdown().await?),
            next => tell(&mut to, next.unwrap_or(None)).await?,
        }
    }
}

/// Runs a keeper from the first order until the orders end, and gives its last words.
async fn keep_lab(
    orders: impl AsyncRead + Unpin,
    own_address: IpAddr,
    news: &mpsc::Sender<News>,
) -> Result<String> {
    let mut orders = BufReader::new(orders);
    if orders.fill_buf().await?.is_empty() {
        return Ok(String::new());
    }
    let (keeper, mut input, output) = crate::spawn(&["--tunnel", &own_address.to_string()])?;
    let feed = async move {
        let _ = tokio::io::copy_buf(&mut orders, &mut input).await;
        drop(input);
        std::future::pending().await
    };
    let relay = ReaderStream::with_capacity(output, 1 << 16).for_each(async |bytes| {
        let _ = news.send(News::KeeperOutput(bytes.unwrap_or_default().into())).await;
    });
    tokio::select! {
        last_words = feed => last_words,
        (last_words, ()) = futures::future::join(crate::last_words(keeper), relay) => Ok(last_words),
    }
}
