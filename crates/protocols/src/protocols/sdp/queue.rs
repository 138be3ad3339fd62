//! One queue of requests in front of several sites, each of which takes one at a time (step 7).

use std::cell::RefCell;
use std::future::poll_fn;
use std::rc::Rc;
use std::task::{Poll, Waker};

use cachebed_units::NodeId;

#[derive(Default)]
pub(super) struct SiteQueue(RefCell<State>);

#[derive(Default)]
struct State {
    /// Those that have been admitted, the best first, each with whether it is idle.
    sites: Vec<(NodeId, bool)>,
    waiting: Vec<Waker>,
}

/// A site's attention, until dropped.
pub(super) struct Turn {
    queue: Rc<SiteQueue>,
    pub site: NodeId,
}

impl SiteQueue {
    /// Puts `site` to work, behind those admitted before it.
    pub fn admit(&self, site: NodeId) {
        self.change(|sites| sites.push((site, true)));
    }

    /// Waits until a site that is not among `excluded` is idle, and takes the best.
    pub async fn take_turn(self: &Rc<Self>, excluded: &[NodeId]) -> Turn {
        poll_fn(|task| {
            let state = &mut *self.0.borrow_mut();
            match state
                .sites
                .iter_mut()
                .find(|(site, is_idle)| *is_idle && !excluded.contains(site))
            {
                Some((site, is_idle)) => {
                    *is_idle = false;
                    Poll::Ready(Turn { queue: self.clone(), site: *site })
                }
                None => {
                    state.waiting.push(task.waker().clone());
                    Poll::Pending
                }
            }
        })
        .await
    }

    fn change(&self, change: impl FnOnce(&mut Vec<(NodeId, bool)>)) {
        change(&mut self.0.borrow_mut().sites);
        let waiting = std::mem::take(&mut self.0.borrow_mut().waiting);
        waiting.into_iter().for_each(Waker::wake);
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        self.queue.change(|sites| {
            sites.iter_mut().for_each(|(site, is_idle)| *is_idle |= *site == self.site);
        });
    }
}
