//! The keeper as a child process, and the nodes as its children.

use std::cell::RefCell;
use std::os::unix::ffi::OsStrExt;
use std::rc::Rc;

use anyhow::Result;
use async_trait::async_trait;
use cachebed_rpc::channel_over;
use cachebed_rpc::keeper::LaunchRequest;
use cachebed_spec::Plan;
use cachebed_units::NodeId;
use tokio::process::Child;
use tokio::task::JoinHandle;

use super::lab::plain;
use super::{Hosting, Keeper, Roll, Site};

#[derive(Default)]
pub(super) struct Netns {
    /// The keeper, and the task that holds its standard input open.
    keeper: RefCell<Option<(Child, JoinHandle<()>)>>,
}

#[async_trait(?Send)]
impl Hosting for Netns {
    async fn connect(&self) -> Result<Vec<Site>> {
        let (keeper, mut input, output) = cachebed_keeper::spawn(&[])?;
        let (mut pending, writer) = tokio::io::duplex(1 << 18);
        let feeding =
            tokio::spawn(async move { drop(tokio::io::copy(&mut pending, &mut input).await) });
        self.keeper.replace(Some((keeper, feeding)));
        Ok(Site::here(channel_over(tokio::io::join(output, writer)).await?))
    }

    async fn launch(&self, plan: &Plan, node: NodeId, keeper: &Keeper, _: &Rc<Roll>) -> Result<()> {
        let request =
            LaunchRequest { node: node.0, folder: plan.folder.as_os_str().as_bytes().to_vec() };
        keeper.clone().launch(request).await.map(drop).map_err(plain)
    }

    async fn close(&self) -> String {
        let Some((keeper, feeding)) = self.keeper.take() else { return String::new() };
        feeding.abort();
        cachebed_keeper::last_words(keeper).await
    }
}
