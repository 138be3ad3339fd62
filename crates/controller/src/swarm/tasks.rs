//! What Swarm says of a run's workers.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use bollard::models::{Task, TaskState};
use bollard::query_parameters::ListTasksOptions;

use super::pool::Pool;
use crate::emulation::docker::{Engine, filter};

/// With time to pull an image.
const LONGEST_START: Duration = Duration::from_secs(600);
const LONGEST_PLANNING: Duration = Duration::from_secs(10);
const BETWEEN_LOOKS: Duration = Duration::from_millis(200);
/// One may be bad luck, which Swarm mends by itself.
const HOPELESS_FAILURES: usize = 2;

pub(super) struct Tasks<'a> {
    engine: Engine,
    service: &'a str,
}

fn state_of(task: &Task) -> Option<TaskState> {
    task.status.as_ref()?.state
}

fn complaint_of(task: &Task) -> Option<&str> {
    task.status.as_ref()?.err.as_deref().filter(|text| !text.is_empty())
}

impl<'a> Tasks<'a> {
    pub async fn of(service: &'a str) -> Result<Self> {
        Ok(Self { engine: Engine::connect().await?, service })
    }

    async fn list(&self) -> Result<Vec<Task>> {
        let options = ListTasksOptions { filters: filter("service", self.service) };
        Ok(self.engine.api().list_tasks(Some(options)).await?)
    }

    /// The ids of the machines on which a worker runs, or is being started.
    pub async fn machines_at_work(&self) -> Result<Vec<String>> {
        use TaskState::{PREPARING, RUNNING, STARTING};
        let tasks = self.list().await?.into_iter().filter(|task| {
            task.desired_state == Some(RUNNING)
                && matches!(state_of(task), Some(PREPARING | STARTING | RUNNING))
        });
        Ok(tasks.filter_map(|task| task.node_id).collect())
    }

    /// Waits until every worker that Swarm has planned is in `pool`, and says how many those are.
    pub async fn gather(self, pool: &Pool) -> Result<usize> {
        let (began, mut failures) = (Instant::now(), HashMap::<_, HashSet<_>>::new());
        loop {
            let tasks = self.list().await?;
            for task in &tasks {
                match (state_of(task), complaint_of(task)) {
                    (Some(TaskState::PENDING), Some(cause)) => {
                        bail!(
                            "Swarm cannot place a worker: {cause}; lower --workers, or see --constraint"
                        )
                    }
                    (Some(TaskState::COMPLETE), _) => bail!(
                        "the worker on `{}` could not reach this run; the overlay network needs \
                         UDP port 4789 and port 7946 open between all machines",
                        self.machine_of(task).await
                    ),
                    (Some(TaskState::FAILED | TaskState::REJECTED), cause) => {
                        let failed = failures.entry(task.node_id.clone()).or_default();
                        failed.insert(task.id.clone());
                        ensure!(
                            failed.len() < HOPELESS_FAILURES,
                            "Swarm cannot start a worker on `{}`: {}; each machine needs the image \
                             that `cachebed image` makes, by `docker load` or from a registry (--image)",
                            self.machine_of(task).await,
                            cause.unwrap_or("it gives no reason")
                        );
                    }
                    _ => {}
                }
            }
            // A task that has failed is succeeded by one in its slot, or on its machine.
            let places = tasks.iter().filter(|task| state_of(task) != Some(TaskState::SHUTDOWN));
            let places = places.filter(|task| {
                task.desired_state != Some(TaskState::SHUTDOWN) || complaint_of(task).is_some()
            });
            let places = places.map(|task| task.slot.filter(|slot| *slot > 0).ok_or(&task.node_id));
            let (planned, idle) = (places.collect::<HashSet<_>>().len(), pool.idle()?);
            if planned > 0 && idle >= planned {
                return Ok(idle);
            }
            ensure!(
                planned > 0 || began.elapsed() < LONGEST_PLANNING,
                "no machine of the swarm is available, or none meets the --constraint"
            );
            ensure!(
                began.elapsed() < LONGEST_START,
                "only {idle} of {planned} workers started within {LONGEST_START:?}"
            );
            tokio::time::sleep(BETWEEN_LOOKS).await;
        }
    }

    /// Its name, or else its id.
    async fn machine_of(&self, task: &Task) -> String {
        let id = task.node_id.clone().unwrap_or_default();
        let machine = self.engine.api().inspect_node(&id).await.ok();
        machine.and_then(|machine| machine.description?.hostname).unwrap_or(id)
    }
}
