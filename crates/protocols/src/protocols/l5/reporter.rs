//! A server's workload, which a cache gives when asked and an origin unasked.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use cachebed_spec::Role;
use cachebed_units::{NodeId, Span, Time};
use futures::future::join;
use futures::{StreamExt, stream};

use super::choice::Workload;
use super::message::Message;
use super::{Briefing, Settings, every};
use crate::{Actor, Address, Context};

/// With more origins than this, a cache's reports take them in turn.
const ORIGINS_PER_REPORT: usize = 32;

pub(super) struct Reporter {
    context: Rc<Context>,
    settings: Settings,
    audience: Vec<NodeId>,
    origins: Vec<NodeId>,
    average: Cell<f64>,
    samples: Cell<u64>,
    round_trips: RefCell<BTreeMap<NodeId, Span>>,
}

impl Reporter {
    pub fn new(context: &Rc<Context>, briefing: &Briefing) -> Self {
        Self {
            context: context.clone(),
            settings: briefing.settings,
            audience: briefing.audience.clone(),
            origins: briefing.origins.clone(),
            average: Cell::new(0.0),
            samples: Cell::new(0),
            round_trips: RefCell::default(),
        }
    }

    pub async fn run(&self, actor: &Actor) {
        let sample = async || {
            self.average.set(self.average_now(actor));
            self.samples.set(self.samples.get() + 1);
        };
        let tend_origins = async || match actor {
            Actor::Origin(_) => {
                let (stamp, workload) = (self.context.now(), self.workload(actor));
                let report = Message::Workload { stamp, workload, origins: Vec::new() };
                self.context.send_to_group(&self.audience, report.encode(self.context.id()));
            }
            _ => self.time_origins().await,
        };
        if !self.audience.is_empty() {
            let sampling = every(&self.context, self.settings.query_every, sample);
            join(sampling, every(&self.context, self.settings.origin_every, tend_origins)).await;
        }
    }

    pub fn answer(&self, actor: &Actor, from: Address, stamp: Time) {
        if self.audience.binary_search(&from.node).is_err() {
            return;
        }
        let round_trips = self.round_trips.borrow();
        let batches = round_trips.len().div_ceil(ORIGINS_PER_REPORT).max(1);
        let batch = round_trips.iter().skip(self.samples.get() as usize % batches).step_by(batches);
        let origins = batch.map(|(origin, round_trip)| (*origin, *round_trip)).collect();
        let report = Message::Workload { stamp, workload: self.workload(actor), origins };
        self.context.send(from, report.encode(self.context.id()));
    }

    async fn time_origins(&self) {
        let (context, patience) = (&self.context, self.settings.origin_every);
        let time = async |origin: &NodeId| {
            let began = context.now();
            if context.within(patience, context.ping(*origin)).await.is_some() {
                self.round_trips.borrow_mut().insert(*origin, context.now() - began);
            }
        };
        stream::iter(&self.origins).for_each_concurrent(ORIGINS_PER_REPORT, time).await;
    }

    fn workload(&self, actor: &Actor) -> Workload {
        let each = match &self.context.config.role {
            Role::Proxy(proxy) => proxy.service_time + proxy.disk_time,
            Role::Origin(origin) => origin.service_time,
            _ => Span::ZERO,
        };
        Workload { requests: self.average_now(actor) as f32, each }
    }

    /// Equation 4.4, with the present as its newest sample. While there are too few samples for
    /// so small a weight it is their plain mean, which does not creep up from zero.
    fn average_now(&self, actor: &Actor) -> f64 {
        let in_progress = match actor {
            Actor::Proxy(proxy) => proxy.requests_in_progress(),
            Actor::Origin(origin) => origin.requests_in_progress(),
            Actor::Client(_) => 0,
        };
        let plain = 1.0 / (self.samples.get() + 1) as f64;
        let weight = self.settings.workload_weight.fraction().max(plain);
        (1.0 - weight) * self.average.get() + weight * f64::from(in_progress)
    }
}
