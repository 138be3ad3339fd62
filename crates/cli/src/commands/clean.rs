//! `cachebed clean`.

use anyhow::Result;
use cachebed_controller::{docker, live, swarm};
use clap::Args;

use crate::output::say;

/// Remove what runs that have died left behind, here and in a swarm; live ones are left alone
#[derive(Args)]
#[command(after_help = "Example:\n  cachebed clean")]
pub(crate) struct Clean {}

impl Clean {
    pub fn execute(self) -> Result<()> {
        say(format!("sockets removed: {}", live::remove_dead_sockets()?))?;
        match docker::remove_strays()? {
            Some(count) => say(format!("containers removed: {count}")),
            None => say("containers were not looked for: no Docker engine answers"),
        }?;
        if let Some(count) = swarm::remove_strays()? {
            say(format!("services, secrets and networks removed: {count}"))?;
        }
        Ok(())
    }
}
