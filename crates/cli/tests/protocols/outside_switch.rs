//! Protocols for switches that know only the library's public items.

use std::collections::BTreeMap;
use std::rc::Rc;

use cachebed::{
    Context, Definition, Fetched, NodeId, Protocol, Registry, Request, Survey, Switch, async_trait,
};
use cachebed_controller::{Interrupt, Prepared, RuntimeKind, ShaperChoice, run_trial};
use cachebed_metrics::TrialSummary;
use cachebed_spec::Experiment;

use crate::CAMPUS;

/// It holds the last proxy of the node's group.
struct Last<const FORWARDS_ITSELF: bool>(Option<NodeId>);

impl<const FORWARDS_ITSELF: bool> Definition for Last<FORWARDS_ITSELF>
where
    Self: Protocol,
{
    const NAME: &str = "last";
    const ABOUT: &str = "Switches use one proxy";
    const USES_SWITCHES: bool = true;

    type Options = BTreeMap<String, String>;
    type Briefing = Option<NodeId>;

    fn brief(_: &Self::Options, survey: &Survey, node: NodeId) -> Option<NodeId> {
        survey.group(node).pop()
    }

    fn new(proxy: Option<NodeId>, _: &Rc<Context>) -> Self {
        Self(proxy)
    }
}

impl Protocol for Last<false> {}

#[async_trait(?Send)]
impl Protocol for Last<true> {
    async fn switch_forward(&self, switch: &Rc<Switch>, request: Request, _: NodeId) -> Fetched {
        switch.fetch_from_proxy(self.0.unwrap(), request).await
    }
}

fn simulate<P: Definition>(settings: &[&str]) -> TrialSummary {
    let settings: Vec<_> =
        ["protocol=last"].iter().chain(settings).map(ToString::to_string).collect();
    let experiment = Experiment::parse("campus.yaml".as_ref(), CAMPUS, &settings).unwrap();
    let prepared = Prepared::new(experiment, &Registry::built_in().with::<P>()).unwrap();
    let trial = prepared.experiment.trials().next().unwrap();
    let simulator = RuntimeKind::Sim.create(ShaperChoice::Auto);
    let summary =
        run_trial(&prepared, &trial, &*simulator, &(), &Interrupt::new()).unwrap().summary;
    assert!(summary.errors == 0 && summary.counters[Switch::REQUESTS] > 100);
    summary
}

#[test]
fn the_hook_says_where_a_switch_forwards() {
    assert_eq!(simulate::<Last<true>>(&[]).cache_load.peak_to_mean, 4.0, "one of four had all");
}

#[test]
fn by_default_a_switch_uses_its_own_proxy_and_failing_that_the_origin() {
    let through_cache2 = "nodes.gate.via=cache2";
    let killing = |cache| format!("events=[{{ at: 0s, node: {cache}, action: kill }}]");
    let hits = |cache| simulate::<Last<false>>(&[through_cache2, &killing(cache)]).served.local;
    assert!(hits("cache1") > 2 * hits("cache2"));
}
