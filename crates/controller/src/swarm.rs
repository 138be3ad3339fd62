//! Trials on the machines of a Docker swarm.
//!
//! Swarm places the workers, restarts them and joins them in a network. Each trial is conducted
//! from here, as any other, with its keepers on one worker or on several. So no experiment, trace
//! or result is ever stored on another machine.

mod crew;
mod deployment;
mod pool;
mod resources;
mod strays;
mod tasks;

use std::num::NonZeroUsize;
use std::rc::Rc;
use std::sync::OnceLock;

use anyhow::Result;
use cachebed_metrics::Status;
use cachebed_spec::{Error, Plan};
pub use strays::remove_strays;

use self::crew::Crew;
use self::deployment::Deployment;
use crate::emulation::{Emulation, Venue, block_on, split, trial};
use crate::warning::warn;
use crate::{Interrupt, Job, Measured, Runtime, ShaperChoice};

/// A trial that has cost this many workers is probably what kills them.
const MOST_ATTEMPTS: usize = 3;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Options {
    /// `None` for one on every machine.
    pub workers: Option<NonZeroUsize>,
    /// How many workers share each lab; `None` for one.
    pub split: Option<NonZeroUsize>,
    /// `None` for this binary's own, which must have been loaded on the machines.
    pub image: Option<String>,
    /// Swarm's placement constraints.
    pub constraints: Vec<String>,
}

impl Options {
    fn parts(&self) -> usize {
        self.split.map_or(1, NonZeroUsize::get)
    }
}

/// Everything that it made in the swarm is removed when it is dropped.
pub struct Swarm {
    options: Options,
    /// A worker makes its lab of namespaces.
    emulation: Emulation,
    deployment: OnceLock<Deployment>,
}

impl Swarm {
    pub fn new(options: Options, shaper: ShaperChoice) -> Self {
        let emulation = Emulation { venue: Venue::Netns, forced: shaper.forced() };
        Self { options, emulation, deployment: OnceLock::new() }
    }

    fn deployment(&self, interrupt: &Interrupt) -> Result<&Deployment> {
        match self.deployment.get() {
            Some(deployment) => Ok(deployment),
            None => Deployment::start(&self.options, interrupt)
                .map(|started| self.deployment.get_or_init(|| started)),
        }
    }

    async fn attempt(&self, deployment: &Deployment, job: &Job<'_>) -> Result<Measured> {
        let mut lost_on = Vec::new();
        loop {
            let hiring = deployment.hire(self.options.parts(), &lost_on);
            let Some(hired) = job.interrupt.run_until_cancelled(hiring).await.transpose()? else {
                return Ok(Measured { status: Status::Interrupted, ..Measured::blank(job) });
            };
            let crew = Rc::new(Crew::new(hired));
            let outcome = trial::run(self.emulation, crew.clone(), job).await;
            let has_failed = !outcome.as_ref().is_ok_and(|ran| ran.status != Status::Failed);
            let Some((worker, cause)) = crew.loss().filter(|_| has_failed) else { return outcome };
            let loss = format!("worker `{}` was lost: {cause}", worker.name);
            lost_on.push(worker.machine_id);
            if self.options.parts() > 1 || lost_on.len() == MOST_ATTEMPTS {
                let measured = outcome.unwrap_or_else(|_| Measured::blank(job));
                return Ok(Measured { status: Status::Failed, failure: Some(loss), ..measured });
            }
            warn(format!("{loss}; trial {} will run again", job.trial.id));
        }
    }
}

impl Runtime for Swarm {
    fn name(&self) -> &'static str {
        "swarm"
    }

    fn open(&self, interrupt: &Interrupt) -> Result<()> {
        self.deployment(interrupt).map(drop)
    }

    fn parallelism(&self) -> usize {
        self.deployment.get().map_or(1, |deployment| deployment.workers / self.options.parts())
    }

    fn check(&self, plan: &Plan) -> Result<(), Error> {
        let parts = self.options.parts();
        if let Some(workers) = self.options.workers.filter(|workers| workers.get() < parts) {
            return Err(Error::new(format!("--split {parts} needs more than --workers {workers}")));
        }
        self.emulation.check(plan)?;
        let mut nodes = plan.network.nodes().map(|(_, node)| node);
        if let Some(host) = nodes.find(|node| node.program().is_some())
            && self.options.image.is_none()
        {
            let name = &host.name;
            return Err(plan.error_at(
                &format!("nodes.{name}"),
                format!("host `{name}` runs its command in a worker; give an --image that has it"),
            ));
        }
        split::divide(plan, parts).map(drop)
    }

    fn run(&self, job: &Job<'_>) -> Result<Measured> {
        block_on(self.attempt(self.deployment(job.interrupt)?, job))
    }
}
