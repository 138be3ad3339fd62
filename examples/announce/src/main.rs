//! cachebed with one more protocol: a proxy announces each object that it stores to its siblings,
//! and on a miss asks the sibling that last announced the object.

use std::cell::RefCell;
use std::process::ExitCode;
use std::rc::Rc;

use cachebed::{
    Actor, Address, ByteSize, Bytes, Context, Definition, Error, Eviction, Fetched, NodeId,
    Protocol, Proxy, Registry, Request, Store, Survey, Url, async_trait, counter,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const ANNOUNCEMENTS: &str = "announcements";

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Options {
    /// How many bytes of announced URLs a proxy remembers.
    memory: ByteSize,
}

impl Default for Options {
    fn default() -> Self {
        Self { memory: ByteSize::mib(1) }
    }
}

#[derive(Serialize, Deserialize)]
struct Briefing {
    memory: ByteSize,
    siblings: Vec<NodeId>,
}

struct Announce {
    context: Rc<Context>,
    siblings: Vec<NodeId>,
    holders: RefCell<Store<Url, NodeId>>,
}

impl Definition for Announce {
    const NAME: &str = "announce";
    const ABOUT: &str = "Proxies tell their siblings of every object that they store";
    const COUNTERS: &[&str] = &[ANNOUNCEMENTS];

    type Options = Options;
    type Briefing = Briefing;

    fn check(options: &Options, _: &Survey) -> Result<(), Error> {
        match options.memory {
            ByteSize(0) => Err(Error::new("`memory` must be above zero")),
            _ => Ok(()),
        }
    }

    fn brief(options: &Options, survey: &Survey, node: NodeId) -> Briefing {
        Briefing { memory: options.memory, siblings: survey.siblings(node).to_vec() }
    }

    fn new(Briefing { memory, siblings }: Briefing, context: &Rc<Context>) -> Self {
        let holders = RefCell::new(Store::new(memory, Eviction::Lru));
        Self { context: context.clone(), siblings, holders }
    }
}

#[async_trait(?Send)]
impl Protocol for Announce {
    fn holding_changed(&self, url: &Url, held: bool) {
        if held {
            self.context.count(ANNOUNCEMENTS, 1);
            self.context.send_to_group(&self.siblings, url.to_string().into());
        }
    }

    fn receive(&self, _: &Actor, from: Address, message: Bytes) {
        let Some(url) = str::from_utf8(&message).ok().and_then(Url::parse) else {
            return self.context.count(counter::MALFORMED_MESSAGES, 1);
        };
        let mut holders = self.holders.borrow_mut();
        holders.insert(url, from.node, ByteSize(message.len() as u64), |_, _| {});
        self.context.report_directory(holders.used());
    }

    async fn proxy_miss(&self, proxy: &Rc<Proxy>, request: Request) -> Fetched {
        let holder = self.holders.borrow_mut().remove(&request.url);
        if let Some(holder) = holder
            && let Ok(Some(response)) = proxy.fetch_if_held(holder, &request).await
        {
            return Ok(response);
        }
        proxy.fetch_from_origin(request).await
    }
}

fn main() -> ExitCode {
    cachebed::main(&Registry::built_in().with::<Announce>())
}
