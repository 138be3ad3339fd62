//! Virtual time, and tasks that wait for it.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

use cachebed_units::Time;

/// A sleeper's time, and then the order in which it fell asleep.
type Place = (Time, u64);

#[derive(Default)]
pub(crate) struct Clock {
    now: Cell<Time>,
    /// No heap: most sleeps are timeouts, which are cancelled long before they are due.
    sleepers: RefCell<BTreeMap<Place, Waker>>,
    begun: Cell<u64>,
}

impl Clock {
    pub fn now(&self) -> Time {
        self.now.get()
    }

    pub fn advance(&self, to: Time) {
        self.now.set(to.max(self.now()));
    }

    pub fn next_due(&self) -> Time {
        self.sleepers.borrow().first_key_value().map_or(Time::NEVER, |(place, _)| place.0)
    }

    pub fn wake_first(&self) {
        if let Some((_, waker)) = self.sleepers.borrow_mut().pop_first() {
            waker.wake();
        }
    }

    pub fn sleep_until(self: &Rc<Self>, time: Time) -> Sleep {
        Sleep { clock: self.clone(), until: time.max(self.now()), turn: None }
    }
}

/// It yields even when its time has come, so that a loop of empty sleeps can be noticed.
pub(crate) struct Sleep {
    clock: Rc<Clock>,
    until: Time,
    turn: Option<u64>,
}

impl Future for Sleep {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        let Self { clock, until, turn } = &mut *self;
        if turn.is_some() && clock.now() >= *until {
            return Poll::Ready(());
        }
        let turn = *turn.get_or_insert_with(|| clock.begun.replace(clock.begun.get() + 1));
        let mut sleepers = clock.sleepers.borrow_mut();
        sleepers
            .entry((*until, turn))
            .and_modify(|waker| waker.clone_from(context.waker()))
            .or_insert_with(|| context.waker().clone());
        Poll::Pending
    }
}

impl Drop for Sleep {
    fn drop(&mut self) {
        if let Some(turn) = self.turn {
            self.clock.sleepers.borrow_mut().remove(&(self.until, turn));
        }
    }
}
