//! The outcome of a comparison, in words.

use std::collections::BTreeSet;

use cachebed_metrics::TrialSummary;

use crate::Comparison;
use crate::comparison::{Group, grouped};
use crate::statistics::{Difference, Estimate, Finding};
use crate::text::{DEGRADED_MARK, Unit, counted, flagged, printable};
use crate::variant::Variant;

impl Comparison<'_> {
    /// Which variant did best in each group, and how sure that is.
    pub fn answers(&self) -> Vec<String> {
        let labelled = |group: &Group<'_>| match group.label.as_str() {
            "" => self.answer(group),
            label => format!("With {label}: {}", self.answer(group)),
        };
        self.groups.iter().map(labelled).collect()
    }

    /// What to know before trusting the answers.
    pub fn caveats(&self) -> Vec<String> {
        let trials = || self.collection.trials.iter().map(|trial| &trial.summary);
        let mut caveats = Vec::new();
        let complete = trials().filter(|trial| trial.is_complete()).count();
        if complete > 0 && !self.has_repeats() {
            caveats.push(
                "One repeat gives no intervals, so any difference may be noise. \
                 Set `repeats` to 3 or more."
                    .to_owned(),
            );
        }
        let degraded: usize = self.variants().map(Variant::degraded).sum();
        if degraded > 0 {
            caveats.push(format!(
                "{DEGRADED_MARK} marks what rests on a degraded trial ({degraded} of {complete}): \
                 its load or timing was not as planned."
            ));
        }
        if complete < trials().count() {
            let unfinished = counted(trials().count() - complete, "trial");
            caveats.push(format!("The figures leave out {unfinished} that did not finish."));
        }
        let mixed = |what: &str, read: fn(&TrialSummary) -> &String| {
            let found: BTreeSet<_> =
                self.variants().flat_map(Variant::summaries).map(read).collect();
            let found: Vec<_> = found.into_iter().map(|text| printable(text)).collect();
            (found.len() > 1).then(|| format!("The trials differ in {what}: {}.", found.join(", ")))
        };
        caveats.extend(mixed("shaper", |trial| &trial.shaper));
        caveats.extend(mixed("kernel", |trial| &trial.machine.kernel));
        caveats.extend(mixed("cachebed's version", |trial| &trial.machine.version));
        caveats
    }

    /// Who won how many groups, where there are several.
    pub(crate) fn tally(&self) -> Option<String> {
        let winners = self.groups.iter().filter_map(|group| {
            let [best, second, ..] = group.ranked(&self.deciding)[..] else { return None };
            let lead = best.difference_from(second, &self.deciding.path)?;
            self.is_lead(lead).then(|| (best, best.is_degraded() || second.is_degraded()))
        });
        let wins = grouped(winners, |(winner, _)| self.name_of(winner));
        let (name, won) = wins.iter().rev().max_by_key(|(_, won)| won.len())?;
        (self.groups.len() > 1).then(|| {
            format!(
                "{} has the {}, beyond the noise, in {} of {} settings.",
                flagged(*name, won.iter().any(|(_, is_degraded)| *is_degraded)),
                self.superlative(),
                won.len(),
                self.groups.len()
            )
        })
    }

    pub(crate) fn answer(&self, group: &Group<'_>) -> String {
        let (metric, ranked) = (&self.deciding, group.ranked(&self.deciding));
        let best = ranked.first().and_then(|best| Some((*best, best.estimate(&metric.path)?)));
        let Some((best, estimate)) = best else {
            return format!("No complete trial measured the {}.", metric.title);
        };
        let (name, value) = (self.subject(best), metric.unit.estimate(estimate));
        let mut sentences = Vec::new();
        if let Some(second) = ranked.get(1) {
            let lead = best.difference_from(second, &metric.path).map(Difference::finding);
            let doubt = match lead {
                Some(Finding::WithinNoise | Finding::Same) => "There is no clear winner. ",
                _ => "",
            };
            sentences.push(format!("{doubt}{name} has the {}, {value}.", self.superlative()));
            let mut clauses = Vec::new();
            if !group.is_baseline(second) {
                clauses.extend(self.against(best, second, "the next best"));
            }
            if !group.is_baseline(best) {
                clauses.extend(self.against(best, group.baseline(), "the baseline"));
            }
            if !clauses.is_empty() {
                sentences.push(format!("That is {}.", clauses.join(", and ")));
            }
        } else {
            sentences.push(format!("{name}: {} {value}.", metric.title));
        }
        let (errors, requests) = (best.summaries())
            .fold((0.0, 0.0), |(e, r), trial| (e + trial.errors as f64, r + trial.requests as f64));
        if errors > 0.0 {
            let share = Unit::Percent.value(100.0 * errors / requests);
            sentences.push(format!("But {share} of its requests failed, and have no latency."));
        }
        sentences.join(" ")
    }

    fn against(&self, best: &Variant<'_>, other: &Variant<'_>, role: &str) -> Option<String> {
        let difference = best.difference_from(other, &self.deciding.path)?;
        let (other, change) = (self.flagged_name_of(other), difference.absolute);
        let size = |estimate: Estimate| Estimate { mean: estimate.mean.abs(), ..estimate };
        let mut amount = self.deciding.unit.estimate(size(change));
        if let Some(percent) = difference.percent() {
            amount += &format!(" ({})", Unit::Percent.value(percent.mean.abs()));
        }
        let side = if change.mean < 0.0 { "below" } else { "above" };
        Some(match difference.finding() {
            Finding::WithinNoise => {
                format!(
                    "within the noise of {other}, {role} ({})",
                    self.deciding.unit.change(change)
                )
            }
            _ if change.mean == 0.0 => format!("the same as {other}, {role}"),
            Finding::Untested if self.has_repeats() => {
                format!("{amount} {side} {other}, {role}, in their one shared repeat")
            }
            _ => format!("{amount} {side} {other}, {role}"),
        })
    }

    fn has_repeats(&self) -> bool {
        self.variants().any(|variant| variant.samples.len() > 1)
    }

    fn is_lead(&self, difference: Difference) -> bool {
        let is_high = self.deciding.is_best_when_high();
        difference.finding() == if is_high { Finding::Higher } else { Finding::Lower }
    }

    fn superlative(&self) -> String {
        let end = if self.deciding.is_best_when_high() { "highest" } else { "lowest" };
        format!("{end} {}", self.deciding.title)
    }

    /// A protocol's name speaks for itself, but `10ms` does not.
    fn subject(&self, variant: &Variant<'_>) -> String {
        match self.axes[self.compared].path.as_str() {
            "protocol" | "protocol.name" | "results" => self.flagged_name_of(variant),
            path => format!("{path} = {}", self.flagged_name_of(variant)),
        }
    }
}
