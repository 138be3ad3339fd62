//! How the machine's CPUs, and the lab's own threads, have fared.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use cachebed_metrics::CpuLoad;
use cachebed_units::{Span, Time};
use rustix::thread::{CpuSet, sched_getaffinity};
use serde::{Deserialize, Serialize};

/// Totals, of which only differences mean anything.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct CpuTimes {
    clock: Span,
    busy_ticks: u64,
    all_ticks: u64,
    /// The time in which any task of the machine waited for a core.
    pressure: Option<Span>,
    threads: BTreeMap<String, ThreadTimes>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct ThreadTimes {
    running: Span,
    waiting: Span,
    turns: u64,
}

impl CpuTimes {
    pub(crate) fn now() -> Self {
        let (busy_ticks, all_ticks) = ticks();
        Self {
            clock: crate::monotonic() - Time::ZERO,
            busy_ticks,
            all_ticks,
            pressure: pressure(),
            threads: own_threads(),
        }
    }

    pub fn load_since(&self, earlier: &Self, time_scale: f64) -> CpuLoad {
        let share =
            |span: Span| span.as_secs_f64() / (self.clock - earlier.clock).as_secs_f64().max(1e-9);
        let (mut waiting, mut turns, mut busiest) = (Span::ZERO, 0, Span::ZERO);
        for (id, now) in &self.threads {
            let then = earlier.threads.get(id).copied().unwrap_or_default();
            waiting += now.waiting - then.waiting;
            turns += now.turns.saturating_sub(then.turns);
            busiest = busiest.max((now.running - then.running) + (now.waiting - then.waiting));
        }
        CpuLoad {
            busy: self.busy_ticks.saturating_sub(earlier.busy_ticks) as f64
                / self.all_ticks.saturating_sub(earlier.all_ticks).max(1) as f64,
            pressure: self.pressure.zip(earlier.pressure).map(|(now, then)| share(now - then)),
            busiest_process: share(busiest).min(1.0),
            wait_ms: (waiting / turns.max(1)).mul_f64(time_scale).as_millis_f64(),
        }
    }
}

/// The busy and the whole time of the cores that this process may use.
fn ticks() -> (u64, u64) {
    const IDLE_COLUMNS: [usize; 2] = [3, 4];
    // The columns after these count guests' time a second time.
    const COLUMNS: usize = 8;
    let usable = sched_getaffinity(None).ok();
    let (mut busy, mut all) = (0, 0);
    for line in fs::read_to_string("/proc/stat").unwrap_or_default().lines() {
        let mut words = line.split_whitespace();
        let core = words.next().and_then(|name| name.strip_prefix("cpu")?.parse().ok());
        if core.is_some_and(|core| {
            core < CpuSet::MAX_CPU && usable.is_none_or(|usable| usable.is_set(core))
        }) {
            for (column, ticks) in
                words.take(COLUMNS).filter_map(|word| word.parse::<u64>().ok()).enumerate()
            {
                all += ticks;
                busy += if IDLE_COLUMNS.contains(&column) { 0 } else { ticks };
            }
        }
    }
    (busy, all)
}

fn pressure() -> Option<Span> {
    let pressure = fs::read_to_string("/proc/pressure/cpu").ok()?;
    pressure.lines().next()?.split_once("total=")?.1.parse().ok().map(Span::from_micros)
}

/// The keeper's threads and the nodes. Outside programs are left out: their load may be the very
/// thing that is being measured.
fn own_threads() -> BTreeMap<String, ThreadTimes> {
    let listing =
        |folder| fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let is_ours = |process: &Path| {
        fs::read_to_string(process.join("comm")).is_ok_and(|name| name == "cachebed\n")
    };
    let threads =
        listing("/proc").filter(|process| is_ours(process)).chain(listing("/proc/self/task"));
    let times = threads.filter_map(|thread| {
        let id = thread.file_name()?.to_str().filter(|id| id.parse::<u32>().is_ok())?.to_owned();
        let text = fs::read_to_string(thread.join("schedstat")).ok()?;
        let mut numbers = text.split_whitespace().map_while(|word| word.parse().ok());
        let (running, waiting, turns) =
            (Span::from_nanos(numbers.next()?), Span::from_nanos(numbers.next()?), numbers.next()?);
        Some((id, ThreadTimes { running, waiting, turns }))
    });
    times.collect()
}
