//! Scheduled changes.

use cachebed_spec::Change;
use cachebed_units::Span;

use crate::{SITES, parse};

#[test]
fn events_build_on_each_other_in_order_of_time() {
    let events = "events: [{ at: 2s, link: backbone, action: cut }, { at: 1s, link: backbone, set: { delay: 1s } }]";
    let experiment = parse(&format!("{SITES}{events}"), &[]).unwrap();
    let Change::Links(links) = &experiment.variants[0].plan.events[1].change else { panic!() };
    assert_eq!((links[0].1[0].cut, links[0].1[0].delay), (true, Span::from_secs(1)));
}
