//! The workers of one trial.

use std::cell::RefCell;
use std::rc::Rc;

use anyhow::{Context, Result};
use async_trait::async_trait;
use cachebed_keeper::remote::{Ending, Line};
use cachebed_rpc::channel_over;
use cachebed_rpc::keeper::LaunchRequest;
use cachebed_rpc::swarm::Greeting;
use cachebed_spec::Plan;
use cachebed_units::NodeId;
use futures::future::join_all;
use tokio::io::DuplexStream;

use super::pool::Hired;
use crate::emulation::{Hosting, Keeper, Roll, Site, plain};

pub(super) struct Crew {
    hired: Hired,
    keepers: RefCell<Vec<Option<DuplexStream>>>,
}

impl Crew {
    pub fn new(mut hired: Hired) -> Self {
        let keepers = RefCell::new(hired.lines.iter_mut().map(Line::take_keeper).collect());
        Self { hired, keepers }
    }

    /// A worker that has been lost, and how.
    pub fn loss(&self) -> Option<(Greeting, String)> {
        self.hired.lines.iter().find_map(|line| match line.ending()? {
            Ending::Lost(cause) => Some((line.greeting.clone(), cause)),
            Ending::Orderly(_) => None,
        })
    }
}

#[async_trait(?Send)]
impl Hosting for Crew {
    async fn connect(&self) -> Result<Vec<Site>> {
        let mut sites = Vec::new();
        for (line, keeper) in self.hired.lines.iter().zip(self.keepers.take()) {
            let channel = channel_over(keeper.context("the worker's keeper is taken")?).await?;
            sites.push(Site { channel, worker: Some(line.greeting.name.clone()) });
        }
        Ok(sites)
    }

    /// The experiment's folder is on this machine alone.
    async fn launch(&self, _: &Plan, node: NodeId, keeper: &Keeper, _: &Rc<Roll>) -> Result<()> {
        let request = LaunchRequest { node: node.0, folder: b"/".to_vec() };
        keeper.clone().launch(request).await.map(drop).map_err(plain)
    }

    async fn close(&self) -> String {
        let closed = self.hired.lines.iter().map(async |line| match line.close().await {
            Some(Ending::Orderly(words)) if !words.is_empty() => {
                format!(
                    "on worker `{}`: {}",
                    line.greeting.name,
                    words.trim_start_matches("error: ")
                )
            }
            _ => String::new(),
        });
        join_all(closed).await.concat()
    }
}
