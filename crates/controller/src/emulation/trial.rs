//! One emulated trial, from building its lab to judging it.

use std::cell::RefCell;
use std::convert::Infallible;
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use cachebed_fabric::Reading;
use cachebed_metrics::Status;
use cachebed_rpc::node::order::Kind as Order;
use cachebed_spec::{Change, Event, NodeAction, Role};
use cachebed_units::{NodeId, Span, Time};

use super::changes::LONGEST_FLUSH;
use super::feeder::Feeder;
use super::verdict::{self, nodes_in};
use super::{Emulation, Hosting, Lab, Roll};
use crate::{Job, Measured, Progress};

pub(crate) async fn run(
    emulation: Emulation,
    hosting: Rc<dyn Hosting>,
    job: &Job<'_>,
) -> Result<Measured> {
    let (began, mut measured) = (Instant::now(), Measured::blank(job));
    let roll = Rc::new(Roll::new(job.plan.network.clone(), measured.collector.clone(), false));
    let lab = job
        .interrupt
        .run_until_cancelled(Lab::connect(
            hosting.clone(),
            job.plan,
            job.registry,
            job.window(),
            roll.clone(),
        ))
        .await;
    let outcome = match lab {
        Some(Ok(lab)) => Conductor::new(job, &lab).conduct(emulation, began, &mut measured).await,
        Some(Err(error)) => return Err(with_last_words(error, &hosting.close().await)),
        None => None,
    };
    let closing = Instant::now();
    let last_words = hosting.close().await;
    measured.wall.down = closing.elapsed().as_secs_f64();
    (measured.status, measured.failure) = match outcome {
        Some(Ok(())) => (Status::Complete, None),
        Some(Err(error)) => {
            (Status::Failed, Some(format!("{:#}", with_last_words(error, &last_words))))
        }
        None => (Status::Interrupted, None),
    };
    measured.collector = roll.collector.borrow().clone();
    let processes = job.plan.network.processes().into_iter();
    measured.logs =
        processes.map(|node| (node, roll.with(node, |member| member.log.whole()))).collect();
    Ok(measured)
}

/// Adds what the keeper printed as it ended.
pub(crate) fn with_last_words(error: anyhow::Error, last_words: &str) -> anyhow::Error {
    match last_words.trim().trim_start_matches("error: ") {
        "" => error,
        words => anyhow!("{error:#}: {words}"),
    }
}

struct Conductor<'a> {
    job: &'a Job<'a>,
    lab: &'a Lab<'a>,
    feeder: Feeder<'a>,
    /// Each part's counters at the end of warm-up.
    baseline: RefCell<Option<Vec<Reading>>>,
}

impl<'a> Conductor<'a> {
    fn new(job: &'a Job<'a>, lab: &'a Lab<'a>) -> Self {
        Self { job, lab, feeder: Feeder::new(lab), baseline: RefCell::default() }
    }

    /// `None` if the trial was interrupted. However it ends, what was measured is kept.
    async fn conduct(
        &self,
        emulation: Emulation,
        began: Instant,
        measured: &mut Measured,
    ) -> Option<Result<()>> {
        let blueprint = emulation.blueprint(self.job.plan, self.job.trial.seed, false);
        let built = match self.job.interrupt.run_until_cancelled(self.lab.build(&blueprint)).await?
        {
            Ok(built) => built,
            Err(error) => return Some(Err(error)),
        };
        (measured.shaper, measured.kernel, measured.wall.up) =
            (built.shaper, built.kernel, began.elapsed().as_secs_f64());
        let played = tokio::select! {
            biased;
            () = self.job.interrupt.cancelled() => None,
            failed = self.lab.roll.until(|| false) => Some(failed),
            played = self.play() => Some(played),
            never = self.show_progress() => match never {},
        };
        let everyone = self.job.plan.network.built_in_nodes();
        let flushed = self
            .lab
            .order_and_confirm(&everyone, Order::Flush(Default::default()), LONGEST_FLUSH)
            .await;
        if matches!(played, Some(Ok(()))) {
            self.clients().for_each(|(client, _)| self.feeder.settle(client));
        }
        let judged = self.judge(measured).await;
        measured.wall.run = began.elapsed().as_secs_f64() - measured.wall.up;
        for node in everyone {
            self.lab.roll.with(node, |member| member.state = cachebed_spec::NodeState::Killed);
            self.lab.order(node, Order::Stop(Default::default())).await;
        }
        played.map(|played| played.and(flushed).and(judged))
    }

    async fn play(&self) -> Result<()> {
        let lab = self.lab;
        if lab.window.start == Time::ZERO {
            self.baseline.replace(Some(lab.keepers.read().await?));
        }
        lab.begin(false).await?;
        let end_warm_up = async {
            if lab.window.start > Time::ZERO {
                lab.sleep_until(lab.window.start).await;
                self.baseline.replace(Some(lab.keepers.read().await?));
            }
            Ok(())
        };
        tokio::try_join!(
            self.follow_events(),
            self.feeder.feed(self.job.workload.visits(self.job.trial.seed)),
            end_warm_up
        )?;
        lab.sleep_until(lab.window.end).await;
        // A page and then its parts may each take the whole timeout.
        let patience = self.clients().map(|(_, timeout)| timeout * 2).max().unwrap_or_default();
        let limit = Duration::from(patience.mul_f64(1.0 / lab.plan.time_scale)) + LONGEST_FLUSH;
        let clients: Vec<_> = self.clients().map(|(client, _)| client).collect();
        lab.order_and_confirm(&clients, Order::Drain(Default::default()), limit).await
    }

    fn clients(&self) -> impl Iterator<Item = (NodeId, Span)> {
        let nodes = self.job.plan.network.nodes();
        nodes.filter_map(|(id, node)| {
            if let Role::Client(client) = &node.role { Some((id, client.timeout)) } else { None }
        })
    }

    async fn follow_events(&self) -> Result<()> {
        let events: Vec<_> =
            self.job.plan.events.iter().filter(|event| event.at < self.lab.window.end).collect();
        let clients_in = |event: &Event| {
            nodes_in(event)
                .iter()
                .copied()
                .filter(|node| self.job.plan.network.node(*node).is_client())
                .collect::<Vec<_>>()
        };
        let mut gates =
            events.iter().filter(|event| !clients_in(event).is_empty()).map(|event| event.at);
        self.feeder.hold_from(gates.next().unwrap_or(Time::NEVER));
        for event in &events {
            self.lab.sleep_until(event.at).await;
            self.lab.apply(&event.change, self.job.trial.seed, false).await?;
            let clients = clients_in(event);
            if matches!(event.change, Change::Nodes(_, NodeAction::Kill | NodeAction::Restart)) {
                clients.iter().for_each(|client| self.feeder.settle(*client));
            }
            if !clients.is_empty() {
                self.feeder.hold_from(gates.next().unwrap_or(Time::NEVER));
            }
        }
        Ok(())
    }

    async fn show_progress(&self) -> Infallible {
        loop {
            tokio::time::sleep(Duration::from_millis(200)).await;
            let done = (self.lab.now().elapsed().as_secs_f64()
                / self.lab.window.end.elapsed().as_secs_f64())
            .min(1.0);
            self.job.observer.progressed(
                self.job.trial,
                &Progress { done, collector: &self.lab.roll.collector.borrow() },
            );
        }
    }

    async fn judge(&self, measured: &mut Measured) -> Result<()> {
        let Some(baseline) = self.baseline.take() else { return Ok(()) };
        let readings = self.lab.keepers.read().await?;
        verdict::judge(self.lab, &baseline, readings, self.feeder.unsent.get(), measured);
        Ok(())
    }
}
