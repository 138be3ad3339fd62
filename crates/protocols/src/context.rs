//! A node's [`Env`], with what the node knows about itself.

use std::future::Future;
use std::pin::pin;
use std::rc::Rc;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use cachebed_metrics::{Measurement, counter};
use cachebed_units::{NodeId, Span, Time};
use futures::future::{Either, select};

use crate::{Address, Env, FetchError, Fetched, NodeConfig, Request, Server, Task, Url};

pub struct Context {
    pub env: Rc<dyn Env>,
    pub(crate) config: NodeConfig,
}

impl Context {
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
        self.count_control(1, &message);
        self.env.send(to.into(), message);
    }

    /// Sends a control message to `members`, counted once for each. The proxies on this node's LAN
    /// get one multicast packet if all of them are members; everyone else gets a packet each.
    pub fn send_to_group(&self, members: &[NodeId], message: Bytes) {
        let lan = &self.config.lan_proxies;
        let is_on_lan = |member: &NodeId| lan.binary_search(member).is_ok();
        let multicast = !lan.is_empty()
            && members.iter().filter(|member| is_on_lan(member)).count() == lan.len();
        if multicast {
            self.count_control(lan.len() as u64, &message);
            self.env.multicast(message.clone());
        }
        for member in members.iter().filter(|member| !(multicast && is_on_lan(member))) {
            self.send(*member, message.clone());
        }
    }

    fn count_control(&self, receivers: u64, message: &Bytes) {
        self.count(counter::CONTROL_MESSAGES, receivers);
        self.count(counter::CONTROL_BYTES, receivers * message.len() as u64);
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

    pub(crate) fn date_at(&self, time: Time) -> SystemTime {
        self.env.epoch() + Duration::from(time.elapsed())
    }
}
