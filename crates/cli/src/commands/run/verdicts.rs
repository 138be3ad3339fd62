//! What went wrong in a run: failed trials, degraded trials and `expect` lines.

use anyhow::Result;
use cachebed_controller::Prepared;
use cachebed_metrics::{Status, Summary, TrialSummary, Verdict};
use cachebed_spec::Finding;

use crate::exit::Exit;

/// Each trial, with how its `expect` lines fared. Those of an unfinished trial are not judged.
pub(super) struct Verdicts<'a>(pub Vec<(&'a TrialSummary, Vec<Finding>)>);

impl<'a> Verdicts<'a> {
    pub fn of(prepared: &Prepared, summary: &'a Summary) -> Result<Self> {
        let variants: std::collections::HashMap<_, _> =
            prepared.experiment.trials().map(|trial| (trial.id, trial.variant)).collect();
        let judged = summary.trials.iter().map(|trial| match variants.get(&trial.id) {
            Some(variant) if trial.is_complete() => Ok((trial, prepared.judge(*variant, trial)?)),
            _ => Ok((trial, Vec::new())),
        });
        judged.collect::<Result<_>>().map(Self)
    }

    pub fn exit(&self) -> Exit {
        if self.0.iter().any(|(trial, _)| trial.status == Status::Failed) {
            Exit::MACHINE_FAILED
        } else if self.0.iter().flat_map(|(_, findings)| findings).any(|finding| !finding.holds) {
            Exit::EXPECTATION_FAILED
        } else {
            Exit::DONE
        }
    }

    pub fn complaints(&self) -> Vec<String> {
        let mut complaints = Vec::new();
        for (trial, findings) in &self.0 {
            let id = &trial.id;
            complaints
                .extend(degradation(trial).map(|why| format!("warning: trial {id} is {why}")));
            if trial.errors > 0 {
                let kinds = trial
                    .errors_by_kind
                    .iter()
                    .filter(|(_, count)| **count > 0)
                    .map(|(kind, count)| format!("{count} {kind}"));
                complaints.push(format!(
                    "note: errors in trial {id}: {}",
                    kinds.collect::<Vec<_>>().join(", ")
                ));
            }
            complaints.extend(
                trial.failure.iter().map(|cause| format!("error: trial {id} failed: {cause}")),
            );
            let broken = findings.iter().filter(|finding| !finding.holds);
            complaints.extend(broken.map(|finding| {
                format!("expect failed in trial {id}: {}, but {}", finding.line, value_of(finding))
            }));
        }
        complaints
    }
}

pub(super) fn value_of(finding: &Finding) -> String {
    format!("{} is {}", finding.figure, finding.actual)
}

pub(super) fn degradation(trial: &TrialSummary) -> Option<String> {
    let fidelity = &trial.fidelity;
    (fidelity.verdict == Verdict::Degraded).then(|| {
        format!(
            "degraded: {}. Advice: {}.",
            fidelity.reasons.join("; "),
            fidelity.advice.join("; ")
        )
    })
}
