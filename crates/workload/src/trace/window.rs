//! The part of a trace that is replayed, with its idle gaps capped.

use std::sync::Arc;

use cachebed_spec::Error;
use cachebed_spec::workload::Window;
use cachebed_units::Span;

use super::order::{Event, Ordered, SORTING_WINDOW};
use super::record::Stamp;
use super::scan::Trace;

pub(super) struct Windowed {
    ordered: Ordered,
    window: Window,
    trace_start: Stamp,
    previous: Option<Stamp>,
    so_far: Extent,
}

/// How much a window holds.
#[derive(Clone, Copy, Default)]
pub(super) struct Extent {
    pub requests: u64,
    /// From the first request to the last.
    pub span: Span,
    /// Requests too far out of order to be replayed at their own time.
    pub misplaced: u64,
}

impl Extent {
    /// Reads the trace again, unless the scan has told enough.
    pub fn of(trace: &Arc<Trace>, window: Window) -> Result<Self, Error> {
        let (requests, (start, end)) = (trace.requests(), trace.times().unwrap_or_default());
        let sorts_fully = requests <= SORTING_WINDOW as u64
            || trace.files.iter().all(|file| file.backward_steps == 0);
        if window == Window::default() && sorts_fully {
            return Ok(Self { requests, span: end.since(start), misplaced: 0 });
        }
        let mut windowed = Windowed::new(trace.clone(), window);
        while windowed.next()?.is_some() {}
        Ok(Self { misplaced: windowed.ordered.misplaced, ..windowed.so_far })
    }
}

impl Windowed {
    pub fn new(trace: Arc<Trace>, window: Window) -> Self {
        let (trace_start, _) = trace.times().unwrap_or_default();
        let ordered = Ordered::new(trace);
        Self { ordered, window, trace_start, previous: None, so_far: Extent::default() }
    }

    /// The next request, with its time since the window's first.
    pub fn next(&mut self) -> Result<Option<(Span, Event)>, Error> {
        let Window { from, to, limit, max_gap } = self.window;
        while limit.is_none_or(|limit| self.so_far.requests < limit.get())
            && let Some(event) = self.ordered.next()?
        {
            let offset = event.time.since(self.trace_start);
            if to.is_some_and(|to| offset >= to) {
                break;
            }
            if from.is_none_or(|from| offset >= from) {
                let gap = event.time.since(self.previous.replace(event.time).unwrap_or(event.time));
                self.so_far.span += max_gap.map_or(gap, |most| gap.min(most));
                self.so_far.requests += 1;
                return Ok(Some((self.so_far.span, event)));
            }
        }
        Ok(None)
    }
}
