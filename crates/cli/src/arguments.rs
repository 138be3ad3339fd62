//! Arguments that several commands share.

use std::path::PathBuf;

use anyhow::Result;
use cachebed_controller::{Prepared, RuntimeKind, ShaperChoice};
use cachebed_protocols::Registry;
use cachebed_spec::Experiment;
use clap::{Args, ValueEnum};

use crate::output::tell;

#[derive(Args)]
pub(crate) struct ExperimentArgs {
    /// The experiment file
    pub file: PathBuf,
    /// Change one value of the file, such as links.backbone.delay=10ms; a swept path is pinned
    #[arg(long = "set", value_name = "PATH=VALUE")]
    pub overrides: Vec<String>,
}

impl ExperimentArgs {
    /// Reads and checks the experiment, and prints what the user should know about it.
    pub fn prepare(&self, registry: &Registry) -> Result<Prepared> {
        let prepared = Prepared::new(Experiment::load(&self.file, &self.overrides)?, registry)?;
        prepared.notes().iter().for_each(|note| tell(format!("note: {note}")));
        Ok(prepared)
    }
}

#[derive(Args)]
pub(crate) struct RuntimeArgs {
    /// Where the nodes run
    #[arg(long, default_value = "netns")]
    runtime: RuntimeName,
    /// What shapes the links
    #[arg(long, default_value = "auto")]
    shaper: ShaperName,
}

#[derive(Clone, Copy, ValueEnum)]
enum RuntimeName {
    /// A network namespace for each node
    Netns,
    /// A container for each node
    Docker,
    /// Namespaces on the machines of the Docker swarm that this engine manages
    Swarm,
    /// A model of the network, in virtual time; needs no privileges
    Sim,
}

#[derive(Clone, Copy, ValueEnum)]
enum ShaperName {
    /// netem, if the kernel has it and it can do every link; otherwise userspace
    Auto,
    /// The kernel's tc-netem
    Netem,
    /// cachebed's own wire
    Userspace,
}

impl RuntimeArgs {
    pub fn runtime(&self) -> RuntimeKind {
        match self.runtime {
            RuntimeName::Netns => RuntimeKind::Netns,
            RuntimeName::Docker => RuntimeKind::Docker,
            RuntimeName::Swarm => RuntimeKind::Swarm,
            RuntimeName::Sim => RuntimeKind::Sim,
        }
    }

    pub fn shaper(&self) -> ShaperChoice {
        match self.shaper {
            ShaperName::Auto => ShaperChoice::Auto,
            ShaperName::Netem => ShaperChoice::Netem,
            ShaperName::Userspace => ShaperChoice::Userspace,
        }
    }
}
