//! The memory of an idle node, and of the controller as a run goes on.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::time::Duration;

use cachebed_testkit::{Desk, Figures, Process, Running};
use cachebed_units::mix;

use crate::http::{CACHES, process_with};
use crate::labs::star;
use crate::table::Table;

const SITES: &str = "
nodes:
  web:   { role: origin }
  core:  { role: router }
  cache: { role: proxy, count: 4, capacity: 16MiB }
  users: { role: client, count: 4 }
links:
  backbone: { between: [web, core], delay: 40ms, jitter: 5ms }
  uplink:   { between: [cache, core], delay: 5ms }
  access:   { between: [users, cache] }
";
/// Allows for the allocator, which does not give back all that is freed.
const MOST_GROWTH: f64 = 1.1;

fn megabytes(process: Process, file: &str, key: &str) -> f64 {
    process.number(file, key).unwrap_or(0) as f64 * 1024.0 / 1e6
}

/// Nodes share their program's pages, so their PSS depends on how many there are.
pub fn idle_node(desk: &Desk, table: &mut Table) {
    let lab = desk.up(CACHES, &[]);
    table.note("Squid, idle, PSS in MB", megabytes(process_with("-N"), "smaps_rollup", "Pss"));
    drop(lab);
    for proxies in [10, 250] {
        let _lab = desk.up(&star(proxies, "router"), &[]);
        let node = process_with("cache1");
        std::thread::sleep(Duration::from_secs(1));
        let turns = || node.number("status", "voluntary_ctxt_switches").unwrap();
        let before = turns();
        std::thread::sleep(Duration::from_secs(3));
        let pss = megabytes(node, "smaps_rollup", "Pss");
        table.at_most(&format!("one of {proxies} idle proxies, PSS in MB"), pss, 2.0);
        table.at_most("  threads", node.number("status", "Threads").unwrap() as f64, 1.0);
        table.at_most("  wake-ups in 3 s", (turns() - before) as f64, 0.0);
    }
}

/// The peak memory of `process` in MB, read every tenth of a second until it ends.
fn peaks_of(process: Process) -> Vec<f64> {
    let peak = || {
        std::thread::sleep(Duration::from_millis(100));
        Some(process.peak_memory() as f64 / 1e6).filter(|peak| *peak > 0.0)
    };
    std::iter::from_fn(peak).collect()
}

fn finish(running: Running, what: &str, table: &mut Table) {
    let (outcome, results) = running.finish();
    outcome.exits(0);
    let trial = results.trial(0);
    table.note(&format!("{what}, requests"), trial.figure("requests"));
    table.at_most("  errors", trial.figure("errors"), 0.0);
}

pub fn soak(desk: &Desk, table: &mut Table) {
    let workload =
        "workload: { kind: zipf, objects: 100000, size: 8KiB, rate: 500/s, duration: 10min }";
    let running = desk.start(&format!("{SITES}{workload}"), &[]);
    let (controller, keeper) = (running.process(), running.node("web").parent());
    let [controller, keeper] = std::thread::scope(|scope| {
        let watchers = [controller, keeper].map(|process| scope.spawn(move || peaks_of(process)));
        watchers.map(|watcher| watcher.join().unwrap())
    });
    finish(running, "10 minutes of emulation", table);
    for (name, peaks) in [("controller", controller), ("keeper", keeper)] {
        // The last second is left out: it is the writing of the results.
        let (early, late) = (peaks[peaks.len() / 10], peaks[peaks.len() - 20]);
        table.note(&format!("  the {name}'s peak in MB, after 1 minute"), early);
        table.note("  and after 10", late);
        table.at_most("  growth", late / early, MOST_GROWTH);
    }
}

/// Both traces name the same objects, since a replay must remember each object's size.
pub fn replay(desk: &Desk, table: &mut Table) {
    const OBJECTS: u64 = 100_000;
    let [short, long] = [1_000_000, 10_000_000].map(|lines| {
        let mut log = BufWriter::new(File::create(desk.path("access.log")).unwrap());
        for line in 0..lines {
            let (second, millis, user) = (1_000_000_000 + line / 1000, line % 1000, line % 200);
            let object = (mix(line) % OBJECTS).pow(3) / OBJECTS.pow(2);
            writeln!(
                log,
                "{second}.{millis:03} 5 192.0.2.{user} TCP_MISS/200 1000 GET http://example.com/{object} - DIRECT/- text/html"
            )
            .unwrap();
        }
        log.flush().unwrap();
        let experiment = format!("{SITES}workload: {{ kind: trace, file: access.log }}");
        let running = desk.start(&experiment, &["--runtime", "sim"]);
        let peak = *peaks_of(running.process()).last().unwrap();
        finish(running, &format!("a trace of {lines} lines in simulation"), table);
        table.note("  peak memory in MB", peak);
        peak
    });
    table.at_most("  growth", long / short, MOST_GROWTH);
}
