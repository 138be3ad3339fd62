//! What a proxy has been asked for and what it holds, from which its profile comes.

use cachebed_cache::Fingerprint;
use cachebed_units::{NodeId, Share, Span, Time};
use rustc_hash::FxHashMap;

use super::report::Frequent;

/// A period's requests weigh this much of the next one's.
pub(super) const FADING: f64 = 0.5;

#[derive(Default)]
struct Use {
    requests: f64,
    origin: Option<NodeId>,
    /// In this period, by copies that have since gone.
    held: Span,
}

pub(super) struct Log {
    most_pages: usize,
    uses: FxHashMap<Fingerprint, Use>,
    requests: f64,
    period_began: Time,
    held_since: FxHashMap<Fingerprint, Time>,
}

impl Log {
    pub fn new(most_pages: usize, period_began: Time) -> Self {
        let (uses, held_since) = Default::default();
        Self { most_pages, uses, requests: 0.0, period_began, held_since }
    }

    pub fn note_request(&mut self, page: Fingerprint, origin: impl FnOnce() -> Option<NodeId>) {
        if self.uses.len() >= self.most_pages && !self.uses.contains_key(&page) {
            let mut ranking: Vec<_> = self.uses.drain().collect();
            ranking.sort_by(|(_, one), (_, other)| other.requests.total_cmp(&one.requests));
            self.uses.extend(ranking.into_iter().take(self.most_pages / 2));
        }
        let new = || Use { origin: origin(), ..Use::default() };
        self.uses.entry(page).or_insert_with(new).requests += 1.0;
        self.requests += 1.0;
    }

    pub fn holding_changed(&mut self, page: Fingerprint, is_held: bool, now: Time) {
        if is_held {
            self.held_since.insert(page, now);
        } else if let Some(since) = self.held_since.remove(&page) {
            let held = now - since.max(self.period_began);
            self.uses.entry(page).and_modify(|known| known.held += held);
        }
    }

    pub fn held(&self) -> impl ExactSizeIterator<Item = Fingerprint> {
        self.held_since.keys().copied()
    }

    /// The pages with `beta` of the requests or more, and the number of requests for all others.
    pub fn close_period(&mut self, beta: Share, now: Time) -> (Vec<Frequent>, u32) {
        let (mut profile, mut others) = (Vec::new(), self.requests);
        let length = (now - self.period_began).as_secs_f64();
        for (page, known) in &mut self.uses {
            let since = self.held_since.get(page).map_or(now, |at| self.period_began.max(*at));
            let held = std::mem::take(&mut known.held) + (now - since);
            if known.requests >= beta.fraction() * self.requests {
                others -= known.requests;
                profile.push(Frequent {
                    page: *page,
                    origin: known.origin,
                    requests: known.requests.round() as u16,
                    held: (held.as_secs_f64() / length * f64::from(u8::MAX)).round() as u8,
                });
            }
            known.requests *= FADING;
        }
        (self.requests, self.period_began) = (self.requests * FADING, now);
        profile.sort_by_key(|entry| entry.page.0);
        (profile, others.round() as u32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(seconds: u64) -> Time {
        Time::ZERO + Span::from_secs(seconds)
    }

    fn ask(log: &mut Log, pages: impl IntoIterator<Item = u64>) {
        pages.into_iter().for_each(|page| log.note_request(Fingerprint(page), || None));
    }

    fn frequent(log: &mut Log, percent: f64) -> (Vec<u64>, u32) {
        let (profile, others) = log.close_period(Share::percent(percent), at(1));
        (profile.iter().map(|entry| entry.page.0).collect(), others)
    }

    #[test]
    fn a_page_is_frequent_from_beta_on_and_fades_when_it_is_no_longer_read() {
        let mut log = Log::new(100, Time::ZERO);
        ask(&mut log, [1, 1, 1, 1, 1, 2, 2, 3]);
        assert_eq!(frequent(&mut log, 25.0), (vec![1, 2], 1));
        ask(&mut log, [4; 4]);
        assert_eq!(frequent(&mut log, 25.0), (vec![1, 4], 2));
        ask(&mut log, [4; 4]);
        assert_eq!(frequent(&mut log, 25.0), (vec![4], 2));
    }

    #[test]
    fn a_full_log_forgets_the_least_read() {
        let mut log = Log::new(8, Time::ZERO);
        ask(&mut log, [1, 1, 2, 2].into_iter().chain(100..1000));
        let (pages, _) = frequent(&mut log, 0.0);
        assert!(pages.len() <= 8 && pages.starts_with(&[1, 2]), "{pages:?}");
    }

    #[test]
    fn the_time_held_counts_every_copy_of_this_period_and_no_other() {
        let mut log = Log::new(8, Time::ZERO);
        ask(&mut log, [1]);
        for (is_held, time) in [(true, 10), (false, 30), (true, 80)] {
            log.holding_changed(Fingerprint(1), is_held, at(time));
        }
        assert_eq!(log.close_period(Share::NONE, at(100)).0[0].held, 102);
        log.holding_changed(Fingerprint(1), false, at(120));
        assert_eq!(log.close_period(Share::NONE, at(200)).0[0].held, 51);
    }
}
