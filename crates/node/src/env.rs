//! The world of a node on real sockets.

use std::cell::Cell;
use std::rc::Rc;
use std::time::SystemTime;

use bytes::Bytes;
use cachebed_metrics::Measurement;
use cachebed_protocols::{Address, Env, Fetched, NodeConfig, Request, Server, Task};
use cachebed_units::{NodeId, Time, mix};

use crate::clock::Clock;
use crate::datagrams::{Datagrams, PROXIES, SWITCHES};
use crate::http::client::Pool;
use crate::reporter::Reporter;

pub(crate) struct SocketEnv {
    clock: Rc<Clock>,
    datagrams: Rc<Datagrams>,
    reporter: Rc<Reporter>,
    pool: Rc<Pool>,
    random_state: Cell<u64>,
}

impl SocketEnv {
    pub fn new(
        config: &NodeConfig,
        clock: Rc<Clock>,
        datagrams: Rc<Datagrams>,
        reporter: Rc<Reporter>,
    ) -> Self {
        Self {
            clock,
            datagrams,
            reporter,
            pool: Pool::new(config.connections()),
            random_state: Cell::new(config.seed.0),
        }
    }
}

impl Env for SocketEnv {
    fn now(&self) -> Time {
        self.clock.now()
    }

    fn epoch(&self) -> SystemTime {
        self.clock.epoch
    }

    fn sleep_until(&self, time: Time) -> Task<()> {
        Box::pin(self.clock.sleep_until(time))
    }

    fn spawn(&self, task: Task<()>) {
        tokio::task::spawn_local(task);
    }

    fn random(&self) -> u64 {
        mix(self.random_state.replace(self.random_state.get().wrapping_add(1)))
    }

    fn fetch(&self, server: Server, request: Request) -> Task<Fetched> {
        Box::pin(self.pool.clone().fetch(server, request))
    }

    fn send(&self, to: Address, message: Bytes) {
        self.datagrams.send(to, &message);
    }

    fn multicast(&self, message: Bytes) {
        self.datagrams.multicast(PROXIES, &message);
    }

    fn multicast_to_switches(&self, message: Bytes) {
        self.datagrams.multicast(SWITCHES, &message);
    }

    fn ping(&self, node: NodeId) -> Task<()> {
        Box::pin(crate::ping::ping(node))
    }

    fn record(&self, measurement: Measurement) {
        self.reporter.record(measurement);
    }
}
