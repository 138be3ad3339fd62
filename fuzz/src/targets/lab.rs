//! Every role of a small lab, with tampering between them. An input is a line of `--set` flags,
//! parted by semicolons, and then the edits.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use cachebed_metrics::Measurement;
use cachebed_protocols::{
    Actor, Address, Briefer, Env, FetchError, Fetched, Registry, Request, RunningNode, Server,
    Task, Url,
};
use cachebed_spec::Experiment;
use cachebed_units::{NodeId, Span, Time, mix};
use futures::FutureExt;
use futures::channel::oneshot;
use futures::executor::{LocalPool, LocalSpawner};
use futures::task::LocalSpawnExt;

use super::tampering::Tampering;

const LAB: &str = "
nodes:
  web:   { role: origin, max_age: 5s, changes_every: 8s }
  site:  { role: lan }
  cache: { role: proxy, count: 3, capacity: 12KiB }
  edge:  { role: switch, count: 3 }
  user:  { role: client, count: 3 }
links:
  far:  { between: [web, site], delay: 9ms }
  near: { between: [cache, edge] }
  desk: { between: [user, edge] }
  port: { between: [edge, site], delay: 1ms }
workload: { kind: sessions, objects: 8, pages: 50%, size: 1KiB, rate: 2/s, duration: 1h }
";
const VISITS: usize = 20;
const MOST_STEPS: usize = 1_000;
const HOP: Span = Span::from_millis(1);

struct World {
    briefer: Briefer,
    nodes: RefCell<BTreeMap<NodeId, RunningNode>>,
    tampering: Tampering,
    spawner: LocalSpawner,
    now: Cell<Time>,
    alarms: RefCell<BTreeMap<Time, Vec<oneshot::Sender<()>>>>,
    draws: Cell<u64>,
}

#[derive(Clone)]
struct Place(Rc<World>, NodeId);

pub(super) fn run(input: &[u8], folder: &Path) -> Option<()> {
    let (flags, edits) = input.split_at(input.iter().position(|byte| *byte == b'\n')?);
    let flags: Vec<_> = super::harmless_text(flags)?.split(';').map(String::from).collect();
    let plan =
        Experiment::parse(&folder.join("lab.yaml"), LAB, &flags).ok()?.variants.remove(0).plan;
    let (registry, mut pool) = (Registry::built_in(), LocalPool::new());
    let visits = super::first_visits(&plan, VISITS).filter(|_| plan.network.nodes().len() <= 20)?;
    let end = visits.last()?.at + Span::from_secs(3);
    let (nodes, now, alarms, draws) = Default::default();
    let (briefer, tampering) = (Briefer::new(&registry, &plan).ok()?, Tampering::new(&edits[1..]));
    let world =
        Rc::new(World { briefer, nodes, tampering, spawner: pool.spawner(), now, alarms, draws });
    let network = &world.briefer.survey.network;
    for (id, _) in
        network.nodes().filter(|(id, node)| node.is_built_in() || network.intercepts(*id))
    {
        let (config, env) =
            (world.briefer.config(id, plan.seed, Span::ZERO), Place(world.clone(), id));
        let node =
            RunningNode::start(config, Rc::new(env), &registry).expect("the plan was checked");
        world.nodes.borrow_mut().insert(id, node);
    }
    for visit in visits {
        let place = Place(world.clone(), visit.client);
        if let Some(RunningNode::Actor(Actor::Client(client))) = place.node(visit.client) {
            place.spawn(Box::pin(place.sleep_until(visit.at).map(move |()| client.begin(visit))));
        }
    }
    for _ in 0..MOST_STEPS {
        pool.run_until_stalled();
        let next = world.alarms.borrow_mut().pop_first();
        let Some((at, alarms)) = next.filter(|(at, _)| *at < end) else { break };
        world.now.set(world.now.get().max(at));
        alarms.into_iter().for_each(|alarm| _ = alarm.send(()));
    }
    // The nodes hold the world, which holds them.
    world.nodes.take();
    Some(())
}

impl Place {
    fn node(&self, id: NodeId) -> Option<RunningNode> {
        self.0.nodes.borrow().get(&id).cloned()
    }
}

impl Env for Place {
    fn now(&self) -> Time {
        self.0.now.get()
    }

    fn epoch(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_secs(1_700_000_000)
    }

    fn sleep_until(&self, time: Time) -> Task<()> {
        let (alarm, rung) = oneshot::channel();
        self.0.alarms.borrow_mut().entry(time).or_default().push(alarm);
        Box::pin(rung.map(drop))
    }

    fn spawn(&self, task: Task<()>) {
        let _ = self.0.spawner.spawn_local(task);
    }

    fn random(&self) -> u64 {
        mix(self.0.draws.replace(self.0.draws.get() + 1))
    }

    fn fetch(&self, server: Server, mut request: Request) -> Task<Fetched> {
        let (here, (answer, answered)) = (self.clone(), oneshot::channel());
        let exchange = async move {
            let Self(world, from) = &here;
            here.sleep_until(here.now() + HOP).await;
            request.url =
                Url::parse(&world.tampering.head(request.url.as_str(), &mut request.headers))?;
            let node = here.node(server.node)?;
            let switch = world
                .briefer
                .survey
                .switch_between(*from, server.node)
                .and_then(|id| here.node(id));
            let mut response = switch.unwrap_or(node).answer(request, *from, server.node).await;
            response.status = world
                .tampering
                .head(response.status.as_str(), &mut response.headers)
                .parse()
                .ok()?;
            answer.send(response).ok()
        };
        self.spawn(Box::pin(exchange.map(drop)));
        Box::pin(answered.map(|answer| answer.map_err(|_| FetchError::Broken)))
    }

    fn send(&self, to: Address, message: Bytes) {
        let (here, message) = (self.clone(), self.0.tampering.datagram(&message));
        let deliver =
            move |()| _ = here.node(to.node).map(|node| node.receive(here.1.into(), message));
        self.spawn(Box::pin(self.sleep_until(self.now() + HOP).map(deliver)));
    }

    fn multicast(&self, message: Bytes) {
        self.0
            .briefer
            .survey
            .lan_proxies(self.1)
            .into_iter()
            .for_each(|to| self.send(to.into(), message.clone()));
    }

    fn multicast_to_switches(&self, message: Bytes) {
        self.0
            .briefer
            .survey
            .lan_switches(self.1)
            .into_iter()
            .for_each(|to| self.send(to.into(), message.clone()));
    }

    fn ping(&self, _: NodeId) -> Task<()> {
        self.sleep_until(self.now() + HOP * 2)
    }

    fn record(&self, _: Measurement) {}
}
