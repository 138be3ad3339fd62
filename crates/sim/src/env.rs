//! The world of a node in virtual time.

use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use cachebed_metrics::Measurement;
use cachebed_protocols::{Address, Env, Fetched, NodeConfig, Request, Server, Task};
use cachebed_units::{NodeId, Time, mix};

use crate::datagrams::Group;
use crate::http::Pool;
use crate::world::World;

/// Every trial begins on 1 January 2020, so that dates in messages never differ between runs.
const EPOCH: Duration = Duration::from_secs(1_577_836_800);

pub(crate) struct VirtualEnv {
    world: Rc<World>,
    node: NodeId,
    pool: Rc<Pool>,
    random_state: Cell<u64>,
}

impl VirtualEnv {
    pub fn new(world: Rc<World>, config: &NodeConfig) -> Self {
        let pool = Pool::new(world.clone(), config.id, config.connections());
        Self { world, node: config.id, pool, random_state: config.seed.0.into() }
    }

    /// A killed process runs no destructors, so whatever they do here from now on has no effect.
    pub fn shut_down(&self) {
        self.pool.shut_down();
    }

    fn living_world(&self) -> Option<&World> {
        self.pool.is_open().then_some(&self.world)
    }
}

impl Env for VirtualEnv {
    fn now(&self) -> Time {
        self.world.now()
    }

    fn epoch(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH + EPOCH
    }

    fn sleep_until(&self, time: Time) -> Task<()> {
        Box::pin(self.world.clock.sleep_until(time))
    }

    fn spawn(&self, task: Task<()>) {
        if let Some(world) = self.living_world() {
            world.executor.spawn(self.node, task);
        }
    }

    fn random(&self) -> u64 {
        mix(self.random_state.replace(self.random_state.get().wrapping_add(1)))
    }

    fn fetch(&self, server: Server, request: Request) -> Task<Fetched> {
        Box::pin(self.pool.clone().fetch(server, request))
    }

    fn send(&self, to: Address, message: Bytes) {
        if let Some(world) = self.living_world() {
            world.send_datagram(self.node, to, message);
        }
    }

    fn multicast(&self, message: Bytes) {
        if let Some(world) = self.living_world() {
            world.multicast(self.node, Group::Proxies, message);
        }
    }

    fn multicast_to_switches(&self, message: Bytes) {
        if let Some(world) = self.living_world() {
            world.multicast(self.node, Group::Switches, message);
        }
    }

    fn ping(&self, node: NodeId) -> Task<()> {
        let (world, from) = (self.world.clone(), self.node);
        Box::pin(async move { world.ping(from, node).await })
    }

    fn record(&self, measurement: Measurement) {
        if let Some(world) = self.living_world() {
            world.record(self.node, measurement);
        }
    }
}
