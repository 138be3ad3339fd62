//! One run's presence in the swarm, from its making to its removal.

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use bollard::models::HostConfig;
use cachebed_keeper::remote::{Credentials, Line, gateway, worker};
use tonic::transport::Channel;

use super::pool::{Hired, Pool};
use super::resources::Resources;
use super::tasks::Tasks;
use super::{Options, strays};
use crate::Interrupt;
use crate::emulation::docker::{Containers, Engine};
use crate::emulation::{block_on, with_last_words};
use crate::warning::warn;

/// For Swarm to notice a dead machine, and start its worker again.
const LONGEST_VACANCY: Duration = Duration::from_secs(120);
const BETWEEN_LOOKS: Duration = Duration::from_millis(20);
const BETWEEN_QUESTIONS: Duration = Duration::from_secs(1);

pub(super) struct Deployment {
    /// How many there were at first.
    pub workers: usize,
    service: String,
    pool: Arc<Pool>,
    stop: Interrupt,
    /// It serves the workers' lines, and removes everything when it is stopped.
    thread: Option<JoinHandle<()>>,
}

impl Deployment {
    /// Returns once every worker has dialled in, or at an interruption.
    pub fn start(options: &Options, interrupt: &Interrupt) -> Result<Self> {
        let (pool, stop) = (Arc::<Pool>::default(), Interrupt::new());
        let (deployed, outcome) = mpsc::channel();
        let life = (options.clone(), pool.clone(), stop.clone());
        let thread = std::thread::Builder::new().name("swarm".into()).spawn(move || {
            let (options, pool, stop) = life;
            let ended =
                block_on(live(&options, &pool, &stop, |name| drop(deployed.send(Ok(name)))));
            if let Err(error) = ended {
                pool.fail(format!("{error:#}"));
                let _ = deployed.send(Err(error));
            }
        })?;
        let mut deployment =
            Self { workers: 0, service: String::new(), pool, stop, thread: Some(thread) };
        deployment.service = outcome.recv().context("the swarm's thread panicked")??;
        let gathered = block_on(async {
            let gathering = Tasks::of(&deployment.service).await?.gather(&deployment.pool);
            interrupt.run_until_cancelled(gathering).await.transpose()
        });
        let gathered = match gathered {
            Ok(gathered) => gathered,
            Err(error) => {
                drop(deployment);
                // If the thread failed, this error is only a consequence.
                return Err(outcome.try_iter().find_map(Result::err).unwrap_or(error));
            }
        };
        let parts = options.parts();
        deployment.workers = gathered.unwrap_or(parts);
        ensure!(
            deployment.workers >= parts,
            "--split {parts} needs {parts} machines, and the swarm offers {}",
            deployment.workers
        );
        Ok(deployment)
    }

    /// Waits for `count` idle workers. The machines `lost_on` are used only if Swarm has no other.
    pub async fn hire(&self, count: usize, lost_on: &[String]) -> Result<Hired> {
        let (mut shunned, mut asked, mut worked) = (lost_on, Instant::now(), Instant::now());
        loop {
            if let Some(hired) = self.pool.take(count, shunned)? {
                return Ok(hired);
            }
            if !shunned.is_empty() && asked.elapsed() > BETWEEN_QUESTIONS {
                let machines = Tasks::of(&self.service).await?.machines_at_work().await?;
                if machines.iter().all(|machine| shunned.contains(machine)) {
                    shunned = &[];
                }
                asked = Instant::now();
            }
            if self.pool.is_any_at_work() {
                worked = Instant::now();
            } else if worked.elapsed() > LONGEST_VACANCY {
                bail!(
                    "too few workers are left, and Swarm has started no more in {LONGEST_VACANCY:?}"
                );
            }
            tokio::time::sleep(BETWEEN_LOOKS).await;
        }
    }
}

impl Drop for Deployment {
    fn drop(&mut self) {
        self.stop.cancel();
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

/// `deployed` is given the service's name.
async fn live(
    options: &Options,
    pool: &Arc<Pool>,
    stop: &Interrupt,
    deployed: impl FnOnce(String),
) -> Result<()> {
    let (engine, containers) = (Engine::connect().await?, Containers::new());
    ensure!(
        engine.is_swarm_manager().await?,
        "the Docker engine is not a swarm's manager; run on one, or set DOCKER_HOST to one"
    );
    let life = async {
        // This is never cut short, or something might be made just after the rest is removed.
        let (resources, credentials) =
            (Resources::new(&engine, &containers.lab), Credentials::issue()?);
        let (_, own_image) = containers.open().await?;
        let network = resources.make_network().await?;
        let settings = HostConfig { network_mode: Some(resources.name()), ..HostConfig::default() };
        let channel = containers.start_first(&[gateway::COMMAND], settings).await?;
        let address = engine.address_of(&containers.first_name()).await?;
        let secret = resources.make_secret(&credentials.secret).await?;
        let gateway = SocketAddr::new(address, gateway::PORT);
        resources.make_service(options, own_image, network, secret, gateway).await?;
        deployed(resources.name());
        stop.run_until_cancelled(admit_workers(channel, credentials, pool)).await.transpose()
    };
    let ended = life.await;
    if let Err(error) = strays::remove_run(&engine, &containers.lab).await {
        warn(format!(
            "parts of the run may be left in the swarm; run `cachebed clean` ({error:#})"
        ));
    }
    ended.map(drop).map_err(|error| with_last_words(error, &containers.last_words()))
}

fn is_refusal(error: &anyhow::Error) -> bool {
    error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::InvalidData)
}

async fn admit_workers(
    gateway: Channel,
    credentials: Credentials,
    pool: &Arc<Pool>,
) -> Result<Infallible> {
    let own_binary = worker::binary_sha256()?;
    loop {
        let Ok(caller) = gateway::accept(gateway.clone()).await else {
            bail!("the run's gateway container has ended")
        };
        let (credentials, pool, own_binary) =
            (credentials.clone(), pool.clone(), own_binary.clone());
        tokio::task::spawn_local(async move {
            match Line::answer(caller, &credentials).await {
                Ok(line) if line.greeting.binary_sha256 == own_binary => pool.add(line),
                Ok(line) => pool.fail(format!(
                    "worker `{}` runs another build of cachebed; make its image with `cachebed image`",
                    line.greeting.name
                )),
                Err(error) if is_refusal(&error) => {
                    warn(format!("a connection to the run was refused: {error:#}"))
                }
                // A worker that is cut off while it dials tries again.
                Err(_) => {}
            }
        });
    }
}
