//! Begins a client's visits on schedule.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::time::Duration;

use cachebed_protocols::Client;
use cachebed_workload::Visit;
use tokio::sync::Notify;

use crate::clock::Clock;

pub(crate) struct Generator {
    client: Rc<Client>,
    upcoming: RefCell<VecDeque<Visit>>,
    refilled: Notify,
}

impl Generator {
    pub fn start(client: Rc<Client>, clock: Rc<Clock>) -> Rc<Self> {
        let generator =
            Rc::new(Self { client, upcoming: RefCell::default(), refilled: Notify::new() });
        tokio::task::spawn_local(generator.clone().run(clock));
        generator
    }

    pub fn schedule(&self, visits: Vec<Visit>) {
        self.upcoming.borrow_mut().extend(visits);
        self.refilled.notify_one();
    }

    /// Ends when every scheduled visit has.
    pub async fn drained(&self) {
        while !(self.upcoming.borrow().is_empty() && self.client.is_idle()) {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    }

    async fn run(self: Rc<Self>, clock: Rc<Clock>) {
        loop {
            let Some(next) = self.upcoming.borrow().front().map(|visit| visit.at) else {
                self.refilled.notified().await;
                continue;
            };
            clock.sleep_until(next).await;
            let now = clock.now();
            // All that are due, however many: a full client turns them away faster than they come.
            let due = std::iter::from_fn(|| {
                self.upcoming.borrow_mut().pop_front_if(|visit| visit.at <= now)
            });
            due.for_each(|visit| self.client.begin(visit));
            tokio::task::coop::consume_budget().await;
        }
    }
}
