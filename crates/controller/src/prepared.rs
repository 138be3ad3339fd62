//! The checks that need more than the file: protocols' options, traces and `expect` lines.

use std::collections::BTreeSet;
use std::sync::Arc;

use cachebed_metrics::{Collector, TrialSummary, Window};
use cachebed_protocols::{Briefer, Registry, Switch};
use cachebed_spec::{Change, Error, Experiment, Finding, Node, Plan};
use cachebed_units::Span;
use cachebed_workload::Workload;

/// An experiment in which nothing more can be found wrong without running it.
pub struct Prepared {
    pub experiment: Experiment,
    pub registry: Registry,
    /// In the order of [`Experiment::variants`].
    pub variants: Vec<PreparedVariant>,
    /// The own counters of every protocol in the sweep, so that all trials have the same figures.
    pub(crate) counters: BTreeSet<&'static str>,
}

pub struct PreparedVariant {
    pub plan: Arc<Plan>,
    pub protocol: &'static str,
    pub workload: Option<Workload>,
}

impl Prepared {
    pub fn new(experiment: Experiment, registry: &Registry) -> Result<Self, Error> {
        let names: Vec<_> = registry.all().iter().map(|protocol| protocol.name).collect();
        let (mut variants, mut counters) = (Vec::new(), BTreeSet::new());
        for plan in experiment.variants.iter().map(|variant| variant.plan.clone()) {
            let briefer = Briefer::new(registry, &plan)?;
            let (protocol, plan) = (briefer.protocol, with_switches(plan, &briefer));
            counters.extend(protocol.counters);
            plan.expect.iter().try_for_each(|line| line.check_word("protocol", &names))?;
            counters.extend(briefer.uses_switches().then_some(Switch::REQUESTS));
            if plan.time_scale != 1.0
                && plan.network.nodes().any(|(_, node)| {
                    node.program().is_some() && (node.is_proxy() || node.is_origin())
                })
            {
                return Err(plan.error_at(
                    "time_scale",
                    "an outside proxy or origin keeps real time, so this must be 1",
                ));
            }
            let workload = plan.workload.as_ref().map(|_| Workload::prepare(&plan)).transpose()?;
            variants.push(PreparedVariant { plan, protocol: protocol.name, workload });
        }
        let prepared = Self { experiment, registry: registry.clone(), variants, counters };
        let mut blank =
            Collector::new(Window::new(Span::ZERO, Span::from_secs(1), 1.0), 0).summary();
        prepared.complete_counters(&mut blank);
        (0..prepared.variants.len())
            .try_for_each(|variant| prepared.judge(variant, &blank).map(drop))?;
        Ok(prepared)
    }

    /// How each of a variant's `expect` lines fares in one of its trials.
    pub fn judge(&self, variant: usize, trial: &TrialSummary) -> Result<Vec<Finding>, Error> {
        let figures = serde_json::to_value(trial).map_err(Error::new)?;
        self.variants[variant].plan.expect.iter().map(|line| line.judge(&figures)).collect()
    }

    /// What the user should know before the run, each thing once.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        for PreparedVariant { plan, workload, .. } in &self.variants {
            notes.extend(plan.notes.iter().cloned());
            if let Some(workload) = workload {
                notes.extend(workload.notes());
                let too_late =
                    plan.events.iter().filter(|event| event.at.elapsed() >= workload.length());
                notes.extend(too_late.map(|event| {
                    format!(
                        "the event `{}` is after the trial's end, and will not happen",
                        event.label
                    )
                }));
            }
        }
        let mut seen = BTreeSet::new();
        notes.retain(|note| seen.insert(note.clone()));
        notes
    }

    pub(crate) fn complete_counters(&self, summary: &mut TrialSummary) {
        for name in &self.counters {
            summary.counters.entry((*name).to_owned()).or_default();
        }
    }
}

/// The plan with the switches that its protocol runs. The others have no process for an event to act on.
fn with_switches(plan: Arc<Plan>, briefer: &Briefer) -> Arc<Plan> {
    let (network, survey) = (&briefer.survey.network, &briefer.survey);
    if !briefer.uses_switches() && network.nodes().all(|(id, _)| network.switch(id).is_none()) {
        return plan;
    }
    let (mut plan, protocol) = (Arc::unwrap_or_clone(plan), briefer.protocol.name);
    plan.network = network.clone();
    for event in &mut plan.events {
        if let Change::Nodes(nodes, _) = &mut event.change
            && let Some(idle) = nodes.extract_if(.., |node| !network.has_process(*node)).last()
        {
            let (name, label) = (&network.node(idle).name, &event.label);
            plan.notes.push(format!(
                "under {protocol}, `{name}` only routes, and `{label}` does nothing to it"
            ));
        }
    }
    let (clients, origins) = (network.select(Node::is_client), network.select(Node::is_origin));
    let mut pairs =
        clients.iter().flat_map(|client| origins.iter().map(|origin| [*client, *origin]));
    if briefer.uses_switches()
        && let Some(pair) =
            pairs.find(|[client, origin]| survey.switch_between(*client, *origin).is_none())
    {
        let [client, origin] = pair.map(|node| &network.node(node).name);
        plan.notes.push(format!("no switch lies between `{client}` and `{origin}`, so under {protocol} such a client picks a cache itself"));
    }
    Arc::new(plan)
}
