//! A trial in virtual time.
//!
//! A [`Simulation`] runs the roles and protocols of `cachebed-protocols` on a modelled network.
//! Nodes compute in no time, and the same plan and seed always give the same measurements.
//!
//! It is also the harness for testing a protocol:
//!
//! | To | Call |
//! |---|---|
//! | play the plan's workload, or your own visits | [`Simulation::new`], [`Simulation::scripted`] |
//! | run to an instant, or to the end | [`Simulation::run_until`], [`Simulation::run`] |
//! | kill, pause, reshape or partition at that instant | [`Simulation::apply`] |
//! | lose chosen datagrams or pings | [`Simulation::drop_when`] |
//! | forge a datagram | [`Simulation::inject`] |
//! | look inside a node, or run code on it | [`Simulation::actor`] |
//! | see what happened | [`Simulation::keep_journal`], [`Simulation::journal`] |
//! | read the figures | [`Simulation::collector`], [`Simulation::links`] |
//!
//! ```
//! use cachebed_protocols::Registry;
//! use cachebed_sim::{Simulation, What};
//! use cachebed_spec::Experiment;
//! use cachebed_units::{ByteSize, ObjectId, Span, Time};
//! use cachebed_workload::{Visit, Wanted};
//!
//! let text = "
//! nodes:
//!   web:   { role: origin }
//!   cache: { role: proxy, count: 2 }
//!   user:  { role: client, count: 2 }
//! links:
//!   uplink: { between: [cache, web], delay: 10ms }
//!   access: { between: [user, cache] }
//! protocol: icp
//! ";
//! let plan = Experiment::parse("test.yaml".as_ref(), text, &[])?.variants.remove(0).plan;
//! let node = |name| plan.network.nodes_named(name).unwrap()[0];
//! let second = |count| Time::ZERO + Span::from_secs(count);
//! let wanted =
//!     Wanted { origin: node("web"), object: ObjectId(1), size: ByteSize(100), cacheable: true };
//! let visit = |at, client| Visit { at: second(at), client: node(client), wanted, embedded: vec![] };
//!
//! let visits = [visit(0, "user1"), visit(2, "user2")];
//! let mut simulation = Simulation::scripted(&plan, &Registry::built_in(), visits)?;
//! simulation.keep_journal();
//! simulation.run_until(second(1))?;
//! // The sibling's HIT is lost, so the second cache times out and asks the origin.
//! let sibling = node("cache1");
//! simulation.drop_when(move |entry| entry.from == sibling);
//! simulation.run()?;
//!
//! assert_eq!(simulation.collector().summary().served.origin, 2);
//! let journal = simulation.journal();
//! assert_eq!(journal.iter().filter(|entry| matches!(entry.what, What::Datagram { .. })).count(), 4);
//! # Ok::<(), cachebed_spec::Error>(())
//! ```

mod agenda;
mod clock;
mod datagrams;
mod env;
mod executor;
mod http;
mod journal;
mod meter;
mod nodes;
mod path;
mod simulation;
mod support;
mod tcp;
mod wires;
mod world;

pub use journal::{Entry, What};
pub use simulation::Simulation;
pub use support::check;
