//! Plays a workload and a plan's events on the world.

use std::cell::Ref;
use std::collections::VecDeque;
use std::rc::Rc;

use bytes::Bytes;
use cachebed_metrics::{Collector, DirectionFigures, Failure, Measurement, Window};
use cachebed_protocols::{Actor, Address, Registry, RunningNode};
use cachebed_spec::{Change, Error, Event, Node, Plan};
use cachebed_units::{NodeId, Seed, Span, Time};
use cachebed_workload::{Visit, Workload};

use crate::Entry;
use crate::world::World;

type Visits = Box<dyn Iterator<Item = Result<Visit, Error>>>;

/// One trial in virtual time. See the [crate's documentation](crate) for an example.
pub struct Simulation {
    world: Rc<World>,
    visits: Visits,
    next_visit: Option<Visit>,
    events: VecDeque<Event>,
    /// By direction, what had been carried at the end of warm-up.
    baseline: Option<Vec<DirectionFigures>>,
    /// After the workload's end, the clients that may still be waiting for answers.
    draining: Vec<NodeId>,
    /// The last instant at which anything happened, and how many steps it has taken.
    instant: (Time, u64),
    /// Enough for every node to call every other at one instant.
    most_steps_at_once: u64,
}

impl Simulation {
    /// The trial that `cachebed run` makes of `plan`, whose prepared `workload` this is.
    pub fn new(
        plan: &Plan,
        registry: &Registry,
        workload: &Workload,
        seed: Seed,
    ) -> Result<Self, Error> {
        let window = Window::new(workload.warmup(), workload.length(), plan.time_scale);
        Self::start(plan, registry, seed, window, workload.visits(seed))
    }

    /// A trial of these `visits` in place of the plan's workload, with the plan's seed and no
    /// warm-up. It ends with the last visit or event.
    pub fn scripted(
        plan: &Plan,
        registry: &Registry,
        visits: impl IntoIterator<Item = Visit>,
    ) -> Result<Self, Error> {
        let mut visits: Vec<Visit> = visits.into_iter().collect();
        visits.sort_by_key(|visit| visit.at);
        let clients = plan.network.select(Node::is_client);
        if let Some(visit) =
            visits.iter().find(|visit| clients.binary_search(&visit.client).is_err())
        {
            return Err(Error::new(format!("{:?} has a visit, but is no client", visit.client)));
        }
        let times =
            visits.iter().map(|visit| visit.at).chain(plan.events.iter().map(|event| event.at));
        let length = times.max().unwrap_or_default().elapsed() + Span::from_nanos(1);
        let window = Window::new(Span::ZERO, length, 1.0);
        Self::start(plan, registry, plan.seed, window, Box::new(visits.into_iter().map(Ok)))
    }

    fn start(
        plan: &Plan,
        registry: &Registry,
        seed: Seed,
        window: Window,
        mut visits: Visits,
    ) -> Result<Self, Error> {
        let world = Rc::new(World::new(plan, registry, seed, window)?);
        let processes = world.network().built_in_nodes();
        let simulation = Self {
            world,
            next_visit: visits.next().transpose()?,
            visits,
            events: plan.events.iter().filter(|event| event.at < window.end).cloned().collect(),
            baseline: (window.start == Time::ZERO)
                .then(|| vec![DirectionFigures::default(); 2 * plan.network.links().len()]),
            draining: plan.network.select(Node::is_client),
            instant: (Time::ZERO, 0),
            most_steps_at_once: 2_000_000 + 16 * (processes.len() as u64).pow(2),
        };
        processes.into_iter().try_for_each(|node| simulation.world.start(node))?;
        Ok(simulation)
    }

    pub fn now(&self) -> Time {
        self.world.now()
    }

    /// Does all that is due up to and at `time`, which may lie after the trial's end.
    ///
    /// An error means that the workload could not be read, or that a protocol kept time from passing.
    pub fn run_until(&mut self, time: Time) -> Result<(), Error> {
        while self.step(time)? {}
        self.world.clock.advance(time);
        Ok(())
    }

    /// Runs until the workload has ended and every request has been answered or has failed.
    pub fn run(&mut self) -> Result<(), Error> {
        while self.proceed(u32::MAX)? {}
        Ok(())
    }

    /// Takes some `steps` of [`Self::run`], which are a few dozen to a request. Says whether more remain.
    pub fn proceed(&mut self, steps: u32) -> Result<bool, Error> {
        let end = self.world.window.end;
        for _ in 0..steps {
            if self.step(end)? {
                continue;
            }
            self.world.clock.advance(end);
            // Each request has a timeout, so a running client does become idle.
            let is_done = |node: &mut NodeId| {
                self.world.running_client(*node).is_none_or(|client| client.is_idle())
            };
            while let Some(client) = self.draining.pop_if(is_done) {
                self.world.meter.borrow_mut().settle(client, self.now());
            }
            if self.draining.is_empty() || !self.world.wake_by(Time::NEVER) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Does the next thing, unless it is due after `limit`.
    fn step(&mut self, limit: Time) -> Result<bool, Error> {
        if let Some(node) = self.world.work() {
            return self.note_work(node).map(|()| true);
        }
        let warm = if self.baseline.is_none() { self.world.window.start } else { Time::NEVER };
        let event = self.events.front().map_or(Time::NEVER, |event| event.at);
        let visit = self.next_visit.as_ref().map_or(Time::NEVER, |visit| visit.at);
        let next = warm.min(event).min(visit);
        if self.world.wake_by(next.min(limit)) {
            return Ok(true);
        }
        if next > limit || next == Time::NEVER {
            return Ok(false);
        }
        self.world.clock.advance(next);
        self.instant = (next, 0);
        if next == warm {
            let mut wires = self.world.wires.borrow_mut();
            wires.forget_peaks();
            self.baseline = Some(wires.figures());
        } else if let Some(event) = self.events.pop_front_if(|event| event.at == next) {
            self.apply(&event.change)?;
        } else if let Some(visit) = self.next_visit.take() {
            self.begin(visit);
            self.next_visit = self.visits.next().transpose()?;
        }
        Ok(true)
    }

    fn begin(&self, visit: Visit) {
        let requests = self.world.meter.borrow_mut().enter(&visit);
        match self.world.running_client(visit.client) {
            Some(client) => client.begin(visit),
            None => (0..requests).for_each(|_| {
                self.world.record(visit.client, Measurement::Failed(Failure::ClientDown))
            }),
        }
    }

    fn note_work(&mut self, node: NodeId) -> Result<(), Error> {
        let (now, (instant, steps)) = (self.now(), self.instant);
        self.instant = (now, if now == instant { steps + 1 } else { 0 });
        if self.instant.1 <= self.most_steps_at_once {
            return Ok(());
        }
        Err(Error::new(format!(
            "time stands still at {}: `{}` is still busy after {steps} steps; the protocol loops \
             without waiting, or trades messages without end over links that have no delay",
            now.elapsed(),
            self.world.network().node(node).name,
        )))
    }

    /// Changes the lab now. An action that makes no sense in a node's state is refused.
    pub fn apply(&mut self, change: &Change) -> Result<(), Error> {
        match change {
            Change::Links(links) => links.iter().for_each(|(link, shapes)| {
                self.world.wires.borrow_mut().reshape(*link, shapes, self.now())
            }),
            Change::Partition(sides) => self.world.wires.borrow_mut().partition(sides),
            Change::Nodes(nodes, action) => {
                nodes.iter().try_for_each(|node| self.world.act(*node, *action))?
            }
        }
        Ok(())
    }

    /// From now on, loses each [`Datagram`](crate::What::Datagram), [`Ping`](crate::What::Ping) and
    /// [`Pong`](crate::What::Pong) for which `test` holds, as it is sent. It replaces any earlier test.
    pub fn drop_when(&mut self, test: impl FnMut(&Entry) -> bool + 'static) {
        self.world.journal.filter.replace(Some(Box::new(test)));
    }

    /// Makes a datagram arrive at `to` now, without crossing the network.
    pub fn inject(&mut self, from: impl Into<Address>, to: NodeId, bytes: impl Into<Bytes>) {
        self.world.deliver(from.into(), to, bytes.into());
    }

    /// The client, proxy or origin at `node`, unless it is dead. Tasks spawned on its context run in the trial.
    pub fn actor(&self, node: NodeId) -> Option<Actor> {
        let RunningNode::Actor(actor) = self.world.running(node)? else { return None };
        Some(actor)
    }

    /// Keeps a journal from now on.
    pub fn keep_journal(&mut self) {
        self.world.journal.entries.borrow_mut().get_or_insert_default();
    }

    /// What has happened since [`Self::keep_journal`], in order.
    pub fn journal(&self) -> Vec<Entry> {
        self.world.journal.entries.borrow().clone().unwrap_or_default()
    }

    /// All that has been measured so far. Let go of it before running on.
    pub fn collector(&self) -> Ref<'_, Collector> {
        // If it is already on loan, nothing can have been measured since.
        if let Ok(mut meter) = self.world.meter.try_borrow_mut() {
            meter.gather();
        }
        Ref::map(self.world.meter.borrow(), |meter| &meter.collector)
    }

    /// What has been carried since warm-up: by link, then by the side that sent.
    pub fn links(&self) -> Vec<[DirectionFigures; 2]> {
        let totals = self.world.wires.borrow_mut().figures();
        let since = |(now, then): (&DirectionFigures, &DirectionFigures)| DirectionFigures {
            bytes: now.bytes - then.bytes,
            packets: now.packets - then.packets,
            lost: now.lost - then.lost,
            overflowed: now.overflowed - then.overflowed,
            ..*now
        };
        let baseline = self.baseline.as_ref().unwrap_or(&totals);
        totals.iter().zip(baseline).map(since).collect::<Vec<_>>().as_chunks().0.to_vec()
    }
}

impl Drop for Simulation {
    fn drop(&mut self) {
        self.world.dismantle();
    }
}
