//! What all nodes share, and the steps by which it moves.

use std::cell::RefCell;
use std::rc::Rc;

use cachebed_metrics::{Measurement, Window};
use cachebed_protocols::{Briefer, Registry};
use cachebed_spec::{Error, Network, Plan};
use cachebed_units::{NodeId, Seed, Time};

use crate::agenda::Agenda;
use crate::clock::Clock;
use crate::executor::Executor;
use crate::journal::Journal;
use crate::meter::Meter;
use crate::nodes::Process;
use crate::tcp::{Algorithm, Connection, End};
use crate::wires::{Cargo, Packet, Wires};
use crate::{Entry, What, support};

/// No part is borrowed while a role's code runs, or while what it owns is dropped.
pub(crate) struct World {
    pub briefer: Rc<Briefer>,
    pub registry: Registry,
    pub seed: Seed,
    pub window: Window,
    pub algorithm: Algorithm,
    pub clock: Rc<Clock>,
    pub executor: Executor,
    pub wires: RefCell<Wires>,
    pub tcp_alarms: RefCell<Agenda<(Rc<Connection>, End)>>,
    /// By node; `None` where none runs.
    pub processes: RefCell<Vec<Option<Process>>>,
    pub meter: RefCell<Meter>,
    pub journal: Journal,
}

impl World {
    pub fn new(
        plan: &Plan,
        registry: &Registry,
        seed: Seed,
        window: Window,
    ) -> Result<Self, Error> {
        support::check(plan)?;
        let (briefer, nodes) = (Rc::new(Briefer::new(registry, plan)?), plan.network.nodes());
        Ok(Self {
            wires: Wires::new(briefer.clone(), seed).into(),
            briefer,
            registry: registry.clone(),
            seed,
            window,
            algorithm: support::algorithm(plan)?,
            clock: Rc::default(),
            executor: Executor::default(),
            tcp_alarms: Agenda::new().into(),
            meter: Meter::new(window, nodes.len()).into(),
            processes: RefCell::new(nodes.map(|_| None).collect()),
            journal: Journal::default(),
        })
    }

    pub fn now(&self) -> Time {
        self.clock.now()
    }

    pub fn network(&self) -> &Network {
        &self.briefer.survey.network
    }

    pub fn note(&self, from: NodeId, to: NodeId, what: impl FnOnce() -> What) {
        self.journal.note(|| Entry { at: self.now(), from, to, what: what() });
    }

    pub fn admits(&self, from: NodeId, to: NodeId, what: impl FnOnce() -> What) -> bool {
        self.journal.admits(|| Entry { at: self.now(), from, to, what: what() })
    }

    pub fn record(&self, node: NodeId, measurement: Measurement) {
        if self.meter.borrow_mut().record(node, self.now(), measurement) {
            self.note(node, node, || What::Measured(measurement));
        }
    }

    /// Does one thing that takes no time, and says at which node. `None` if nothing is left.
    ///
    /// Packets come first, so that a task finds all that arrived together.
    pub fn work(self: &Rc<Self>) -> Option<NodeId> {
        let arrived = self.wires.borrow_mut().arrived.pop_front();
        let Some(packet) = arrived else { return self.executor.poll_next() };
        let Packet { from, to, .. } = packet;
        if let Cargo::Segment(connection, End::Server, _) = &packet.cargo
            && let Some(beyond) = connection.bypass(self, to)
        {
            self.wires.borrow_mut().forward(to, Packet { to: beyond, ..packet }, self.now());
            return Some(to);
        }
        match packet.cargo {
            Cargo::Segment(connection, End::Server, segment) => connection.reach(self, to, segment),
            Cargo::Segment(connection, end, segment) => connection.receive(self, end, segment),
            Cargo::Unicast(datagram) => self.receive_unicast(from, to, &datagram),
            Cargo::Multicast(datagram, group) => self.receive_multicast(from, to, group, &datagram),
            Cargo::Ping(echo) => self.answer_ping(from, to, echo),
            Cargo::Pong(echo) => drop(echo.take().map(|replied| replied.send(()))),
        }
        Some(to)
    }

    /// When the links, the connections and the sleepers next need attention.
    fn due_times(&self) -> [Time; 3] {
        [self.wires.borrow().next_due(), self.tcp_alarms.borrow().next_due(), self.clock.next_due()]
    }

    /// Moves to the next thing that is due, and begins it, unless that is after `limit`.
    pub fn wake_by(&self, limit: Time) -> bool {
        let [link, connection, sleeper] = self.due_times();
        let next = link.min(connection).min(sleeper);
        if next > limit || next == Time::NEVER {
            return false;
        }
        self.clock.advance(next);
        if next == link {
            self.wires.borrow_mut().wake_first(next);
        } else if next == connection {
            let alarm = self.tcp_alarms.borrow_mut().pop();
            alarm.into_iter().for_each(|(connection, end)| connection.ring(self, end));
        } else {
            self.clock.wake_first();
        }
        true
    }
}
