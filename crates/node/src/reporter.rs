//! Streams measurements to the controller, an interval at a time.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use cachebed_metrics::{Measurement, Recorder, Window};
use cachebed_rpc::node::report::Kind;
use cachebed_rpc::node::{Interval, Report, Signal};
use cachebed_units::{Span, Time};
use tokio::sync::mpsc::UnboundedSender;

use crate::clock::Clock;

pub(crate) struct Reporter {
    clock: Rc<Clock>,
    window: Window,
    reports: UnboundedSender<Report>,
    recorder: RefCell<Recorder>,
    /// When the measurements being gathered began, and when they are due.
    gathering: Cell<(Time, Time)>,
}

impl Reporter {
    pub fn new(clock: Rc<Clock>, window: Window, reports: UnboundedSender<Report>) -> Rc<Self> {
        Rc::new(Self {
            clock,
            window,
            reports,
            recorder: RefCell::default(),
            gathering: Cell::default(),
        })
    }

    pub fn record(self: &Rc<Self>, measurement: Measurement) {
        let now = self.clock.now();
        if now < self.window.start {
            return;
        }
        self.send_if_due(now);
        if self.recorder.borrow().is_empty() {
            // The timer runs only while there is something to send, so that an idle node never wakes.
            let boundary = Some(self.window.start_of(self.window.index_of(now) + 1))
                .filter(|boundary| *boundary > now);
            let due = boundary
                .unwrap_or(Time::NEVER)
                .min(now + Span::from_secs_f64(self.clock.time_scale));
            self.gathering.set((now, due));
            let reporter = self.clone();
            tokio::task::spawn_local(async move {
                reporter.clock.sleep_until(due).await;
                reporter.send_if_due(due);
            });
        }
        self.recorder.borrow_mut().record(measurement);
    }

    /// Sends what is left, and says so.
    pub fn finish(&self) {
        self.send_if_due(Time::NEVER);
        self.send(Kind::Done(Signal {}));
    }

    fn send_if_due(&self, now: Time) {
        let (began, due) = self.gathering.get();
        if now >= due
            && let Some(interval) = self.recorder.borrow_mut().take()
        {
            self.send(Kind::Interval(Interval::pack(began, &interval)));
        }
    }

    fn send(&self, report: Kind) {
        // If the stream has closed, the node is about to exit.
        let _ = self.reports.send(report.into());
    }
}
