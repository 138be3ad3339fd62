//! Trials in virtual time.

use std::num::NonZero;
use std::time::{Duration, Instant};

use anyhow::Result;
use cachebed_metrics::{Failure, Fidelity, Status, Verdict};
use cachebed_sim::Simulation;
use cachebed_spec::{Error, Plan};

use crate::{Job, Measured, Progress, Runtime, ShaperChoice};

/// A few milliseconds' work, after which Ctrl-C is looked for.
const STEPS_AT_A_TIME: u32 = 20_000;
const PROGRESS_PERIOD: Duration = Duration::from_millis(200);

pub(crate) struct Simulator {
    pub shaper: ShaperChoice,
}

impl Runtime for Simulator {
    fn name(&self) -> &'static str {
        "sim"
    }

    fn parallelism(&self) -> usize {
        std::thread::available_parallelism().map_or(1, NonZero::get)
    }

    fn check(&self, plan: &Plan) -> Result<(), Error> {
        if self.shaper != ShaperChoice::Auto {
            return Err(Error::new("--runtime sim models the links itself; leave out --shaper"));
        }
        cachebed_sim::check(plan)
    }

    fn run(&self, job: &Job<'_>) -> Result<Measured> {
        let (began, mut measured) = (Instant::now(), Measured::blank(job));
        let mut simulation = Simulation::new(job.plan, job.registry, job.workload, job.trial.seed)?;
        measured.wall.up = began.elapsed().as_secs_f64();
        (measured.status, measured.failure) = match play(job, &mut simulation) {
            Ok(status) => (status, None),
            Err(error) => (Status::Failed, Some(error.to_string())),
        };
        measured.collector = simulation.collector().clone();
        measured.links = simulation.links();
        measured.fidelity =
            judge(measured.collector.summary().errors_by_kind[Failure::Overload.name()]);
        measured.shaper = "model".to_owned();
        let closing = Instant::now();
        measured.wall.run = (closing - began).as_secs_f64() - measured.wall.up;
        drop(simulation);
        measured.wall.down = closing.elapsed().as_secs_f64();
        Ok(measured)
    }
}

fn play(job: &Job<'_>, simulation: &mut Simulation) -> Result<Status, Error> {
    let (length, mut shown) = (job.workload.length().as_secs_f64(), Instant::now());
    while simulation.proceed(STEPS_AT_A_TIME)? {
        if job.interrupt.is_cancelled() {
            return Ok(Status::Interrupted);
        }
        if shown.elapsed() >= PROGRESS_PERIOD {
            let done = (simulation.now().elapsed().as_secs_f64() / length).min(1.0);
            job.observer
                .progressed(job.trial, &Progress { done, collector: &simulation.collector() });
            shown = Instant::now();
        }
    }
    Ok(Status::Complete)
}

/// The machine cannot fall behind virtual time, but a full client still thins the offered load.
fn judge(shed_requests: u64) -> Fidelity {
    if shed_requests == 0 {
        return Fidelity::default();
    }
    Fidelity {
        verdict: Verdict::Degraded,
        reasons: vec![format!("{shed_requests} requests never started: their client was full")],
        advice: vec!["lower the request rate, or raise the clients' max_in_flight".to_owned()],
        ..Fidelity::default()
    }
}
