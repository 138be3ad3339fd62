//! The baseline without caches.

use std::rc::Rc;

use async_trait::async_trait;
use cachebed_units::NodeId;

use super::NoOptions;
use crate::{Client, Context, Definition, Fetched, Protocol, Request, Survey};

pub(super) struct Direct;

impl Definition for Direct {
    const NAME: &str = "direct";
    const ABOUT: &str = "No caches: clients ask the origin";

    type Options = NoOptions;
    type Briefing = ();

    fn brief(_: &NoOptions, _: &Survey, _: NodeId) {}

    fn new((): (), _: &Rc<Context>) -> Self {
        Self
    }
}

#[async_trait(?Send)]
impl Protocol for Direct {
    async fn client_fetch(&self, client: &Rc<Client>, request: Request) -> Fetched {
        client.context.fetch_direct(request).await
    }
}
