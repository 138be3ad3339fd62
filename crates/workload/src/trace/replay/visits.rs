//! One pass over a replay: requests are given their model times, and gathered into pages.

use std::sync::Arc;

use cachebed_spec::Error;
use cachebed_spec::workload::{Arrivals, Pace};
use cachebed_units::{Seed, Span, Time};
use rand::RngExt;

use super::Replay;
use crate::trace::pages::{Group, Pages, Timed};
use crate::trace::window::Windowed;
use crate::{Embedded, Random, Visit, random};

pub(crate) struct Visits {
    replay: Arc<Replay>,
    /// None once the requests have run out or failed.
    requests: Option<Windowed>,
    pages: Option<Pages>,
    random: Random,
    requests_timed: u64,
    /// For Poisson arrivals, the share of the replay that lies ahead.
    ahead: f64,
    visits_made: usize,
}

impl Visits {
    pub(super) fn new(replay: Arc<Replay>, seed: Seed) -> Self {
        Self {
            requests: Some(Windowed::new(replay.scanned.trace.clone(), replay.options.window)),
            pages: replay.options.pages.map(Pages::new),
            random: random(seed, "arrivals", 0),
            requests_timed: 0,
            ahead: 1.0,
            visits_made: 0,
            replay,
        }
    }

    fn next_request(&mut self) -> Result<Option<Timed>, Error> {
        let next = self.requests.as_mut().map_or(Ok(None), Windowed::next);
        let timed = next.map(|next| {
            let timed =
                next.map(|(recorded, event)| Timed { at: self.model_time(recorded), event });
            timed.filter(|timed| timed.at < self.replay.length)
        });
        if !matches!(timed, Ok(Some(_))) {
            self.requests = None;
        }
        timed
    }

    fn model_time(&mut self, recorded: Span) -> Span {
        let (before, total) = (self.requests_timed as f64, self.replay.extent.requests as f64);
        self.requests_timed += 1;
        match self.replay.options.pace {
            Pace::Recorded { speed } => recorded.mul_f64(1.0 / speed),
            Pace::Retimed { rate, arrivals: Arrivals::Constant } => {
                Span::from_secs_f64(before / rate.per_sec())
            }
            // Poisson arrivals of a known number are that many uniform instants. This draws the
            // earliest of those left, so the replay has one length whatever the seed.
            Pace::Retimed { rate, arrivals: Arrivals::Poisson } => {
                self.ahead *= self.random.random::<f64>().powf(1.0 / (total - before));
                let last = Span::from_secs_f64(total / rate.per_sec()) - Span::from_nanos(1);
                last.mul_f64(1.0 - self.ahead).min(last)
            }
        }
    }

    fn next_group(&mut self) -> Result<Option<Group>, Error> {
        let Some(mut pages) = self.pages.take() else {
            return Ok(self.next_request()?.map(|first| Group { first, embedded: Vec::new() }));
        };
        while !pages.has_complete_group()
            && let Some(request) = self.next_request()?
        {
            pages.add(request, self.replay.scanned.trace.objects[request.event.object].kind);
        }
        Ok(self.pages.insert(pages).release())
    }

    fn visit(&mut self, Group { first, embedded }: Group) -> Visit {
        let Replay { mapping, scanned, options, .. } = &*self.replay;
        let wanted = |request: &Timed| mapping.wanted(&scanned.trace, request.event.object);
        let gap = |request: &Timed| match options.pace {
            Pace::Recorded { .. } => request.at - first.at,
            // Re-timing has set the recorded gaps aside, and the new ones say nothing of a page.
            Pace::Retimed { .. } => Span::ZERO,
        };
        let client = mapping.client(first.event.client, self.visits_made);
        self.visits_made += 1;
        let embedded =
            embedded.iter().map(|each| Embedded { wanted: wanted(each), gap: gap(each) });
        Visit {
            at: Time::ZERO + first.at,
            client,
            wanted: wanted(&first),
            embedded: embedded.collect(),
        }
    }
}

impl Iterator for Visits {
    type Item = Result<Visit, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.next_group().transpose()?.map(|group| self.visit(group)))
    }
}
