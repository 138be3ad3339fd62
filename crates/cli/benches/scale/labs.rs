//! Bringing large labs up and down.

use std::time::{Duration, Instant};

use cachebed_testkit::{Desk, Figures, LARGE_LAB};

use crate::table::Table;
use crate::{in_turns, shell};

/// Each proxy on a shaped link to one hub, which has this `role`.
pub fn star(proxies: usize, role: &str) -> String {
    format!(
        "nodes: {{ hub: {{ role: {role} }}, cache: {{ role: proxy, count: {proxies} }} }}\n\
         links: {{ spoke: {{ between: [cache, hub], delay: 5ms, rate: 100Mbit }} }}"
    )
}

/// The seconds that `work` takes. The kernel frees namespaces in the background, so it is then
/// given time to, which must not be taken from whatever is measured next.
fn seconds(work: impl FnOnce()) -> f64 {
    let began = Instant::now();
    work();
    let taken = began.elapsed();
    std::thread::sleep(taken.clamp(Duration::from_secs(1), Duration::from_secs(4)));
    taken.as_secs_f64()
}

fn up_and_down(desk: &Desk, experiment: &str) -> f64 {
    seconds(|| drop(desk.up(experiment, &[])))
}

pub fn against_mininet(desk: &Desk, table: &mut Table) {
    // Mininet would raise the machine's own limits, and only warns if it cannot.
    const MININET: &str = "unshare --mount sh -ec 'mount --bind -o ro /proc/sys /proc/sys; \
        mn --topo single,250 --switch lxbr --controller none --test none'";
    let mininet = seconds(|| drop(shell(&desk.path(""), MININET)));
    let [lan, router] = in_turns(["lan", "router"], |hub| up_and_down(desk, &star(250, hub)));
    table.note("Mininet, 250 hosts on a bridge, up and down in s", mininet);
    table.note("250 proxies on a LAN, up and down in s", lan);
    table.at_least("  times faster", mininet / lan, 10.0);
    table.note("250 proxies around a router, up and down in s", router);
    table.at_least("  times faster", mininet / router, 10.0);
}

pub fn growth(desk: &Desk, table: &mut Table) {
    for hub in ["router", "lan"] {
        // A Linux bridge has 1,023 ports at most.
        let sizes: &[usize] = if hub == "lan" { &[1000] } else { &[1000, 2000] };
        let [small] = in_turns([250], |proxies| up_and_down(desk, &star(*proxies, hub)));
        table.note(&format!("250 proxies on one {hub}, up and down in s"), small);
        for proxies in sizes {
            let taken = up_and_down(desk, &star(*proxies, hub));
            let what = format!("{proxies} proxies on one {hub}, up and down in s");
            match proxies {
                1000 => table.at_most(&what, taken, 10.0),
                _ => table.note(&what, taken),
            }
            let growth = (taken / *proxies as f64) / (small / 250.0);
            table.at_most("  time per node, against 250", growth, 1.5);
        }
    }
}

pub fn large_workload(desk: &Desk, table: &mut Table) {
    let trial = desk.run(LARGE_LAB, &[]).trial(0);
    table.note("1,000 clients and 1,000 proxies, requests", trial.figure("requests"));
    table.at_most("  errors", trial.figure("errors"), 0.0);
    let reasons = trial["fidelity"]["reasons"].as_array().unwrap();
    table.note("  reasons for a degraded verdict", reasons.len() as f64);
    table.note("  up in s", trial.figure("wall_s.up"));
    table.note("  down in s", trial.figure("wall_s.down"));
}
