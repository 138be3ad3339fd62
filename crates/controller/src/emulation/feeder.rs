//! Streams the workload to the clients, a little ahead of time.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::Result;
use cachebed_metrics::{Failure, Interval};
use cachebed_rpc::node::Visits;
use cachebed_rpc::node::order::Kind as Order;
use cachebed_spec::{Error, NodeState};
use cachebed_units::{NodeId, Span, Time};
use cachebed_workload::Visit;
use tokio::sync::Notify;

use super::Lab;

const LOOKAHEAD: Duration = Duration::from_secs(1);
const PERIOD: Duration = Duration::from_millis(250);
/// A workload that is still not generated this long after its end is given up.
const GRACE: Duration = Duration::from_millis(500);
const LARGEST_BATCH: usize = 8192;

pub(super) struct Feeder<'a> {
    lab: &'a Lab<'a>,
    /// By node: how many measured requests it has been responsible for.
    given: RefCell<Vec<u64>>,
    /// Nothing from this time on is sent yet, because a client may be another process by then.
    gate: Cell<Time>,
    gate_moved: Notify,
    /// The part of the workload that was given up.
    pub unsent: Cell<Span>,
}

impl<'a> Feeder<'a> {
    pub fn new(lab: &'a Lab<'a>) -> Self {
        let given = RefCell::new(vec![0; lab.plan.network.nodes().len()]);
        Self {
            lab,
            given,
            gate: Cell::new(Time::ZERO),
            gate_moved: Notify::new(),
            unsent: Cell::default(),
        }
    }

    pub fn hold_from(&self, time: Time) {
        self.gate.set(time);
        self.gate_moved.notify_one();
    }

    /// Counts the requests that a client was given and will now never report.
    pub fn settle(&self, client: NodeId) {
        self.lab.roll.collector.borrow_mut().settle(
            client,
            self.given.borrow()[client.index()],
            self.lab.now(),
        );
    }

    pub async fn feed(&self, mut visits: impl Iterator<Item = Result<Visit, Error>>) -> Result<()> {
        let (lab, mut next) = (self.lab, visits.next().transpose()?);
        while let Some(first) = next.as_ref().map(|visit| visit.at) {
            if first >= self.gate.get() {
                self.gate_moved.notified().await;
                continue;
            }
            if lab.now() > lab.window.end + lab.in_model_time(GRACE) {
                self.unsent.set(lab.window.end - first);
                break;
            }
            let horizon = self.gate.get().min(lab.now() + lab.in_model_time(LOOKAHEAD));
            let (mut batches, mut count) = (BTreeMap::<NodeId, Visits>::new(), 0);
            while let Some(visit) =
                next.take_if(|visit| visit.at < horizon && count < LARGEST_BATCH)
            {
                if self.enter(&visit) {
                    batches.entry(visit.client).or_default().push(&visit);
                }
                (next, count) = (visits.next().transpose()?, count + 1);
            }
            for (client, batch) in batches {
                lab.order(client, Order::Visits(batch)).await;
            }
            if count < LARGEST_BATCH && horizon < self.gate.get() {
                tokio::time::sleep(PERIOD).await;
            } else {
                tokio::task::yield_now().await;
            }
        }
        Ok(())
    }

    /// Puts a visit on its client's account. If the client is down it fails at once, and is not to be sent.
    fn enter(&self, visit: &Visit) -> bool {
        let is_up = self.lab.roll.with(visit.client, |member| member.state == NodeState::Running);
        if visit.at >= self.lab.window.start {
            let requests = 1 + visit.embedded.len() as u64;
            self.given.borrow_mut()[visit.client.index()] += requests;
            if !is_up {
                let mut failed = Interval::default();
                failed.failures[Failure::ClientDown as usize] = requests;
                self.lab.roll.collector.borrow_mut().absorb(visit.client, visit.at, &failed);
            }
        }
        is_up
    }
}
