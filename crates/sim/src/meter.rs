//! Takes each node's measurements to the collector, and accounts for every request.

use cachebed_metrics::{Collector, Measurement, Recorder, Window};
use cachebed_units::{NodeId, Time};
use cachebed_workload::Visit;

/// Bounds what a node holds when intervals are long.
const LARGEST_BATCH: u32 = 1024;

pub(crate) struct Meter {
    window: Window,
    pub collector: Collector,
    accounts: Vec<Account>,
}

#[derive(Default)]
struct Account {
    recorder: Recorder,
    /// When the measurements being gathered began, and when their interval ends.
    began: Time,
    due: Time,
    gathered: u32,
    /// How many measured requests the node has been responsible for.
    given: u64,
}

impl Meter {
    pub fn new(window: Window, nodes: usize) -> Self {
        let accounts = std::iter::repeat_with(Account::default).take(nodes).collect();
        Self { window, collector: Collector::new(window, nodes), accounts }
    }

    /// Says whether the measurement counts, which it does not during warm-up.
    pub fn record(&mut self, node: NodeId, now: Time, measurement: Measurement) -> bool {
        if now < self.window.start {
            return false;
        }
        let account = &mut self.accounts[node.index()];
        if now >= account.due || account.gathered >= LARGEST_BATCH {
            account.hand_over(node, &mut self.collector);
            let boundary = self.window.start_of(self.window.index_of(now) + 1);
            (account.began, account.due) =
                (now, if boundary > now { boundary } else { Time::NEVER });
        }
        account.recorder.record(measurement);
        account.gathered += 1;
        true
    }

    /// Puts a visit on its client's account, and says how many measured requests that is.
    pub fn enter(&mut self, visit: &Visit) -> u64 {
        let requests =
            if visit.at < self.window.start { 0 } else { 1 + visit.embedded.len() as u64 };
        self.accounts[visit.client.index()].given += requests;
        requests
    }

    /// Counts the requests that a client was given and will now never report.
    pub fn settle(&mut self, client: NodeId, now: Time) {
        let account = &mut self.accounts[client.index()];
        account.hand_over(client, &mut self.collector);
        self.collector.settle(client, account.given, now);
    }

    /// Gives the collector everything that has been recorded.
    pub fn gather(&mut self) {
        for (node, account) in (0..).map(NodeId).zip(&mut self.accounts) {
            account.hand_over(node, &mut self.collector);
        }
    }
}

impl Account {
    fn hand_over(&mut self, node: NodeId, collector: &mut Collector) {
        self.gathered = 0;
        if let Some(interval) = self.recorder.take() {
            collector.absorb(node, self.began, &interval);
        }
    }
}
