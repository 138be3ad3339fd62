//! A progress bar on a terminal, and plain lines elsewhere.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use cachebed_controller::{Observer, Progress};
use cachebed_metrics::TrialSummary;
use cachebed_spec::Trial;
use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

use crate::output::tell;

const STEPS: u64 = 10_000;
const BETWEEN_REDRAWS: Duration = Duration::from_millis(100);
/// A log hears of a long trial this often.
const BETWEEN_LINES: Duration = Duration::from_secs(30);

pub(super) struct ProgressDisplay {
    bar: ProgressBar,
    trials: usize,
    state: Mutex<State>,
}

struct State {
    ended: usize,
    /// How far each trial under way has come, by id.
    running: BTreeMap<String, f64>,
    last_shown: Instant,
}

impl ProgressDisplay {
    pub fn new(trials: usize) -> Self {
        let style = ProgressStyle::with_template("{bar:10} {percent:>3}% {wide_msg}")
            .expect("the template is valid");
        let state = State { ended: 0, running: BTreeMap::new(), last_shown: Instant::now() };
        Self {
            bar: ProgressBar::new(STEPS).with_style(style).with_finish(ProgressFinish::AndClear),
            trials,
            state: Mutex::new(state),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The id is last, where a narrow terminal cuts the line.
    fn show(&self, state: &State, trial: &Trial, figures: &str) -> String {
        let done = (state.ended as f64 + state.running.values().sum::<f64>()) / self.trials as f64;
        let left =
            Duration::try_from_secs_f64(self.bar.elapsed().as_secs_f64() * (1.0 - done) / done);
        let left = left.map(|left| format!("{:#} left, ", HumanDuration(left))).unwrap_or_default();
        let others = match state.running.len() {
            0 | 1 => String::new(),
            count => format!(" and {} more", count - 1),
        };
        let message = format!("{left}{figures} in {}{others}", trial.id);
        self.bar.set_position((done * STEPS as f64) as u64);
        self.bar.set_message(message.clone());
        format!("{:.0}% done, {message}", 100.0 * done)
    }
}

impl Observer for ProgressDisplay {
    fn began(&self, trial: &Trial) {
        let mut state = self.state();
        state.running.insert(trial.id.clone(), 0.0);
        if state.running.len() == 1 {
            self.show(&state, trial, "starting");
        }
    }

    fn progressed(&self, trial: &Trial, progress: &Progress<'_>) {
        let mut state = self.state();
        state.running.insert(trial.id.clone(), progress.done);
        // The figures stay with one trial, or they would flicker between several.
        let is_leading = state.running.values().all(|done| *done <= progress.done);
        let pause = if self.bar.is_hidden() { BETWEEN_LINES } else { BETWEEN_REDRAWS };
        if !is_leading || state.last_shown.elapsed() < pause {
            return;
        }
        state.last_shown = Instant::now();
        let figures = progress.collector.recent().map_or("warming up".to_owned(), |point| {
            let rate = point.requests as f64 / point.length_s;
            figures(rate, point.latency_ms.p99, point.hit_ratio)
        });
        let line = self.show(&state, trial, &figures);
        if self.bar.is_hidden() {
            tell(line);
        }
    }

    fn ended(&self, trial: &Trial, summary: &TrialSummary) {
        let mut state = self.state();
        state.running.remove(&trial.id);
        state.ended += 1;
        if self.bar.is_hidden() {
            state.last_shown = Instant::now();
            let mut outcome = summary.verdict().to_owned();
            if summary.is_complete() {
                let rate = summary.requests as f64 / summary.duration_s;
                outcome +=
                    &format!(", {}", figures(rate, summary.latency_ms.p99, summary.hit_ratio));
            }
            tell(format!("trial {} of {}, {}: {outcome}", state.ended, self.trials, trial.id));
        }
    }
}

fn figures(requests_per_s: f64, p99_ms: f64, hit_ratio: f64) -> String {
    format!("{requests_per_s:.0} req/s, p99 {p99_ms:.1} ms, hit ratio {hit_ratio:.2}")
}
