//! `cachebed clean`.

use anyhow::Result;
use cachebed_controller::{docker, live};
use clap::Args;

use crate::output::say;

/// Remove the containers and sockets of runs that have died; live ones are left alone
#[derive(Args)]
#[command(after_help = "Example:\n  cachebed clean")]
pub(crate) struct Clean {}

impl Clean {
    pub fn execute(self) -> Result<()> {
        say(format!("sockets removed: {}", live::remove_dead_sockets()?))?;
        Ok(match docker::remove_strays()? {
            Some(count) => say(format!("containers removed: {count}")),
            None => say("containers were not looked for: no Docker engine answers"),
        }?)
    }
}
