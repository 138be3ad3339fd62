//! A lab's containers. The first is attached to this process, and ends with it.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use anyhow::{Context, Result};
use bollard::container::LogOutput;
use bollard::models::{ContainerCreateBody, HostConfig, HostConfigLogConfig};
use cachebed_rpc::channel_over;
use futures::StreamExt;
use tokio::io::AsyncWriteExt;
use tonic::transport::Channel;

use super::engine::{Engine, Process};
use super::{BINARY, LAB_LABEL, NODE_LABEL, OWNER_LABEL, image, strays, words};

pub(crate) struct Containers {
    pub lab: String,
    /// The engine, and the image of this binary in it.
    engine: OnceCell<(Engine, String)>,
    first_log: Rc<RefCell<String>>,
}

impl Containers {
    pub fn new() -> Self {
        let unique =
            std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), std::process::id());
        Self {
            lab: format!("{:012x}", unique >> 16),
            engine: OnceCell::new(),
            first_log: Rc::default(),
        }
    }

    /// Connects to the engine, and makes the image.
    pub async fn open(&self) -> Result<&(Engine, String)> {
        let engine = Engine::connect().await?;
        let image = image::ensure(&engine).await.context("cannot make the node image")?;
        Ok(self.engine.get_or_init(|| (engine, image)))
    }

    pub(super) fn engine(&self) -> Result<&(Engine, String)> {
        self.engine.get().context("the engine is not connected")
    }

    pub fn first_name(&self) -> String {
        format!("cachebed-{}", self.lab)
    }

    /// What all of a lab's containers share. `node` is empty for the first.
    pub(super) fn container(
        &self,
        image: &str,
        node: &str,
        command: Vec<String>,
        host: HostConfig,
    ) -> ContainerCreateBody {
        let labels = [
            (LAB_LABEL, self.lab.clone()),
            (NODE_LABEL, node.to_owned()),
            (OWNER_LABEL, strays::this_process()),
        ];
        ContainerCreateBody {
            image: Some(image.to_owned()),
            entrypoint: Some(command).filter(|command| !command.is_empty()),
            labels: Some(HashMap::from(labels.map(|(key, value)| (key.to_owned(), value)))),
            host_config: Some(HostConfig {
                auto_remove: Some(true),
                // An engine may add one by default, and the keeper must be the first process.
                init: Some(false),
                network_mode: host.network_mode.clone().or(Some("none".into())),
                pid_mode: (!node.is_empty()).then(|| format!("container:{}", self.first_name())),
                // Output is read from the attached streams; the keeper's is not even text.
                log_config: Some(HostConfigLogConfig { typ: Some("none".into()), config: None }),
                ..host
            }),
            ..ContainerCreateBody::default()
        }
    }

    /// Runs cachebed with `arguments` and no capabilities but those added in `settings`, and gives
    /// gRPC on its standard streams.
    pub async fn start_first(&self, arguments: &[&str], settings: HostConfig) -> Result<Channel> {
        let (engine, image) = self.engine()?;
        let settings = HostConfig { cap_drop: Some(words(&["ALL"])), ..settings };
        let container = ContainerCreateBody {
            attach_stdin: Some(true),
            open_stdin: Some(true),
            stdin_once: Some(true),
            ..self.container(image, "", words(&[&[BINARY], arguments].concat()), settings)
        };
        let id = engine.create(Some(self.first_name()), container).await?;
        let Process { input, mut output, .. } = engine.start_attached(&id).await?;
        let ((mut replies, incoming), log) = (tokio::io::duplex(1 << 18), self.first_log.clone());
        tokio::task::spawn_local(async move {
            while let Some(Ok(part)) = output.next().await {
                match part {
                    LogOutput::StdErr { message } => {
                        log.borrow_mut().push_str(&String::from_utf8_lossy(&message))
                    }
                    reply => drop(replies.write_all(&reply.into_bytes()).await),
                }
            }
        });
        Ok(channel_over(tokio::io::join(incoming, input)).await?)
    }

    /// What the first container had to say for itself.
    pub fn last_words(&self) -> String {
        self.first_log.take()
    }
}
