//! What a run makes in the swarm: a network, a secret and a service, all of one name.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use base64::prelude::{BASE64_STANDARD, Engine as _};
use bollard::auth::DockerCredentials;
use bollard::models::{
    EndpointSpec, EndpointSpecModeEnum, NetworkAttachmentConfig, NetworkCreateRequest, SecretSpec,
    ServiceSpec, ServiceSpecMode, ServiceSpecModeReplicated, TaskSpec, TaskSpecContainerSpec,
    TaskSpecContainerSpecFile, TaskSpecContainerSpecPrivileges,
    TaskSpecContainerSpecPrivilegesAppArmor, TaskSpecContainerSpecPrivilegesAppArmorModeEnum,
    TaskSpecContainerSpecSecrets, TaskSpecPlacement, TaskSpecRestartPolicy,
    TaskSpecRestartPolicyConditionEnum,
};
use cachebed_fabric::TUNNEL_MTU;
use cachebed_keeper::remote::worker;

use super::Options;
use crate::emulation::docker::{BINARY, Engine, LAB_LABEL, OWNER_LABEL, this_process, words};

/// In seconds since the Unix epoch.
pub(super) const CREATED_LABEL: &str = "cachebed.created";
/// Beside Docker's usual ones: to make namespaces and links, to put the wire first, and to find
/// the processes of an outside program that has changed its user.
const CAPABILITIES: [&str; 5] =
    ["CAP_SYS_ADMIN", "CAP_NET_ADMIN", "CAP_NET_RAW", "CAP_SYS_NICE", "CAP_SYS_PTRACE"];
const VXLAN_HEADERS: usize = 50;
const BEFORE_RESTART: Duration = Duration::from_secs(1);

pub(super) struct Resources<'a> {
    engine: &'a Engine,
    run: &'a str,
}

impl<'a> Resources<'a> {
    pub fn new(engine: &'a Engine, run: &'a str) -> Self {
        Self { engine, run }
    }

    pub fn name(&self) -> String {
        format!("cachebed-{}-swarm", self.run)
    }

    fn labels(&self) -> Option<HashMap<String, String>> {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        Some(HashMap::from([
            (LAB_LABEL.to_owned(), self.run.to_owned()),
            (OWNER_LABEL.to_owned(), this_process()),
            (CREATED_LABEL.to_owned(), now.to_string()),
        ]))
    }

    /// It has no route out. Docker would assume 1,500 bytes between machines, which a cloud or a
    /// VPN may not have.
    pub async fn make_network(&self) -> Result<String> {
        let mtu =
            ("com.docker.network.driver.mtu".into(), (TUNNEL_MTU + VXLAN_HEADERS).to_string());
        let network = NetworkCreateRequest {
            name: self.name(),
            driver: Some("overlay".into()),
            internal: Some(true),
            attachable: Some(true),
            options: Some([mtu].into()),
            labels: self.labels(),
            ..Default::default()
        };
        let made = self.engine.api().create_network(network).await;
        Ok(made.context("cannot make an overlay network")?.id)
    }

    pub async fn make_secret(&self, content: &[u8]) -> Result<TaskSpecContainerSpecSecrets> {
        let secret = SecretSpec {
            name: Some(self.name()),
            labels: self.labels(),
            data: Some(BASE64_STANDARD.encode(content)),
            ..Default::default()
        };
        let made = self.engine.api().create_secret(secret).await;
        Ok(TaskSpecContainerSpecSecrets {
            secret_id: Some(made.context("cannot make a Swarm secret")?.id),
            secret_name: Some(self.name()),
            file: Some(TaskSpecContainerSpecFile {
                name: Some(worker::SECRET_FILE.into()),
                uid: Some("0".into()),
                gid: Some("0".into()),
                mode: Some(0o400),
            }),
        })
    }

    pub async fn make_service(
        &self,
        options: &Options,
        own_image: &str,
        network: String,
        secret: TaskSpecContainerSpecSecrets,
        gateway: SocketAddr,
    ) -> Result<()> {
        let image = match &options.image {
            Some(image) => Some(image.clone()),
            // Given a name, every machine would first ask Docker Hub for it.
            None => self.engine.api().inspect_image(own_image).await?.id,
        };
        let replicas = options.workers.map(|workers| workers.get().try_into().unwrap_or(i64::MAX));
        let task = TaskSpec {
            container_spec: Some(container(image, secret, gateway)),
            networks: Some(vec![NetworkAttachmentConfig {
                target: Some(network),
                ..Default::default()
            }]),
            placement: Some(TaskSpecPlacement {
                constraints: Some(options.constraints.clone()),
                max_replicas: replicas.and(Some(1)),
                ..Default::default()
            }),
            restart_policy: Some(TaskSpecRestartPolicy {
                condition: Some(TaskSpecRestartPolicyConditionEnum::ON_FAILURE),
                delay: Some(BEFORE_RESTART.as_nanos() as i64),
                ..Default::default()
            }),
            ..Default::default()
        };
        let service = ServiceSpec {
            name: Some(self.name()),
            labels: self.labels(),
            task_template: Some(task),
            mode: Some(ServiceSpecMode {
                replicated: replicas.and(Some(ServiceSpecModeReplicated { replicas })),
                global: replicas.is_none().then(HashMap::new),
                ..Default::default()
            }),
            // Nobody dials a worker, and a virtual address would need IPVS.
            endpoint_spec: Some(EndpointSpec {
                mode: Some(EndpointSpecModeEnum::DNSRR),
                ports: None,
            }),
            ..Default::default()
        };
        let login = options.image.as_deref().and_then(registry_login);
        let made = self.engine.api().create_service(service, login).await;
        made.map(drop).context("cannot make the workers' service")
    }
}

fn container(
    image: Option<String>,
    secret: TaskSpecContainerSpecSecrets,
    gateway: SocketAddr,
) -> TaskSpecContainerSpec {
    let unconfined = Some(TaskSpecContainerSpecPrivilegesAppArmorModeEnum::DISABLED);
    TaskSpecContainerSpec {
        image,
        command: Some(words(&[BINARY, worker::COMMAND, &gateway.to_string()])),
        user: Some("0".into()),
        env: Some(vec![
            [worker::MACHINE_ID, "{{.Node.ID}}"].join("="),
            [worker::MACHINE_NAME, "{{.Node.Hostname}}"].join("="),
        ]),
        secrets: Some(vec![secret]),
        capability_add: Some(words(&CAPABILITIES)),
        // Docker's AppArmor profile forbids all mounts. Engines before 25 ignore this.
        privileges: Some(TaskSpecContainerSpecPrivileges {
            app_armor: Some(TaskSpecContainerSpecPrivilegesAppArmor { mode: unconfined }),
            ..Default::default()
        }),
        // A worker has nothing to save.
        stop_signal: Some("SIGKILL".into()),
        ..Default::default()
    }
}

fn registry_login(image: &str) -> Option<DockerCredentials> {
    Some(DockerCredentials {
        username: Some(std::env::var("CACHEBED_REGISTRY_USER").ok()?),
        password: std::env::var("CACHEBED_REGISTRY_PASSWORD").ok(),
        // Without it, the containerd image store may offer the login to Docker Hub alone.
        serveraddress: registry_of(image).map(str::to_owned),
        ..Default::default()
    })
}

/// `None` for Docker Hub, which is the engine's default.
fn registry_of(image: &str) -> Option<&str> {
    let (first, _) = image.split_once('/')?;
    let is_host = first.contains(['.', ':']) || first == "localhost";
    (is_host && first != "docker.io").then_some(first)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_login_is_for_the_registry_that_the_image_names() {
        for registry in ["registry.example.com", "store:5000", "localhost"] {
            assert_eq!(registry_of(&format!("{registry}/team/cachebed:1")), Some(registry));
        }
        for image in ["cachebed:1.2", "team/cachebed:1", "docker.io/team/cachebed"] {
            assert_eq!(registry_of(image), None);
        }
    }
}
