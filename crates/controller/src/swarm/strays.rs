//! Removes what a run made in the swarm, and finds that of runs that have died.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use bollard::query_parameters::{ListNetworksOptions, ListSecretsOptions, ListServicesOptions};

use super::resources::CREATED_LABEL;
use super::tasks::Tasks;
use crate::emulation::block_on;
use crate::emulation::docker::{
    Engine, LAB_LABEL, OWNER_LABEL, filter, is_young, lives, remove_lab,
};

const LONGEST_REMOVAL: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Service,
    Secret,
    Network,
}

struct Resource {
    kind: Kind,
    id: String,
    labels: HashMap<String, String>,
}

impl Resource {
    fn label(&self, key: &str) -> &str {
        self.labels.get(key).map_or("", String::as_str)
    }
}

/// Those that have `label`, which is a key or `key=value`, in the order in which they can go.
async fn labelled(engine: &Engine, label: &str) -> Result<Vec<Resource>> {
    let (api, filters) = (engine.api(), || filter("label", label));
    let services = ListServicesOptions { filters: filters(), ..Default::default() };
    let services = api.list_services(Some(services)).await?.into_iter();
    let secrets = api.list_secrets(Some(ListSecretsOptions { filters: filters() })).await?;
    let networks = api.list_networks(Some(ListNetworksOptions { filters: filters() })).await?;
    let found = services
        .map(|found| (Kind::Service, found.id, found.spec.and_then(|spec| spec.labels)))
        .chain(
            secrets
                .into_iter()
                .map(|found| (Kind::Secret, found.id, found.spec.and_then(|spec| spec.labels))),
        )
        .chain(networks.into_iter().map(|found| (Kind::Network, found.id, found.labels)));
    Ok(found
        .filter_map(|(kind, id, labels)| Some(Resource { kind, id: id?, labels: labels? }))
        .collect())
}

/// Returns once the engine lists nothing of the run.
pub(super) async fn remove_run(engine: &Engine, run: &str) -> Result<()> {
    let (api, deadline) = (engine.api(), Instant::now() + LONGEST_REMOVAL);
    loop {
        let left = labelled(engine, &format!("{LAB_LABEL}={run}")).await?;
        if left.is_empty() {
            return Ok(());
        }
        let mut refusal = anyhow!("the engine still lists {}", left.len());
        for Resource { kind, id, .. } in &left {
            // A network is refused until the containers in it have gone.
            let removed = match kind {
                Kind::Service => api.delete_service(id).await,
                Kind::Secret => api.delete_secret(id).await,
                Kind::Network => {
                    remove_lab(engine, run).await?;
                    api.remove_network(id).await
                }
            };
            refusal = removed.map_or_else(Into::into, |()| refusal);
        }
        if Instant::now() > deadline {
            return Err(refusal);
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
}

/// Removes the services, secrets and networks of every run that has died, and returns how many
/// there were; `None` if no swarm's manager answers.
pub fn remove_strays() -> Result<Option<usize>> {
    block_on(async {
        let Ok(engine) = Engine::connect().await else { return Ok(None) };
        if !engine.is_swarm_manager().await? {
            return Ok(None);
        }
        let (mut runs, mut removed) = (BTreeMap::<String, Vec<Resource>>::new(), 0);
        for resource in labelled(&engine, LAB_LABEL).await? {
            runs.entry(resource.label(LAB_LABEL).to_owned()).or_default().push(resource);
        }
        for (run, resources) in runs {
            if !shows_life(&resources[0]).await? {
                remove_run(&engine, &run).await?;
                removed += resources.len();
            }
        }
        Ok(Some(removed))
    })
}

/// A run on another machine lives while its workers do, since they end soon after it.
async fn shows_life(first: &Resource) -> Result<bool> {
    if let Some(is_alive) = lives(first.label(OWNER_LABEL)) {
        return Ok(is_alive);
    }
    Ok(is_young(first.label(CREATED_LABEL).parse().unwrap_or(0))
        || first.kind == Kind::Service
            && !Tasks::of(&first.id).await?.machines_at_work().await?.is_empty())
}
