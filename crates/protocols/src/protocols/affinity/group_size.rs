//! The size of a group, from the paper's cost model (sections 3 and 8).

use cachebed_cache::Fingerprint;
use rustc_hash::FxHashMap;

use super::options::Options;
use super::partition::Bounds;
use super::report::{Costs, Report};

/// The run of sizes around the cheapest that cost at most `tolerance` more. There must be a report.
pub(super) fn estimate(reports: &[&Report], options: &Options) -> Bounds {
    let costs = miss_costs(reports, options);
    // A group of one is no collaboration.
    let sizes = 2.min(reports.len())..=reports.len();
    let best = sizes.clone().min_by(|one, other| costs[*one].total_cmp(&costs[*other]));
    let best = best.expect("there is a report");
    let is_tolerable =
        |size: &usize| costs[*size] <= costs[best] * (1.0 + options.tolerance.fraction());
    Bounds {
        least: (*sizes.start()..best).rev().take_while(is_tolerable).last().unwrap_or(best),
        most: (best..=*sizes.end()).take_while(is_tolerable).last().unwrap_or(best),
    }
}

/// Function 1, in seconds, by group size.
fn miss_costs(reports: &[&Report], options: &Options) -> Vec<f64> {
    let weights: Vec<f64> = reports.iter().map(|report| report.requests().max(1.0)).collect();
    let requests: f64 = weights.iter().sum();
    let mean = |figure: fn(Costs) -> f64| {
        let parts = reports.iter().zip(&weights).map(|(report, w)| figure(report.costs) * w);
        parts.sum::<f64>() / requests
    };
    let misses_per_update = mean(|costs| costs.misses_per_update.into()).max(1.0);
    let locating = mean(|costs| costs.locating.as_secs_f64());
    let remote = mean(|costs| costs.remote.as_secs_f64());
    let server = mean(|costs| costs.server.as_secs_f64());
    let cost = |(size, hits): (u64, f64)| {
        let push = (options.send_cost + options.receive_cost * size).as_secs_f64();
        let omega = hits / requests;
        push / misses_per_update + locating + omega * remote + (1.0 - omega) * server
    };
    (0..).zip(remote_hits(reports)).map(cost).collect()
}

/// By group size, the requests for which another member would have a copy, were a page's readers
/// put together as far as that size allows.
fn remote_hits(reports: &[&Report]) -> impl Iterator<Item = f64> + use<> {
    #[derive(Default)]
    struct Demand {
        readers: usize,
        requests: f64,
        held: f64,
    }
    let mut pages: FxHashMap<Fingerprint, Demand> = FxHashMap::default();
    for entry in reports.iter().flat_map(|report| &report.profile) {
        let demand = pages.entry(entry.page).or_default();
        demand.readers += 1;
        demand.requests += f64::from(entry.requests);
        demand.held += f64::from(entry.held) / f64::from(u8::MAX);
    }
    let mut gains = vec![0.0; reports.len() + 1];
    for Demand { readers, requests: mut unserved, held } in pages.into_values() {
        for gain in gains.iter_mut().take(readers + 1).skip(2) {
            let served = unserved * held / readers as f64;
            (*gain, unserved) = (*gain + served, unserved - served);
        }
    }
    gains.into_iter().scan(0.0, |hits, gain| {
        *hits += gain;
        Some(*hits)
    })
}

#[cfg(test)]
mod tests {
    use cachebed_units::{Share, Span};

    use super::super::report::Frequent;
    use super::*;

    /// Half its requests are for a page that all read, and which it holds a fifth of the time.
    fn report() -> Report {
        let [locating, remote, server] = [2, 20, 220].map(Span::from_millis);
        Report {
            profile: vec![Frequent { page: Fingerprint(1), origin: None, requests: 50, held: 51 }],
            other_requests: 50,
            costs: Costs { misses_per_update: 4, locating, remote, server },
            silent_coordinators: Vec::new(),
        }
    }

    fn options() -> Options {
        let cost = Span::from_millis(1);
        Options { send_cost: cost, receive_cost: cost, ..Options::default() }
    }

    #[test]
    fn the_cost_is_the_papers_function() {
        // With three members, omega is (1 - 0.8^2) / 2 = 0.18.
        let worked_ms = (1.0 + 3.0 * 1.0) / 4.0 + 2.0 + 0.18 * 20.0 + 0.82 * 220.0;
        let cost = miss_costs(&[&report(); 100], &options())[3];
        assert!((cost * 1000.0 - worked_ms).abs() < 1e-6, "{cost}");
    }

    #[test]
    fn the_bounds_lie_where_the_cost_is_a_tolerance_above_its_least() {
        // In ms the cost is 122.25 + m / 4 + 100 x 0.8^(m - 1), and is least at 21, with 128.65.
        let bounds = |options| estimate(&[&report(); 100], &options);
        let exact = Options { tolerance: Share::NONE, ..options() };
        assert_eq!(bounds(exact), Bounds { least: 21, most: 21 });
        assert_eq!(bounds(options()), Bounds { least: 9, most: 77 });
        let dear = Options { receive_cost: Span::from_secs(1), ..options() };
        assert_eq!(bounds(dear), Bounds { least: 2, most: 2 });
    }

    #[test]
    fn a_lone_proxy_is_a_group_of_one() {
        assert_eq!(estimate(&[&report()], &Options::default()), Bounds { least: 1, most: 1 });
    }
}
