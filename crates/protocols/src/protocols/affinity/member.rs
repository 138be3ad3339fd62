//! A proxy's own part: its round of reporting and joining, and its search on a miss.

use std::cell::RefCell;
use std::rc::Rc;

use cachebed_cache::Fingerprint;
use cachebed_metrics::counter;
use cachebed_units::Span;

use super::briefing::Briefing;
use super::catalogue::Listing;
use super::centre::Centre;
use super::directory::Directory;
use super::groups::Groups;
use super::log::Log;
use super::meter::Meter;
use super::report::{Costs, Report};
use super::{LOST_COORDINATORS, exchange};
use crate::peering::Failover;
use crate::protocols::summary_cache::{ask_likely_holder, count_if_in_vain};
use crate::{Context, Fetched, Proxy, Request};

const JOIN_ATTEMPTS: usize = 3;

pub(super) struct Member {
    context: Rc<Context>,
    briefing: Rc<Briefing>,
    failover: Rc<Failover>,
    log: RefCell<Log>,
    meter: RefCell<Meter>,
    pub groups: RefCell<Groups>,
}

impl Member {
    pub fn new(context: &Rc<Context>, briefing: &Rc<Briefing>, directory: &Rc<Directory>) -> Self {
        Self {
            context: context.clone(),
            briefing: briefing.clone(),
            failover: Failover::new(context, briefing.options.retry_after),
            log: RefCell::new(Log::new(briefing.options.log_size, context.now())),
            meter: RefCell::default(),
            groups: RefCell::new(Groups::new(context, briefing, directory)),
        }
    }

    pub fn note_request(&self, proxy: &Proxy, request: &Request) {
        count_if_in_vain(proxy, request, |page| self.groups.borrow().is_false_positive(page));
        let (url, is_from_peer) = (&request.url, request.headers.directive("only-if-cached"));
        if is_from_peer.is_none() && request.method.is_safe() && !url.is_dynamic() {
            self.log.borrow_mut().note_request(Fingerprint::of(url.as_str()), || {
                let server = self.context.server_of(url)?.node;
                self.briefing.built_in_origins.binary_search(&server).ok().map(|_| server)
            });
        }
    }

    pub fn holding_changed(&self, page: Fingerprint, is_held: bool) {
        self.log.borrow_mut().holding_changed(page, is_held, self.context.now());
        let updates = self.groups.borrow_mut().holding_changed(page, is_held);
        self.meter.borrow_mut().updates += f64::from(updates);
    }

    pub async fn retrieve(&self, proxy: &Rc<Proxy>, request: Request) -> Fetched {
        let Briefing { options, servers, parents, .. } = &*self.briefing;
        let mut holders =
            self.groups.borrow().likely_holders(Fingerprint::of(request.url.as_str()));
        if options.rank_origin
            && let Some(server) = self.context.server_of(&request.url)
            && let Some(to_origin) = servers.to(server.node)
        {
            holders.retain(|(round_trip, _)| *round_trip <= to_origin);
        }
        let began = self.context.now();
        for (_, holder) in holders {
            let asked = self.context.now();
            let answer =
                ask_likely_holder(proxy, &self.failover, holder, &request, options.timeout);
            if let Some(response) = answer.await {
                self.meter.borrow_mut().locating.add(asked - began);
                self.meter.borrow_mut().remote.add(self.context.now() - asked);
                return Ok(response);
            }
        }
        let asked = self.context.now();
        self.meter.borrow_mut().locating.add(asked - began);
        let response =
            self.failover.fetch_upstream(proxy, parents.iter().copied(), request).await?;
        self.meter.borrow_mut().server.add(self.context.now() - asked);
        Ok(response)
    }

    /// Never ends, unless there is no one to work with.
    pub async fn take_part(&self, own_centre: &Rc<Centre>) {
        let (context, options) = (&self.context, &self.briefing.options);
        while self.briefing.peers.count() > 0 {
            context.env.sleep_until(options.next_period(context.now())).await;
            let chosen = self.consult_centres(own_centre, self.report()).await;
            let chosen = chosen.unwrap_or_else(|| self.groups.borrow().listings());
            self.groups.borrow_mut().settle_in(chosen, &self.log.borrow());
            let next_period = options.next_period(context.now());
            for _ in 0..JOIN_ATTEMPTS {
                self.groups.borrow().apply_to_coordinators();
                if context.now() + options.timeout * 2 >= next_period {
                    break;
                }
                context.sleep(options.timeout).await;
            }
        }
    }

    fn report(&self) -> Report {
        let (options, mut log) = (&self.briefing.options, self.log.borrow_mut());
        let (profile, other_requests) = log.close_period(options.beta, self.context.now());
        let guess = Costs {
            misses_per_update: (options.alpha.fraction() * log.held().len() as f64).ceil() as u32,
            locating: Span::ZERO,
            remote: self.briefing.peers.mean(),
            server: self.briefing.servers.mean(),
        };
        let silent_coordinators = self.groups.borrow().silent_coordinators();
        self.context.count(LOST_COORDINATORS, silent_coordinators.len() as u64);
        let costs = self.meter.borrow_mut().close_period(guess);
        Report { profile, other_requests, costs, silent_coordinators }
    }

    /// The groups to be in, by the catalogue of the first centre that gives one.
    async fn consult_centres(&self, own: &Rc<Centre>, report: Report) -> Option<Vec<Listing>> {
        let patience = self.briefing.options.gathering() * 3;
        for centre in &self.briefing.centres {
            let announcement = match *centre == self.context.id() {
                true => own.consult(*centre, report.clone()).await,
                false => exchange::send_report(&self.context, *centre, &report, patience).await,
            };
            let Some(announcement) = announcement else { continue };
            match announcement.choose(report.profile.iter().map(|entry| entry.page).collect()) {
                None => self.context.count(counter::MALFORMED_MESSAGES, 1),
                chosen => return chosen,
            }
        }
        None
    }
}
