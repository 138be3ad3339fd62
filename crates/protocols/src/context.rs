//! A node's [`Env`], with what the node knows about itself.

use std::cell::Cell;
use std::future::Future;
use std::pin::pin;
use std::rc::Rc;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use cachebed_metrics::{Measurement, counter};
use cachebed_units::{ByteSize, NodeId, Span, Time};
use futures::future::{Either, select};
use futures::{StreamExt, stream};

use crate::{
    Address, Body, Env, FetchError, Fetched, NodeConfig, Request, Response, Server, Task, Url,
};

/// An ICMP echo without data.
const ECHO_LENGTH: usize = 8;
/// `HTTP/1.1 305 Use Proxy` and the like, with the blank line that ends a head.
const STATUS_LINE_LENGTH: usize = 26;

pub struct Context {
    pub env: Rc<dyn Env>,
    pub(crate) config: NodeConfig,
    directory_size: Cell<Option<ByteSize>>,
}

impl Context {
    pub(crate) fn new(env: Rc<dyn Env>, config: NodeConfig) -> Rc<Self> {
        Rc::new(Self { env, config, directory_size: Cell::new(None) })
    }

    pub fn id(&self) -> NodeId {
        self.config.id
    }

    pub fn now(&self) -> Time {
        self.env.now()
    }

    pub fn sleep(&self, span: Span) -> Task<()> {
        self.env.sleep_until(self.now() + span)
    }

    pub fn spawn(&self, work: impl Future<Output = ()> + 'static) {
        self.env.spawn(Box::pin(work));
    }

    /// The result of `work`, unless it takes longer than `limit`.
    pub async fn within<T>(&self, limit: Span, work: impl Future<Output = T>) -> Option<T> {
        match select(pin!(work), self.sleep(limit)).await {
            Either::Left((result, _)) => Some(result),
            Either::Right(_) => None,
        }
    }

    pub fn count(&self, counter: &'static str, amount: u64) {
        self.env.record(Measurement::Count(counter, amount));
    }

    /// Counts, unless `request` began during warm-up.
    pub fn count_for(&self, request: &Request, counter: &'static str, amount: u64) {
        if !request.is_warm_up() {
            self.count(counter, amount);
        }
    }

    /// Sends a control message, and counts it.
    pub fn send(&self, to: impl Into<Address>, message: Bytes) {
        self.count_control(1, message.len());
        self.env.send(to.into(), message);
    }

    /// Sends a control message to `members`, counted once for each. The proxies on this node's LAN
    /// get one multicast packet if all of them are members, and so do the switches; everyone else
    /// gets a packet each.
    pub fn send_to_group(&self, members: &[NodeId], message: Bytes) {
        let is_among = |lan: &[NodeId], member: &NodeId| lan.binary_search(member).is_ok();
        let lans = [&self.config.lan_proxies[..], &self.config.lan_switches[..]];
        let [proxies, switches] = lans.map(|lan| {
            let are_all_members = !lan.is_empty()
                && members.iter().filter(|member| is_among(lan, member)).count() == lan.len();
            if are_all_members { lan } else { &[] }
        });
        if !proxies.is_empty() {
            self.count_control(proxies.len() as u64, message.len());
            self.env.multicast(message.clone());
        }
        if !switches.is_empty() {
            self.count_control(switches.len() as u64, message.len());
            self.env.multicast_to_switches(message.clone());
        }
        let is_left = |member: &&NodeId| !is_among(proxies, member) && !is_among(switches, member);
        for member in members.iter().filter(is_left) {
            self.send(*member, message.clone());
        }
    }

    /// Ends when `node` has answered an ICMP echo, which may be never. The request is a control
    /// message, and so is the reply if it is waited for.
    pub async fn ping(&self, node: NodeId) {
        self.count_control(1, ECHO_LENGTH);
        self.env.ping(node).await;
        self.count_control(1, ECHO_LENGTH);
    }

    /// Counts as a control message a response that only says where to ask instead.
    pub fn count_referral(&self, request: &Request, referral: &Response) {
        let length = STATUS_LINE_LENGTH + referral.headers.wire_length();
        self.count_for(request, counter::CONTROL_MESSAGES, 1);
        self.count_for(request, counter::CONTROL_BYTES, length as u64);
    }

    /// Adds a field of control information to a response that is sent anyway, and counts its bytes.
    pub fn piggyback(&self, request: &Request, response: &mut Response, name: &str, value: &str) {
        response.headers.append(name, value);
        let length = name.len() + ": ".len() + value.len() + "\r\n".len();
        self.count_for(request, counter::CONTROL_BYTES, length as u64);
    }

    fn count_control(&self, receivers: u64, length: usize) {
        self.count(counter::CONTROL_MESSAGES, receivers);
        self.count(counter::CONTROL_BYTES, receivers * length as u64);
    }

    /// Says how much this node now holds to know of other nodes' contents.
    pub fn report_directory(self: &Rc<Self>, size: ByteSize) {
        let level = |size: ByteSize| Measurement::Level(counter::DIRECTORY_BYTES, size.0);
        let (before, measuring) =
            (self.directory_size.replace(Some(size)), Time::ZERO + self.config.warmup);
        if before != Some(size) {
            self.env.record(level(size));
        }
        // A directory that is filled during warm-up may never change again.
        if before.is_none() && self.now() < measuring {
            let context = self.clone();
            self.spawn(async move {
                context.env.sleep_until(measuring).await;
                context.env.record(level(context.directory_size.get().unwrap_or_default()));
            });
        }
    }

    /// The server that `url` names. Only the lab's own names and addresses are known; nothing is
    /// ever looked up elsewhere.
    pub fn server_of(&self, url: &Url) -> Option<Server> {
        let (host, port) = url.host_and_port();
        let named =
            || self.config.servers.iter().find(|server| server.name.eq_ignore_ascii_case(host));
        let node =
            host.parse().ok().and_then(NodeId::at).or_else(|| named().map(|server| server.id))?;
        Some(Server { node, port: port?, is_proxy: false })
    }

    /// Fetches from the server that the URL names.
    pub async fn fetch_direct(&self, request: Request) -> Fetched {
        let server = self.server_of(&request.url).ok_or(FetchError::UnknownHost)?;
        self.env.fetch(server, request).await
    }

    /// Fails once the server has been silent for `patience`, before the body or in it.
    pub async fn fetch(
        self: &Rc<Self>,
        server: Server,
        request: Request,
        patience: Span,
    ) -> Fetched {
        let mut response = self
            .within(patience, self.env.fetch(server, request))
            .await
            .ok_or(FetchError::Timeout)??;
        if response.body.ready_length().is_none() {
            response.body = Body::streamed(stream::try_unfold(
                (response.body, self.clone()),
                move |(mut body, context)| async move {
                    let chunk =
                        context.within(patience, body.next()).await.ok_or(FetchError::Timeout)?;
                    Ok(chunk.transpose()?.map(|chunk| (chunk, (body, context))))
                },
            ));
        }
        Ok(response)
    }

    pub(crate) fn date_at(&self, time: Time) -> SystemTime {
        self.env.epoch() + Duration::from(time.elapsed())
    }
}
