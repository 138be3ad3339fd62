//! `cachebed trace`.

use anyhow::{Result, bail};
use cachebed_protocols::Registry;
use clap::Args;

use crate::exit::Exit;

#[derive(Args)]
pub(crate) struct Trace {}

impl Trace {
    pub fn execute(self, _registry: &Registry) -> Result<Exit> {
        bail!("this command is not available")
    }
}
