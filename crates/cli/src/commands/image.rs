//! `cachebed image`.

use anyhow::Result;
use cachebed_controller::docker;
use clap::Args;

use crate::output::say;

/// Make the Docker image of this binary, which a swarm's machines need, and print its name
#[derive(Args)]
#[command(
    after_help = "Example:\n  cachebed image\n  docker save \"$(cachebed image)\" | ssh machine docker load"
)]
pub(crate) struct Image {}

impl Image {
    pub fn execute(self) -> Result<()> {
        Ok(say(docker::node_image()?)?)
    }
}
