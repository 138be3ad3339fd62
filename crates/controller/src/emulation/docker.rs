//! A container for each node, through the Engine API.
//!
//! The keeper is a container too, reached over its attached streams, so the controller needs
//! nothing but the engine's socket. The others join its PID namespace and remove themselves: when
//! the controller dies, the keeper's input closes, and all of them go.

mod connection;
mod containers;
mod engine;
mod image;
mod strays;

use std::rc::Rc;

use anyhow::{Context, Result};
use async_trait::async_trait;
use bollard::models::{ContainerCreateBody, HostConfig};
use cachebed_keeper::{CONTAINED_FLAG, HOLD_COMMAND, KEEPER_COMMAND, NODE_COMMAND};
use cachebed_rpc::keeper::node_news::Kind as News;
use cachebed_spec::{Host, Plan, Role, slug};
use cachebed_units::NodeId;
use futures::{StreamExt, TryStreamExt, stream};
pub use strays::remove_strays;
pub(crate) use strays::{is_young, lives, remove_lab, this_process};

pub(crate) use self::containers::Containers;
use self::engine::Process;
pub(crate) use self::engine::{Engine, filter};
pub(crate) use self::image::BINARY;
use self::image::tar_of;
use super::{Hosting, Keeper, Roll, Site};
use crate::warning::warn;

pub(crate) const LAB_LABEL: &str = "cachebed.lab";
const NODE_LABEL: &str = "cachebed.node";
pub(crate) const OWNER_LABEL: &str = "cachebed.owner";
/// Where an outside program's files lie in its container.
const FILES_FOLDER: &str = "/cachebed-files";
/// To make namespaces and links; then to enter and signal those of other containers.
const KEEPER_CAPABILITIES: [&str; 8] = [
    "SYS_ADMIN",
    "NET_ADMIN",
    "NET_RAW",
    "SYS_NICE",
    "SYS_PTRACE",
    "SYS_CHROOT",
    "KILL",
    "DAC_OVERRIDE",
];
/// How many containers start at once.
const PACE: usize = 4;

/// The version of the engine, if one answers.
pub fn engine_version() -> Result<String> {
    super::block_on(async { Engine::connect().await?.version().await })
}

/// The name of this binary's image, which is made unless the engine has it.
pub fn node_image() -> Result<String> {
    super::block_on(async { image::ensure(&Engine::connect().await?).await })
}

impl Containers {
    fn holder_name(&self, plan: &Plan, node: NodeId) -> String {
        let label: String =
            slug(&plan.network.node(node).name).chars().filter(char::is_ascii).collect();
        format!("cachebed-{}-{}-{label}", self.lab, node.0)
    }

    async fn run_program(&self, plan: &Plan, node: NodeId, host: &Host) -> Result<Process> {
        let ((engine, _), host) = (self.engine()?, host.placed_in(FILES_FOLDER));
        let image = host.image.as_deref().context("the host has no image")?;
        anyhow::ensure!(
            engine.has_image(image).await?,
            "the image `{image}` is not in the engine; pull, build or load it first"
        );
        let settings = HostConfig {
            network_mode: Some(format!("container:{}", self.holder_name(plan, node))),
            ..HostConfig::default()
        };
        let container = ContainerCreateBody {
            env: Some(host.env.iter().map(|(name, value)| format!("{name}={value}")).collect()),
            ..self.container(image, &plan.network.node(node).name, host.command.clone(), settings)
        };
        let id = engine.create(None, container).await?;
        let files = host
            .files
            .iter()
            .map(|(name, text)| (format!("{FILES_FOLDER}/{name}"), text.as_bytes().to_vec()));
        engine.upload(&id, tar_of(FILES_FOLDER, files)?).await?;
        engine.start_attached(&id).await
    }
}

pub(crate) fn words(words: &[&str]) -> Vec<String> {
    words.iter().map(ToString::to_string).collect()
}

#[async_trait(?Send)]
impl Hosting for Containers {
    async fn connect(&self) -> Result<Vec<Site>> {
        self.open().await?;
        let privileges = HostConfig {
            cap_add: Some(words(&KEEPER_CAPABILITIES)),
            // Docker's AppArmor profile forbids all mounts.
            security_opt: Some(words(&["apparmor=unconfined"])),
            ..HostConfig::default()
        };
        Ok(Site::here(self.start_first(&[KEEPER_COMMAND, CONTAINED_FLAG], privileges).await?))
    }

    /// Routers and LANs have no process, and stay namespaces of the keeper's.
    async fn make_room(&self, plan: &Plan) -> Result<Vec<NodeId>> {
        let (engine, image) = self.engine()?;
        let hosts = plan.network.select(|node| matches!(node.role, Role::Host(_)));
        let nodes = [plan.network.built_in_nodes(), hosts].concat();
        let named = plan.network.nodes().filter(|(_, node)| !node.is_lan());
        let names: Vec<_> =
            named.map(|(id, node)| format!("{}:{}", node.name, id.address())).collect();
        let hold = async |node: NodeId| {
            // Only an outside program, or a command run beside it, looks names up.
            let extra_hosts =
                matches!(plan.network.node(node).role, Role::Host(_)).then(|| names.clone());
            let settings = HostConfig {
                cap_drop: Some(words(&["ALL"])),
                // For its transparent socket.
                cap_add: plan.network.intercepts(node).then(|| words(&["NET_RAW"])),
                extra_hosts,
                ..HostConfig::default()
            };
            let container = self.container(
                image,
                &plan.network.node(node).name,
                words(&[BINARY, HOLD_COMMAND, &node.0.to_string()]),
                settings,
            );
            engine.start(&engine.create(Some(self.holder_name(plan, node)), container).await?).await
        };
        stream::iter(nodes.clone()).map(hold).buffer_unordered(PACE).try_collect::<()>().await?;
        Ok(nodes)
    }

    async fn launch(&self, plan: &Plan, node: NodeId, _: &Keeper, roll: &Rc<Roll>) -> Result<()> {
        let name = &plan.network.node(node).name;
        let process = match plan.network.node(node).program() {
            Some(host) => self.run_program(plan, node, host).await,
            None => {
                self.engine()?
                    .0
                    .execute(&self.holder_name(plan, node), words(&[BINARY, NODE_COMMAND, name]))
                    .await
            }
        };
        let (Process { mut output, exit_status, .. }, roll) =
            (process.with_context(|| format!("cannot start `{name}`"))?, roll.clone());
        tokio::task::spawn_local(async move {
            while let Some(Ok(part)) = output.next().await {
                roll.hear(node, News::Output(part.into_bytes().into()));
            }
            roll.hear(node, News::Exited(exit_status.await));
        });
        Ok(())
    }

    async fn close(&self) -> String {
        if let Ok((engine, _)) = self.engine()
            && let Err(error) = strays::remove_lab(engine, &self.lab).await
        {
            warn(format!("containers may be left; run `cachebed clean` ({error:#})"));
        }
        self.last_words()
    }
}
