//! The commands of live labs.

mod capture;
mod exec;
mod status;
mod up;

use std::os::unix::ffi::OsStringExt;

use anyhow::{Result, anyhow};
use cachebed_controller::live::connect;
use cachebed_rpc::lab::v1::change_node_request::Action;
use cachebed_rpc::lab::v1::{ChangeLinkRequest, ChangeNodeRequest, DownRequest};
use cachebed_spec::Error;
pub(crate) use capture::Capture;
use clap::{Args, ValueEnum};
pub(crate) use exec::{Exec, Shell};
pub(crate) use status::Status;
pub(crate) use up::Up;

use crate::signals::block_on;

/// Tells bad input from a failure of the lab.
pub(crate) fn refusal(status: tonic::Status) -> anyhow::Error {
    match status.code() {
        tonic::Code::InvalidArgument => Error::new(status.message()).into(),
        tonic::Code::Aborted => anyhow!("{}", status.message()),
        _ => anyhow!("the lab has gone ({})", status.message()),
    }
}

fn current_folder() -> Vec<u8> {
    std::env::current_dir().unwrap_or_default().into_os_string().into_vec()
}

/// Change, cut or restore a link of a live lab
#[derive(Args)]
#[command(
    after_help = "Examples:\n  cachebed link demo backbone delay=100ms forward.loss=1%\n  cachebed link demo backbone cut"
)]
pub(crate) struct Link {
    lab: String,
    /// A link, or a group of links
    link: String,
    /// KEY=VALUE with a link's keys from the experiment file, `cut` or `restore`
    #[arg(required = true)]
    changes: Vec<String>,
}

impl Link {
    pub fn execute(self) -> Result<()> {
        let (verbs, settings): (Vec<_>, Vec<_>) =
            self.changes.into_iter().partition(|change| change == "cut" || change == "restore");
        let request = ChangeLinkRequest {
            link: self.link,
            settings,
            cut: verbs.last().map(|verb| verb == "cut"),
            folder: current_folder(),
        };
        block_on(async {
            connect(&self.lab).await?.change_link(request).await.map(drop).map_err(refusal)
        })
    }
}

/// Kill, start, pause or resume the processes on a node of a live lab
#[derive(Args)]
#[command(after_help = "Example:\n  cachebed node demo cache1 kill")]
pub(crate) struct Node {
    lab: String,
    /// A node, or a group of nodes
    node: String,
    action: Verb,
}

#[derive(Clone, Copy, ValueEnum)]
enum Verb {
    Kill,
    Start,
    Restart,
    Pause,
    Resume,
}

impl Node {
    pub fn execute(self) -> Result<()> {
        let action = match self.action {
            Verb::Kill => Action::Kill,
            Verb::Start => Action::Start,
            Verb::Restart => Action::Restart,
            Verb::Pause => Action::Pause,
            Verb::Resume => Action::Resume,
        };
        let request = ChangeNodeRequest { node: self.node, action: action.into() };
        block_on(async {
            connect(&self.lab).await?.change_node(request).await.map(drop).map_err(refusal)
        })
    }
}

/// Take a live lab down
#[derive(Args)]
#[command(after_help = "Example:\n  cachebed down demo")]
pub(crate) struct Down {
    lab: String,
}

impl Down {
    pub fn execute(self) -> Result<()> {
        block_on(async {
            connect(&self.lab).await?.down(DownRequest {}).await.map(drop).map_err(refusal)
        })
    }
}
