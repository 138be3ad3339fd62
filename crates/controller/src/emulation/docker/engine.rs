//! The few calls of the Docker Engine API that a lab needs.

use std::collections::HashMap;
use std::net::IpAddr;
use std::pin::Pin;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use bollard::container::LogOutput;
use bollard::errors::Error;
use bollard::exec::StartExecResults;
use bollard::models::{ContainerCreateBody, ContainerSummary, ExecConfig};
use bollard::query_parameters::{
    AttachContainerOptions, CreateContainerOptions, CreateImageOptions, ListContainersOptions,
    RemoveContainerOptions, UploadToContainerOptions, WaitContainerOptions,
};
use bollard::{Docker, body_full};
use futures::future::LocalBoxFuture;
use futures::stream::BoxStream;
use futures::{FutureExt, StreamExt, TryStreamExt};
use tokio::io::AsyncWrite;
use tokio::time::sleep;

use super::connection;

/// What is reported for a process whose exit status the engine did not tell.
const UNKNOWN_STATUS: i32 = 125;

#[derive(Clone)]
pub(crate) struct Engine(Docker);

pub(crate) struct Process {
    pub input: Pin<Box<dyn AsyncWrite + Send>>,
    pub output: BoxStream<'static, Result<LogOutput, Error>>,
    /// To be awaited once the output has ended.
    pub exit_status: LocalBoxFuture<'static, i32>,
}

fn has_status(error: &Error, codes: &[u16]) -> bool {
    matches!(error, Error::DockerResponseServerError { status_code, .. } if codes.contains(status_code))
}

pub(crate) fn filter(key: &str, value: &str) -> Option<HashMap<String, Vec<String>>> {
    Some(HashMap::from([(key.to_owned(), vec![value.to_owned()])]))
}

impl Engine {
    pub async fn connect() -> Result<Self> {
        connection::open().await.map(Self)
    }

    pub async fn version(&self) -> Result<String> {
        Ok(self.0.version().await?.version.unwrap_or_default())
    }

    pub fn api(&self) -> &Docker {
        &self.0
    }

    pub async fn is_swarm_manager(&self) -> Result<bool> {
        Ok(self.0.info().await?.swarm.is_some_and(|swarm| swarm.control_available == Some(true)))
    }

    /// The address of a container that is in one network.
    pub async fn address_of(&self, container: &str) -> Result<IpAddr> {
        let settings = self.0.inspect_container(container, None).await?.network_settings;
        let address = || settings?.networks?.into_values().next()?.ip_address?.parse().ok();
        address().with_context(|| format!("the container {container} has no address"))
    }

    pub async fn has_image(&self, image: &str) -> Result<bool> {
        match self.0.inspect_image(image).await {
            Err(error) if has_status(&error, &[404]) => Ok(false),
            inspected => Ok(inspected.map(|_| true)?),
        }
    }

    /// Makes an image of the files in a tar archive.
    pub async fn import(&self, repository: &str, tag: &str, archive: Vec<u8>) -> Result<()> {
        let options = CreateImageOptions {
            from_src: Some("-".into()),
            repo: Some(repository.into()),
            tag: Some(tag.into()),
            ..Default::default()
        };
        Ok(self
            .0
            .create_image(Some(options), Some(body_full(archive.into())), None)
            .map_ok(drop)
            .try_collect()
            .await?)
    }

    pub async fn create(
        &self,
        name: Option<String>,
        container: ContainerCreateBody,
    ) -> Result<String> {
        let options = CreateContainerOptions { name, ..Default::default() };
        Ok(self
            .0
            .create_container(Some(options), container)
            .await
            .context("cannot create a container")?
            .id)
    }

    pub async fn upload(&self, container: &str, archive: Vec<u8>) -> Result<()> {
        let options = UploadToContainerOptions { path: "/".into(), ..Default::default() };
        self.0
            .upload_to_container(container, Some(options), body_full(archive.into()))
            .await
            .context("cannot copy files to a container")
    }

    pub async fn start(&self, container: &str) -> Result<()> {
        self.0.start_container(container, None).await.context("cannot start a container")
    }

    /// Waits and attaches first, so that nothing of a short-lived container is missed.
    pub async fn start_attached(&self, container: &str) -> Result<Process> {
        let (docker, id) = (self.0.clone(), container.to_owned());
        let waiting = tokio::task::spawn_local(async move {
            match docker
                .wait_container(&id, Some(WaitContainerOptions { condition: "next-exit".into() }))
                .next()
                .await
            {
                Some(Ok(ended)) => ended.status_code as i32,
                Some(Err(Error::DockerContainerWaitError { code, .. })) => code as i32,
                _ => UNKNOWN_STATUS,
            }
        });
        let streams = AttachContainerOptions {
            stream: true,
            stdin: true,
            stdout: true,
            stderr: true,
            ..Default::default()
        };
        let attached = self
            .0
            .attach_container(container, Some(streams))
            .await
            .context("cannot attach to a container")?;
        self.start(container).await?;
        Ok(Process {
            input: attached.input,
            output: attached.output,
            exit_status: waiting.map(|status| status.unwrap_or(UNKNOWN_STATUS)).boxed_local(),
        })
    }

    pub async fn execute(&self, container: &str, command: Vec<String>) -> Result<Process> {
        let config = ExecConfig {
            cmd: Some(command),
            attach_stdout: Some(true),
            attach_stderr: Some(true),
            ..Default::default()
        };
        let (docker, id) = (self.0.clone(), self.0.create_exec(container, config).await?.id);
        let StartExecResults::Attached { output, input } = docker.start_exec(&id, None).await?
        else {
            bail!("the engine did not attach")
        };
        let exit_status = async move {
            // The streams may end before the engine has noted the exit.
            for _ in 0..100 {
                match docker.inspect_exec(&id).await {
                    Ok(exec) if exec.running == Some(true) => {
                        sleep(Duration::from_millis(20)).await
                    }
                    Ok(exec) => return exec.exit_code.map_or(UNKNOWN_STATUS, |code| code as i32),
                    Err(_) => break,
                }
            }
            UNKNOWN_STATUS
        };
        Ok(Process { input, output, exit_status: exit_status.boxed_local() })
    }

    /// The containers, running or not, that have `label`, which is a key or `key=value`.
    pub async fn labelled(&self, label: &str) -> Result<Vec<ContainerSummary>> {
        Ok(self
            .0
            .list_containers(Some(ListContainersOptions {
                all: true,
                filters: filter("label", label),
                ..Default::default()
            }))
            .await?)
    }

    /// One that has gone, or is going, is no error.
    pub async fn remove(&self, container: &str) -> Result<()> {
        match self
            .0
            .remove_container(
                container,
                Some(RemoveContainerOptions { force: true, v: true, ..Default::default() }),
            )
            .await
        {
            Err(error) if has_status(&error, &[404, 409]) => Ok(()),
            removed => Ok(removed?),
        }
    }
}
