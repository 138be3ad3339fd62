//! A progress bar on a terminal, and plain lines elsewhere.

use std::sync::atomic::{AtomicU64, Ordering};

use cachebed_controller::{Observer, Prepared, Progress};
use cachebed_metrics::TrialSummary;
use cachebed_spec::Trial;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const STEPS_IN_TRIAL: u64 = 1000;

pub(super) struct ProgressDisplay {
    bar: ProgressBar,
    trials: u64,
    ended: AtomicU64,
}

impl ProgressDisplay {
    pub fn new(prepared: &Prepared) -> Self {
        let trials = prepared.experiment.trials().count() as u64;
        let style = ProgressStyle::with_template("{bar:24} {percent:>3}% {prefix} {wide_msg}")
            .expect("the template is valid");
        Self {
            bar: ProgressBar::new(trials * STEPS_IN_TRIAL)
                .with_style(style)
                .with_finish(ProgressFinish::AndClear),
            trials,
            ended: 0.into(),
        }
    }
}

impl Observer for ProgressDisplay {
    fn began(&self, trial: &Trial) {
        self.bar.set_prefix(trial.id.clone());
        self.bar.set_message("starting");
    }

    fn progressed(&self, _: &Trial, progress: &Progress<'_>) {
        let summary = progress.collector.summary();
        self.bar.set_position(
            self.ended.load(Ordering::Relaxed) * STEPS_IN_TRIAL
                + (progress.done * STEPS_IN_TRIAL as f64) as u64,
        );
        self.bar.set_message(format!(
            "{} requests, hit ratio {:.2}",
            summary.requests, summary.hit_ratio
        ));
    }

    fn ended(&self, trial: &Trial, summary: &TrialSummary) {
        let number = self.ended.fetch_add(1, Ordering::Relaxed) + 1;
        if self.bar.is_hidden() {
            eprintln!(
                "trial {number} of {}, {}: {}",
                self.trials,
                trial.id,
                super::table::verdict(summary)
            );
        }
    }
}
