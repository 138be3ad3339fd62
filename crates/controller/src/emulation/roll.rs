//! What the controller has heard from a lab's nodes.

use std::cell::RefCell;
use std::sync::Arc;

use anyhow::{Result, bail};
use cachebed_metrics::Collector;
use cachebed_rpc::keeper::node_news::Kind as News;
use cachebed_rpc::node::report::Kind as Report;
use cachebed_spec::{Network, NodeState};
use cachebed_units::NodeId;
use tokio::sync::Notify;

use super::node_log::NodeLog;

#[derive(Clone)]
pub(crate) struct Member {
    /// What the node is meant to be.
    pub state: NodeState,
    /// The exit status of its last process; `None` while that runs.
    pub exit_status: Option<i32>,
    pub has_dialled: bool,
    pub is_ready: bool,
    /// How many flushes and drains it has yet to confirm.
    pub owed: u32,
    pub log: NodeLog,
}

pub(crate) struct Roll {
    network: Arc<Network>,
    /// Whether the lab goes on when a node dies unasked.
    tolerates_deaths: bool,
    members: RefCell<Vec<Member>>,
    pub collector: RefCell<Collector>,
    failure: RefCell<Option<String>>,
    changed: Notify,
}

impl Roll {
    pub fn new(network: Arc<Network>, collector: Collector, tolerates_deaths: bool) -> Self {
        let unborn = Member {
            state: NodeState::Killed,
            exit_status: Some(0),
            has_dialled: false,
            is_ready: false,
            owed: 0,
            log: NodeLog::default(),
        };
        let members = RefCell::new(vec![unborn; network.nodes().len()]);
        Self {
            members,
            network,
            tolerates_deaths,
            collector: RefCell::new(collector),
            failure: RefCell::default(),
            changed: Notify::new(),
        }
    }

    pub fn with<T>(&self, node: NodeId, work: impl FnOnce(&mut Member) -> T) -> T {
        work(&mut self.members.borrow_mut()[node.index()])
    }

    pub fn hear(&self, node: NodeId, news: News) {
        match news {
            News::Output(bytes) => self.with(node, |member| member.log.append(&bytes)),
            News::Exited(status) => self.note_exit(node, status),
            News::Report(report) => match report.kind {
                Some(Report::Hello(_)) => self.with(node, |member| member.has_dialled = true),
                Some(Report::Ready(_)) => self.with(node, |member| member.is_ready = true),
                Some(Report::Done(_)) => {
                    self.with(node, |member| member.owed = member.owed.saturating_sub(1))
                }
                Some(Report::Interval(interval)) => match interval.unpack() {
                    Some((time, interval)) => {
                        self.collector.borrow_mut().absorb(node, time, &interval)
                    }
                    None => self.fail(self.complaint(node, "sent a malformed report")),
                },
                None => {}
            },
        }
        self.changed.notify_waiters();
    }

    fn note_exit(&self, node: NodeId, status: i32) {
        let was_asked = self.with(node, |member| {
            (member.exit_status, member.owed) = (Some(status), 0);
            std::mem::replace(&mut member.state, NodeState::Killed) == NodeState::Killed
        });
        // A host's command may simply be finished; a server's never is.
        let is_finished = status == 0
            && self.network.node(node).program().is_some_and(|host| host.acts_as.is_none());
        if !was_asked && !is_finished && !self.tolerates_deaths {
            self.fail(self.complaint(node, &format!("died {}", describe_exit(status))));
        }
    }

    /// Says what went wrong with a node, with the end of its log.
    pub fn complaint(&self, node: NodeId, what: &str) -> String {
        let name = &self.network.node(node).name;
        match self.with(node, |member| member.log.tail()) {
            tail if tail.is_empty() => format!("node `{name}` {what}, and printed nothing"),
            tail => format!("node `{name}` {what}; its log ends:\n{tail}"),
        }
    }

    /// The first failure stands.
    pub fn fail(&self, cause: String) {
        self.failure.borrow_mut().get_or_insert(cause);
        self.changed.notify_waiters();
    }

    /// Waits until `test` holds, unless the lab fails first.
    pub async fn until(&self, mut test: impl FnMut() -> bool) -> Result<()> {
        loop {
            if let Some(cause) = &*self.failure.borrow() {
                bail!("{cause}");
            }
            if test() {
                return Ok(());
            }
            self.changed.notified().await;
        }
    }
}

/// A signal is reported as 128 plus its number, and Linux has 64.
pub(crate) fn describe_exit(status: i32) -> String {
    match status {
        129..=192 => format!("of signal {}", status - 128),
        _ => format!("with exit status {status}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_status_past_the_last_signal_is_no_signal() {
        assert_eq!(
            [128, 137, 255].map(describe_exit),
            ["with exit status 128", "of signal 9", "with exit status 255"]
        );
    }
}
