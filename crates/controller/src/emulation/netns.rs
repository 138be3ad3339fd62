//! The keeper as a child process, and the nodes as its children.

use std::cell::RefCell;
use std::os::unix::ffi::OsStrExt;
use std::process::Stdio;
use std::rc::Rc;

use anyhow::{Context, Result};
use async_trait::async_trait;
use cachebed_keeper::KEEPER_COMMAND;
use cachebed_rpc::channel_over;
use cachebed_rpc::keeper::LaunchRequest;
use cachebed_spec::Plan;
use cachebed_units::NodeId;
use tokio::process::{Child, Command};
use tokio::task::JoinHandle;
use tonic::transport::Channel;

use super::lab::plain;
use super::{Hosting, Keeper, Roll};

#[derive(Default)]
pub(super) struct Netns {
    /// The keeper, and the task that holds its standard input open.
    keeper: RefCell<Option<(Child, JoinHandle<()>)>>,
}

#[async_trait(?Send)]
impl Hosting for Netns {
    async fn connect(&self) -> Result<Channel> {
        let mut command = Command::new("/proc/self/exe");
        command
            .arg0("cachebed")
            .arg(KEEPER_COMMAND)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        // Out of reach of the terminal's Ctrl-C, after which the lab is still needed.
        let mut keeper =
            command.process_group(0).spawn().context("cannot start the lab's first process")?;
        let (mut input, output) =
            keeper.stdin.take().zip(keeper.stdout.take()).context("the streams are piped")?;
        let (mut pending, writer) = tokio::io::duplex(1 << 18);
        let feeding =
            tokio::spawn(async move { drop(tokio::io::copy(&mut pending, &mut input).await) });
        self.keeper.replace(Some((keeper, feeding)));
        Ok(channel_over(tokio::io::join(output, writer)).await?)
    }

    async fn launch(&self, plan: &Plan, node: NodeId, keeper: &Keeper, _: &Rc<Roll>) -> Result<()> {
        let request =
            LaunchRequest { node: node.0, folder: plan.folder.as_os_str().as_bytes().to_vec() };
        keeper.clone().launch(request).await.map(drop).map_err(plain)
    }

    async fn close(&self) -> String {
        let Some((keeper, feeding)) = self.keeper.take() else { return String::new() };
        feeding.abort();
        keeper
            .wait_with_output()
            .await
            .map(|output| String::from_utf8_lossy(&output.stderr).into_owned())
            .unwrap_or_default()
    }
}
