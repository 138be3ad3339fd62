//! Model time, and timers on a timerfd: Tokio's own round to a millisecond.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::future::Future;
use std::io;
use std::os::fd::OwnedFd;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, SystemTime};

use cachebed_rpc::node::Start;
use cachebed_units::{Span, Time};
use rustix::time::{
    Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, timerfd_create,
    timerfd_settime,
};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

pub(crate) struct Clock {
    /// The monotonic clock's reading at model time zero.
    zero: Time,
    pub epoch: SystemTime,
    pub time_scale: f64,
    timer: AsyncFd<OwnedFd>,
    /// By deadline, then by order of creation.
    sleepers: RefCell<BTreeMap<(Time, u64), Waker>>,
    created: Cell<u64>,
    armed_for: Cell<Time>,
}

impl Clock {
    pub fn start(start: &Start) -> io::Result<Rc<Self>> {
        let timer = timerfd_create(TimerfdClockId::Monotonic, TimerfdFlags::CLOEXEC)?;
        let clock = Rc::new(Self {
            zero: Time::from_nanos(start.monotonic_ns),
            epoch: SystemTime::UNIX_EPOCH + Duration::from_nanos(start.unix_ns),
            time_scale: start.time_scale,
            timer: cachebed_fabric::watch(timer, Interest::READABLE)?,
            sleepers: RefCell::default(),
            created: Cell::new(0),
            armed_for: Cell::new(Time::NEVER),
        });
        tokio::task::spawn_local(clock.clone().wake_sleepers());
        Ok(clock)
    }

    /// Zero until the trial starts.
    pub fn now(&self) -> Time {
        self.started().unwrap_or(Time::ZERO)
    }

    fn started(&self) -> Option<Time> {
        let real = cachebed_fabric::monotonic();
        (real >= self.zero).then(|| Time::ZERO + (real - self.zero).mul_f64(self.time_scale))
    }

    pub fn has_reached(&self, time: Time) -> bool {
        self.started().is_some_and(|now| now >= time)
    }

    pub fn sleep_until(self: &Rc<Self>, deadline: Time) -> Sleep {
        self.created.set(self.created.get() + 1);
        Sleep { clock: self.clone(), key: (deadline, self.created.get()) }
    }

    /// Only an earlier deadline costs a system call, so that timeouts which never fire are nearly free.
    fn arm(&self, deadline: Time) {
        if deadline >= self.armed_for.get() {
            return;
        }
        self.armed_for.set(deadline);
        let real = Duration::from(
            self.zero.elapsed()
                + deadline.elapsed().mul_f64(1.0 / self.time_scale)
                + Span::from_nanos(1),
        );
        let setting = Itimerspec {
            it_interval: Timespec::default(),
            it_value: real.try_into().unwrap_or_default(),
        };
        timerfd_settime(&self.timer, TimerfdTimerFlags::ABSTIME, &setting)
            .expect("the timer and the time are valid");
    }

    async fn wake_sleepers(self: Rc<Self>) {
        while let Ok(mut fired) = self.timer.readable().await {
            // Arming the timer again resets it, so it need not be read.
            fired.clear_ready();
            self.armed_for.set(Time::NEVER);
            let (now, mut sleepers) = (self.started(), self.sleepers.borrow_mut());
            while let Some(first) = sleepers.first_entry() {
                if now.is_none_or(|now| first.key().0 > now) {
                    self.arm(first.key().0);
                    break;
                }
                first.remove().wake();
            }
        }
    }
}

pub(crate) struct Sleep {
    clock: Rc<Clock>,
    key: (Time, u64),
}

impl Future for Sleep {
    type Output = ();

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        if self.clock.has_reached(self.key.0) {
            return Poll::Ready(());
        }
        self.clock.sleepers.borrow_mut().insert(self.key, context.waker().clone());
        self.clock.arm(self.key.0);
        Poll::Pending
    }
}

impl Drop for Sleep {
    fn drop(&mut self) {
        self.clock.sleepers.borrow_mut().remove(&self.key);
    }
}
