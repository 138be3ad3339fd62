//! What it takes to run one trial.

use anyhow::Result;
use cachebed_fabric::Backend;
use cachebed_metrics::{
    Collector, DirectionFigures, Fidelity, Status, TrialSummary, WallTimes, Window,
};
use cachebed_protocols::Registry;
use cachebed_spec::{Error, Plan, Trial};
use cachebed_units::NodeId;
use cachebed_workload::Workload;

use crate::Interrupt;
use crate::emulation::{Emulation, Venue};
use crate::simulation::Simulator;
use crate::swarm::{Options, Swarm};

/// Runs planned trials.
pub trait Runtime: Sync {
    fn name(&self) -> &'static str;

    /// Makes what all trials share. It goes when the runtime is dropped.
    fn open(&self, _interrupt: &Interrupt) -> Result<()> {
        Ok(())
    }

    /// Once it is open: how many trials may run at once without disturbing each other.
    fn parallelism(&self) -> usize {
        1
    }

    /// Refuses a plan that this runtime cannot carry out as written.
    fn check(&self, plan: &Plan) -> Result<(), Error>;

    /// An error means that no trial can run here. A trial that merely fails is a [`Measured`].
    fn run(&self, job: &Job<'_>) -> Result<Measured>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RuntimeKind {
    Netns,
    Docker,
    Swarm,
    Sim,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ShaperChoice {
    Auto,
    Netem,
    Userspace,
}

impl ShaperChoice {
    pub(crate) fn forced(self) -> Option<Backend> {
        match self {
            Self::Auto => None,
            Self::Netem => Some(Backend::Netem),
            Self::Userspace => Some(Backend::Userspace),
        }
    }
}

impl RuntimeKind {
    pub fn create(self, shaper: ShaperChoice) -> Box<dyn Runtime> {
        match self.emulation(shaper) {
            Some(emulation) => Box::new(emulation),
            None if self == Self::Swarm => Box::new(Swarm::new(Options::default(), shaper)),
            None => Box::new(Simulator { shaper }),
        }
    }

    /// `None` for a runtime without a real network on this machine.
    pub(crate) fn emulation(self, shaper: ShaperChoice) -> Option<Emulation> {
        let venue = match self {
            Self::Netns => Venue::Netns,
            Self::Docker => Venue::Docker,
            Self::Swarm | Self::Sim => return None,
        };
        Some(Emulation { venue, forced: shaper.forced() })
    }
}

/// One trial to run.
pub struct Job<'a> {
    pub trial: &'a Trial,
    pub plan: &'a Plan,
    pub workload: &'a Workload,
    pub registry: &'a Registry,
    pub observer: &'a dyn Observer,
    pub interrupt: &'a Interrupt,
}

impl Job<'_> {
    pub fn window(&self) -> Window {
        Window::new(self.workload.warmup(), self.workload.length(), self.plan.time_scale)
    }
}

/// What a runtime found.
pub struct Measured {
    pub status: Status,
    pub failure: Option<String>,
    pub collector: Collector,
    /// By link, then by the side that sent; empty if they could not be read.
    pub links: Vec<[DirectionFigures; 2]>,
    pub fidelity: Fidelity,
    pub wall: WallTimes,
    pub shaper: String,
    pub kernel: String,
    pub logs: Vec<(NodeId, Vec<u8>)>,
}

impl Measured {
    /// A trial in which nothing has happened yet.
    pub fn blank(job: &Job<'_>) -> Self {
        Self {
            status: Status::Complete,
            failure: None,
            collector: Collector::new(job.window(), job.plan.network.nodes().len()),
            links: Vec::new(),
            fidelity: Fidelity::default(),
            wall: WallTimes::default(),
            shaper: String::new(),
            kernel: String::new(),
            logs: Vec::new(),
        }
    }
}

/// How far a trial has come.
pub struct Progress<'a> {
    /// From 0 to 1.
    pub done: f64,
    pub collector: &'a Collector,
}

/// Is told how a run is going.
pub trait Observer: Sync {
    fn began(&self, _trial: &Trial) {}

    fn progressed(&self, _trial: &Trial, _progress: &Progress<'_>) {}

    fn ended(&self, _trial: &Trial, _summary: &TrialSummary) {}
}

/// Watches nothing.
impl Observer for () {}
