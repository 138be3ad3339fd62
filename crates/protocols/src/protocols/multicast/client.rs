//! The client's part: it picks a master, follows its redirect, and keeps a page's images together.

use std::rc::Rc;

use cachebed_metrics::{Served, counter};
use cachebed_units::{ByteSize, NodeId};

use super::{Mode, Multicast, redirect};
use crate::provenance::{self, Handling};
use crate::{Client, Fetched, Request};

impl Multicast {
    pub(super) async fn fetch_as_client(&self, client: &Rc<Client>, request: Request) -> Fetched {
        let page = request.part_of();
        let mut expected = match &page {
            Some(page) => self.proxy_of_page.borrow_mut().get(page).copied(),
            None => self.query_as_client(&request).await,
        };
        let mut first = request.clone();
        if page.is_none() && self.options.mode == Mode::Redirect {
            redirect::invite(&mut first);
        }
        let masters = self.masters();
        let others = masters.iter().copied().filter(|master| Some(*master) != expected);
        let (mut proxy, mut response) =
            self.failover.ask_in_turn(client, expected.into_iter().chain(others), first).await?;
        let redirected = redirect::target(&response);
        if let Some(holder) = redirected {
            let proxies = [holder].into_iter().chain(proxy).chain(masters.iter().copied());
            (proxy, response) = self.failover.ask_in_turn(client, proxies, request.clone()).await?;
            expected = redirected;
        }
        let was_said_to_hold = page.is_none() && expected.is_some() && expected == proxy;
        if was_said_to_hold && provenance::served(&response.headers) != Served::Local {
            self.context.count_for(&request, counter::FALSE_HITS, 1);
        }
        if redirected.is_some() {
            // The master was the first cache asked.
            provenance::add(&mut response.headers, Handling::Miss);
        }
        if let Some(proxy) = proxy.filter(|_| request.is_page()) {
            let size = ByteSize(request.url.as_str().len() as u64);
            self.proxy_of_page.borrow_mut().insert(request.url.clone(), proxy, size, |_, _| {});
        }
        Ok(self.failover.resumable_through(client, masters, request, (proxy, response)))
    }

    /// The proxies that are up, beginning with a random one.
    fn masters(&self) -> Vec<NodeId> {
        let mut masters = self.inquiries.peers().to_vec();
        masters.retain(|master| self.failover.is_up(*master));
        let first = self.context.env.random() % masters.len().max(1) as u64;
        masters.rotate_left(first as usize);
        masters
    }

    async fn query_as_client(&self, request: &Request) -> Option<NodeId> {
        if self.options.mode != Mode::ClientQuery || request.url.is_dynamic() {
            return None;
        }
        self.next_holder(request, &mut self.ask(request)?).await
    }
}
