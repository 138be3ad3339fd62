//! A server's requests in progress, and how they slow it down.

use std::cell::Cell;
use std::rc::Rc;

use cachebed_units::{Share, Span};

use crate::Context;

pub(super) struct Load {
    in_progress: Rc<Cell<u32>>,
    slowdown: Share,
}

/// A request's place among those in progress, held until dropped.
pub(super) struct Place(Rc<Cell<u32>>);

impl Drop for Place {
    fn drop(&mut self) {
        self.0.set(self.0.get() - 1);
    }
}

impl Load {
    pub fn new(slowdown: Share) -> Self {
        Self { in_progress: Rc::default(), slowdown }
    }

    pub fn in_progress(&self) -> u32 {
        self.in_progress.get()
    }

    pub fn enter(&self) -> Place {
        self.in_progress.set(self.in_progress.get() + 1);
        Place(self.in_progress.clone())
    }

    /// Spends on a request that has a place the time of `work`, stretched by the others that are
    /// in progress now, and then `fixed`.
    pub async fn spend(&self, context: &Context, work: Span, fixed: Span) {
        if !(work + fixed).is_zero() {
            let others = f64::from(self.in_progress().saturating_sub(1));
            context.sleep(work + work.mul_f64(others * self.slowdown.fraction()) + fixed).await;
        }
    }
}
