//! Getting one object from the sites of a race, with reply timers and duplicates (steps 7 and 8).

use std::pin::pin;
use std::rc::Rc;
use std::task::Poll;

use cachebed_units::{ByteSize, NodeId, Span, Time};
use futures::StreamExt;
use futures::future::{Either, pending, select};
use futures::stream::{self, FuturesUnordered};

use super::options::Options;
use super::queue::Turn;
use super::selection::{Race, Selector};
use super::site_table::SiteTable;
use super::{CANCELLED, DUPLICATES, fields};
use crate::peering::PEER_FAILURES;
use crate::{Body, FetchError, Fetched, Proxy, Request, Response};

pub(super) struct Retrieval<'a> {
    pub proxy: &'a Rc<Proxy>,
    pub request: &'a Request,
    pub origin: NodeId,
    pub race: &'a Race,
    pub options: &'a Options,
    pub selector: &'a Rc<Selector>,
    pub directory: &'a SiteTable,
}

impl Retrieval<'_> {
    /// Asks one more site whenever the last has refused, or has used up its timer. The first
    /// answer wins, and dropping the other requests cancels them.
    pub async fn run(&self) -> Fetched {
        let context = &self.proxy.context;
        let (mut attempts, mut asked, mut unanswered) =
            (FuturesUnordered::new(), Vec::new(), Vec::new());
        let (mut pause, mut origins_answer) = (Span::ZERO, Err(FetchError::Refused));
        loop {
            let is_exhausted = asked.contains(&self.origin) && !self.has_caches_besides(&asked);
            if is_exhausted && unanswered.is_empty() {
                return origins_answer;
            }
            let event = {
                let answer = pin!(async {
                    match attempts.next().await {
                        Some(answer) => answer,
                        None => pending().await,
                    }
                });
                match select(answer, pin!(self.next_site(pause, &asked))).await {
                    Either::Left((answer, _)) => Either::Left(answer),
                    Either::Right((next, _)) => Either::Right(next),
                }
            };
            match event {
                Either::Right(None) if unanswered.is_empty() => return origins_answer,
                Either::Right(None) => pause = self.options.reply_timeout,
                Either::Right(Some((site, turn))) => {
                    context.count_for(self.request, DUPLICATES, u64::from(!unanswered.is_empty()));
                    asked.push(site);
                    unanswered.push(site);
                    attempts.push(async move { (site, self.ask(site, turn).await) });
                    pause = self.options.reply_timeout;
                }
                Either::Left((site, answer)) => {
                    unanswered.retain(|other| *other != site);
                    if answer.as_ref().is_ok_and(Response::has_object) {
                        context.count_for(self.request, CANCELLED, unanswered.len() as u64);
                        let outrun = asked.iter().take_while(|earlier| **earlier != site);
                        outrun
                            .filter(|slow| unanswered.contains(slow))
                            .for_each(|slow| self.give_up_on(*slow));
                        return answer;
                    }
                    if site == self.origin {
                        origins_answer = answer;
                    }
                    pause = Span::ZERO;
                }
            }
        }
    }

    fn has_caches_besides(&self, asked: &[NodeId]) -> bool {
        self.race.sites.iter().any(|site| *site != self.origin && !asked.contains(site))
    }

    /// The origin needs no turn once it is the last resort: when no cache is left, or none comes
    /// free within the timer.
    async fn next_site(&self, pause: Span, asked: &[NodeId]) -> Option<(NodeId, Option<Turn>)> {
        let context = &self.proxy.context;
        if !pause.is_zero() {
            context.sleep(pause).await;
        }
        let turn = match self.has_caches_besides(asked) {
            true => {
                context.within(self.options.reply_timeout, self.race.queue.take_turn(asked)).await
            }
            false => None,
        };
        match turn {
            Some(turn) => Some((turn.site, Some(turn))),
            None => (!asked.contains(&self.origin)).then_some((self.origin, None)),
        }
    }

    async fn ask(&self, site: NodeId, turn: Option<Turn>) -> Fetched {
        let (context, begun) = (&self.proxy.context, self.proxy.context.now());
        let answer = match site == self.origin {
            // A plain request, so that the answer is not another list.
            true => self.proxy.fetch_from_origin(self.request.clone()).await,
            false => self.ask_cache(site).await,
        };
        match answer {
            Ok(response) if response.has_object() => {
                self.selector.note_latency(site, context.now() - begun);
                Ok(self.timed(response, site, begun, turn))
            }
            Ok(refusal) => {
                self.forget(site);
                Ok(refusal)
            }
            Err(error) => {
                context.count(PEER_FAILURES, u64::from(site != self.origin));
                self.give_up_on(site);
                Err(error)
            }
        }
    }

    async fn ask_cache(&self, site: NodeId) -> Fetched {
        let mut request = self.request.clone();
        request.headers.set(fields::WANT_POPULAR, self.options.popular_length);
        let Some(mut response) = self.proxy.fetch_if_held(site, &request).await? else {
            return Ok(Response::from_error(FetchError::Refused));
        };
        for url in fields::take_popular(&self.proxy.context, &mut response) {
            self.directory.add(&url, site);
        }
        Ok(response)
    }

    /// Keeps the site's turn until the body has ended, and then notes how fast it came.
    fn timed(
        &self,
        response: Response,
        site: NodeId,
        begun: Time,
        mut turn: Option<Turn>,
    ) -> Response {
        let (context, selector) = (self.proxy.context.clone(), self.selector.clone());
        let (mut body, mut size) = (response.body, ByteSize(0));
        let body = Body::streamed(stream::poll_fn(move |task| {
            let next = body.poll_next_unpin(task);
            match &next {
                Poll::Ready(Some(Ok(chunk))) => size.0 += chunk.length(),
                Poll::Ready(None) if size.0 > 0 => {
                    selector.note_transfer(site, size, context.now() - begun);
                    drop(turn.take());
                }
                _ => {}
            }
            next
        }));
        Response { body, ..response }
    }

    fn give_up_on(&self, site: NodeId) {
        self.selector.note_failure(site);
        self.forget(site);
    }

    fn forget(&self, site: NodeId) {
        self.directory.remove(&self.request.url, site);
    }
}
