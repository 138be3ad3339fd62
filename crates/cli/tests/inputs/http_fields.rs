//! Fields that only other people's origins send.

use std::rc::Rc;

use cachebed::{
    Context, Definition, NodeId, Origin, Protocol, Registry, Request, Response, Survey, async_trait,
};
use cachebed_sim::Simulation;
use cachebed_spec::Experiment;
use cachebed_workload::Workload;

#[derive(Clone, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
struct AddsField {
    field: String,
    value: String,
}

impl Definition for AddsField {
    const NAME: &str = "adds-field";
    const ABOUT: &str = "Origins add a field to every answer";

    type Options = Self;
    type Briefing = Self;

    fn brief(options: &Self, _: &Survey, _: NodeId) -> Self {
        options.clone()
    }

    fn new(briefing: Self, _: &Rc<Context>) -> Self {
        briefing
    }
}

#[async_trait(?Send)]
impl Protocol for AddsField {
    async fn origin_answer(&self, origin: &Rc<Origin>, request: Request, _: NodeId) -> Response {
        let mut response = origin.serve(request).await;
        response.headers.append(&self.field, &self.value);
        response
    }
}

/// Of five requests for one object, which takes 200 ms to fetch.
fn requests_at_origin(field: &str, value: &str, per_second: f64) -> u64 {
    let text = format!(
        "nodes: {{ user: {{ role: client }}, cache: {{ role: proxy }}, web: {{ role: origin }} }}
links: {{ near: {{ between: [user, cache] }}, far: {{ between: [cache, web], delay: 50ms }} }}
protocol: {{ name: adds-field, field: {field}, value: '{value}' }}
workload: {{ objects: 1, arrivals: constant, rate: {per_second}/s, duration: {}s }}",
        4.5 / per_second
    );
    let plan = Experiment::parse("lab.yaml".as_ref(), &text, &[]).unwrap().variants.remove(0).plan;
    let (registry, workload) = (Registry::built_in().with::<AddsField>(), Workload::prepare(&plan));
    let mut simulation = Simulation::new(&plan, &registry, &workload.unwrap(), plan.seed).unwrap();
    simulation.run().unwrap();
    simulation.collector().summary().origin.requests
}

#[test]
fn a_no_cache_answer_is_not_shared_with_requests_that_waited_for_it() {
    assert_eq!(requests_at_origin("cache-control", "public", 100.0), 1);
    assert_eq!(requests_at_origin("cache-control", "no-cache", 100.0), 5);
}

#[test]
fn an_age_too_large_to_hold_is_stale_and_one_that_is_no_number_is_ignored() {
    assert_eq!(requests_at_origin("age", "99999999999999999999", 1.0), 5);
    assert_eq!(requests_at_origin("age", "old", 1.0), 1);
}
