//! One proxy, with requests and answers that only other people's programs send.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::future::pending;
use std::rc::Rc;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use cachebed_metrics::Measurement;
use cachebed_protocols::{
    Actor, Address, Body, Briefer, Chunk, Env, Fetched, Headers, Registry, Request, Response,
    Server, Task, Url,
};
use cachebed_spec::Experiment;
use cachebed_units::{NodeId, Span, Time};
use futures::channel::oneshot;
use futures::executor::{LocalPool, LocalSpawner};
use futures::future::RemoteHandle;
use futures::task::LocalSpawnExt;
use futures::{FutureExt, TryStreamExt};

const LAB: &str = "
nodes:
  user:   { role: client, via: cache }
  cache:  { role: proxy, siblings: [beside], parents: [above] }
  beside: { role: proxy }
  above:  { role: proxy }
  web:    { role: origin }
links:
  desk: { between: [user, cache] }
  side: { between: [cache, beside] }
  up:   { between: [cache, above] }
  far:  { between: [above, web] }
workload: { objects: 1, rate: 1/s, duration: 1s }
";

/// No timer in it ever fires, and the test gives every answer.
struct World {
    spawner: LocalSpawner,
    now: Cell<Time>,
    fetches: RefCell<VecDeque<(Server, Request, oneshot::Sender<Response>)>>,
    datagrams: RefCell<Vec<(Address, Bytes)>>,
}

impl Env for World {
    fn now(&self) -> Time {
        self.now.get()
    }

    fn epoch(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH
    }

    fn sleep_until(&self, _: Time) -> Task<()> {
        Box::pin(pending())
    }

    fn spawn(&self, task: Task<()>) {
        self.spawner.spawn_local(task).unwrap();
    }

    fn random(&self) -> u64 {
        0
    }

    fn fetch(&self, server: Server, request: Request) -> Task<Fetched> {
        let (answer, answered) = oneshot::channel();
        self.fetches.borrow_mut().push_back((server, request, answer));
        Box::pin(answered.map(|response| Ok(response.unwrap())))
    }

    fn send(&self, to: Address, message: Bytes) {
        self.datagrams.borrow_mut().push((to, message));
    }

    fn multicast(&self, _: Bytes) {}

    fn multicast_to_switches(&self, _: Bytes) {}

    fn ping(&self, _: NodeId) -> Task<()> {
        Box::pin(pending())
    }

    fn record(&self, _: Measurement) {}
}

struct Bench {
    pool: LocalPool,
    world: Rc<World>,
    proxy: Actor,
    parent: NodeId,
}

fn headers(fields: &[(&str, &str)]) -> Headers {
    let mut headers = Headers::default();
    fields.iter().for_each(|(name, value)| headers.append(name, value));
    headers
}

impl Bench {
    fn new(protocol: &str) -> Self {
        let text = format!("{LAB}protocol: {protocol}");
        let plan =
            Experiment::parse("lab.yaml".as_ref(), &text, &[]).unwrap().variants.remove(0).plan;
        let id = |name: &str| plan.network.nodes().find(|(_, node)| node.name == name).unwrap().0;
        let (registry, pool) = (Registry::built_in(), LocalPool::new());
        let config =
            Briefer::new(&registry, &plan).unwrap().config(id("cache"), plan.seed, Span::ZERO);
        let (now, fetches, datagrams) = Default::default();
        let world = Rc::new(World { spawner: pool.spawner(), now, fetches, datagrams });
        let proxy = Actor::start(config, world.clone(), &registry).unwrap();
        Self { pool, world, proxy, parent: id("above") }
    }

    /// Begins a request, which ends with the body that it was given.
    fn ask(&mut self, fields: &[(&str, &str)]) -> RemoteHandle<Vec<Chunk>> {
        let url = Url::parse("http://web/page").unwrap();
        let (proxy, request) =
            (self.proxy.clone(), Request { headers: headers(fields), ..Request::get(url) });
        let body =
            async move { proxy.answer(request, NodeId(0)).await.body.try_collect().await.unwrap() };
        let body = self.world.spawner.spawn_local_with_handle(body).unwrap();
        self.pool.run_until_stalled();
        body
    }

    /// Answers the oldest fetch, and says whom that asked and what.
    fn answer(
        &mut self,
        status: u16,
        fields: &[(&str, &str)],
        body: &'static str,
    ) -> (Server, Request) {
        let (server, request, answer) = self.world.fetches.borrow_mut().pop_front().unwrap();
        let (status, body) = (status.try_into().unwrap(), Body::whole(Chunk::Bytes(body.into())));
        assert!(answer.send(Response { status, headers: headers(fields), body }).is_ok());
        self.pool.run_until_stalled();
        (server, request)
    }

    fn open_fetches(&self) -> usize {
        self.world.fetches.borrow().len()
    }
}

#[test]
fn a_304_about_another_version_does_not_confirm_the_copy() {
    for (confirmed, expected) in [("\"1\"", "old"), ("W/\"1\"", "old"), ("\"2\"", "new")] {
        let mut bench = Bench::new("standalone");
        let _first = bench.ask(&[]);
        bench.answer(200, &[("etag", "\"1\""), ("cache-control", "max-age=0")], "old");
        let second = bench.ask(&[]);
        bench.answer(304, &[("etag", confirmed)], "");
        if bench.open_fetches() > 0 {
            let (_, again) = bench.answer(200, &[("etag", confirmed)], "new");
            assert_eq!(again.headers.get("if-none-match"), None);
        }
        assert_eq!(second.now_or_never(), Some(vec![Chunk::Bytes(expected.into())]));
    }
}

#[test]
fn a_304_without_a_date_does_not_revive_an_expires_that_has_passed() {
    let date = |secs| httpdate::fmt_http_date(SystemTime::UNIX_EPOCH + Duration::from_secs(secs));
    let mut bench = Bench::new("standalone");
    let _first = bench.ask(&[]);
    bench.answer(200, &[("etag", "\"1\""), ("date", &date(0)), ("expires", &date(60))], "old");
    bench.world.now.set(Time::ZERO + Span::from_secs(100));
    let _second = bench.ask(&[]);
    bench.answer(304, &[], "");
    let _third = bench.ask(&[]);
    assert_eq!(bench.open_fetches(), 1);
}

#[test]
fn an_expired_answer_is_shared_with_those_who_waited_unless_it_forbids_that() {
    for (directives, more_fetches) in [
        ("max-age=0", 0),
        ("max-age=9, must-revalidate", 0),
        ("max-age=0, must-revalidate", 1),
        ("s-maxage=0", 1),
        ("max-age=9, no-cache", 1),
    ] {
        let mut bench = Bench::new("standalone");
        let _both = [bench.ask(&[]), bench.ask(&[])];
        bench.answer(200, &[("cache-control", directives)], "page");
        assert_eq!(bench.open_fetches(), more_fetches, "{directives}");
    }
}

#[test]
fn icp_takes_a_reload_to_a_parent_and_asks_no_sibling() {
    let mut bench = Bench::new("icp");
    let _reload = bench.ask(&[("pragma", "no-cache")]);
    let [(to, query)] = &bench.world.datagrams.take()[..] else { panic!("not one query") };
    assert_eq!(to.node, bench.parent);
    // A HIT is the query without its requester's address.
    let mut hit = [&query[..20], &query[24..]].concat();
    (hit[0], hit[3]) = (2, hit[3] - 4);
    bench.proxy.receive(*to, hit.into());
    bench.pool.run_until_stalled();
    let (server, request) = bench.answer(200, &[], "page");
    assert_eq!(server, Server::proxy(bench.parent));
    assert_eq!(request.headers.directive("only-if-cached"), None);
}
