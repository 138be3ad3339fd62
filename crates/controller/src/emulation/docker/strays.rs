//! Removes a lab's containers, and finds those of labs that have died.

use std::collections::BTreeMap;
use std::fs;
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Result, ensure};
use bollard::models::{ContainerSummary, ContainerSummaryStateEnum};
use futures::future::try_join_all;

use super::engine::Engine;
use super::{LAB_LABEL, NODE_LABEL, OWNER_LABEL};

/// How long a run that cannot be seen from here may take to start its keeper.
const LONGEST_START: Duration = Duration::from_secs(120);

/// Returns once the engine lists none of them.
pub(crate) async fn remove_lab(engine: &Engine, lab: &str) -> Result<()> {
    let deadline = Instant::now() + Duration::from_secs(120);
    loop {
        let containers = engine.labelled(&format!("{LAB_LABEL}={lab}")).await?;
        if containers.is_empty() {
            return Ok(());
        }
        ensure!(Instant::now() < deadline, "the engine still lists {}", containers.len());
        try_join_all(
            containers
                .iter()
                .filter_map(|container| container.id.as_deref())
                .map(|id| engine.remove(id)),
        )
        .await?;
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
}

/// Removes the containers of every lab that has died, and returns how many there were; `None` if
/// no engine answers.
pub fn remove_strays() -> Result<Option<usize>> {
    crate::emulation::block_on(async {
        let Ok(engine) = Engine::connect().await else { return Ok(None) };
        let mut labs = BTreeMap::<String, Vec<ContainerSummary>>::new();
        for container in engine.labelled(LAB_LABEL).await? {
            labs.entry(label(&container, LAB_LABEL).to_owned()).or_default().push(container);
        }
        labs.retain(|_, containers| !containers.iter().any(shows_life));
        try_join_all(labs.keys().map(|lab| remove_lab(&engine, lab))).await?;
        Ok(Some(labs.values().map(Vec::len).sum()))
    })
}

fn label<'a>(container: &'a ContainerSummary, key: &str) -> &'a str {
    container.labels.as_ref().and_then(|labels| labels.get(key)).map_or("", String::as_str)
}

/// A keeper runs only while its controller lives. Before it runs, only its owner can tell.
fn shows_life(container: &ContainerSummary) -> bool {
    if !label(container, NODE_LABEL).is_empty() {
        return false;
    }
    if container.state != Some(ContainerSummaryStateEnum::CREATED) {
        return matches!(
            container.state,
            Some(ContainerSummaryStateEnum::RUNNING | ContainerSummaryStateEnum::PAUSED)
        );
    }
    lives(label(container, OWNER_LABEL))
        .unwrap_or_else(|| is_young(container.created.unwrap_or(0).unsigned_abs()))
}

/// Whether the process that [`this_process`] called `owner` runs; `None` if it cannot be seen.
pub(crate) fn lives(owner: &str) -> Option<bool> {
    let pid = owner.strip_prefix(&this_pid_namespace())?.split('/').nth(1)?;
    Some(process_called(pid).is_some_and(|process| process == owner))
}

/// Whether a run that made something then may still be starting.
pub(crate) fn is_young(unix_seconds: u64) -> bool {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    now.saturating_sub(Duration::from_secs(unix_seconds)) < LONGEST_START
}

fn this_pid_namespace() -> String {
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
    format!("{} {}", boot.trim(), fs::read_link("/proc/self/ns/pid").unwrap_or_default().display())
}

/// A name that no other process has had: its start time tells it from a later one with its id.
fn process_called(pid: &str) -> Option<String> {
    const START_TIME: usize = 19;
    let status = fs::read_to_string(format!("/proc/{}/stat", pid.parse::<u32>().ok()?)).ok()?;
    let fields: Vec<_> = status.rsplit_once(')')?.1.split_whitespace().collect();
    let is_zombie = fields.first() == Some(&"Z");
    fields
        .get(START_TIME)
        .filter(|_| !is_zombie)
        .map(|start| format!("{}/{pid}/{start}", this_pid_namespace()))
}

pub(crate) fn this_process() -> String {
    process_called(&std::process::id().to_string()).unwrap_or_default()
}
