//! A trace made ready for one plan.

mod memo;
mod visits;

use std::sync::Arc;

use cachebed_spec::workload::{ClientMapping, Pace, TraceReplay, WorkloadSpec};
use cachebed_spec::{Error, Plan};
use cachebed_units::{Seed, Span};

use super::mapping::Mapping;
use super::order::SORTING_WINDOW;
use super::scan::Trace;
use super::window::Extent;
use memo::Scanned;
use visits::Visits;

/// Puts the last request of a replay at recorded time inside the trial.
const MARGIN: Span = Span::from_millis(1);
const LONG_REPLAY: Span = Span::from_secs(3600);

pub(crate) struct Replay {
    scanned: Arc<Scanned>,
    options: TraceReplay,
    mapping: Mapping,
    extent: Extent,
    length: Span,
    notes: Vec<String>,
}

impl Replay {
    pub fn prepare(plan: &Plan, spec: &WorkloadSpec, options: &TraceReplay) -> Result<Self, Error> {
        let at_file = |error| plan.resolved.nearest("workload.file").claim(error);
        let scanned = Scanned::of(&options.files, &options.reading).map_err(at_file)?;
        let trace = &scanned.trace;
        check_needs(plan, trace, options)?;
        let extent = scanned.extent(options.window).map_err(at_file)?;
        if extent.requests == 0 {
            let (start, end) = trace.times().unwrap_or_default();
            let cause =
                format!("no request lies in this window; the trace spans {}", end.since(start));
            return Err(plan.error_at("workload.from", cause));
        }

        let mapping = Mapping::new(trace, options);
        let mut notes = [trace.notes(), mapping.notes(trace)].concat();
        let misplaced = format!(
            "{} requests are more than {SORTING_WINDOW} lines out of order",
            extent.misplaced
        );
        let natural = match options.pace {
            Pace::Retimed { rate, .. } => {
                Span::from_secs_f64(extent.requests as f64 / rate.per_sec())
            }
            Pace::Recorded { .. } if extent.misplaced > extent.requests / 100 => {
                let cause =
                    format!("{misplaced}; sort the trace by time, or re-time it with `rate`");
                return Err(plan.error_at("workload.file", cause));
            }
            Pace::Recorded { speed } => extent.span.mul_f64(1.0 / speed) + MARGIN,
        };
        notes.extend((extent.misplaced > 0).then(|| format!("{misplaced}, and are replayed late")));

        let lasts = format!("the replay lasts {:.3}s", natural.as_secs_f64());
        if spec.warmup >= natural {
            return Err(
                plan.error_at("workload.warmup", format!("{lasts}, so nothing would be measured"))
            );
        }
        let length = spec.duration.map_or(natural, |duration| spec.warmup + duration);
        if length > natural + MARGIN {
            notes.push(format!("{lasts}, so the rest of the trial's {length} is idle"));
        } else if spec.duration.is_none() && length.mul_f64(1.0 / plan.time_scale) > LONG_REPLAY {
            notes.push(format!("{lasts}; `speed`, `rate`, `max_gap` or `limit` would shorten it"));
        }
        Ok(Self { scanned, options: options.clone(), mapping, extent, length, notes })
    }

    pub fn length(&self) -> Span {
        self.length
    }

    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    pub fn sha256(&self) -> &str {
        &self.scanned.sha256
    }

    pub fn visits(self: Arc<Self>, seed: Seed) -> Visits {
        Visits::new(self, seed)
    }
}

/// Refuses options that need what the trace does not have.
fn check_needs(plan: &Plan, trace: &Trace, options: &TraceReplay) -> Result<(), Error> {
    let refuse = |key: &str, cause: &str| Err(plan.error_at(&format!("workload.{key}"), cause));
    if trace.requests() == 0 {
        return refuse("file", "the trace has no GET requests with status 200, 203, 206 or 304");
    }
    let with_requests = || trace.files.iter().filter(|file| file.tally.requests > 0);
    if let Some(file) = with_requests().find(|file| file.times.is_none()) {
        let no_times = format!("{} has no times", file.path.display());
        let window = options.window;
        if window.from.is_some() || window.to.is_some() || options.pages.is_some() {
            return refuse("file", &format!("{no_times}, which `from`, `to` and `pages` need"));
        } else if matches!(options.pace, Pace::Recorded { .. }) {
            return refuse("file", &format!("{no_times}; give a `rate`, or name them in `fields`"));
        }
    }
    let by_name = matches!(options.clients, Some(ClientMapping::Hash | ClientMapping::Subnet));
    if trace.named_clients() == 0 && (by_name || options.pages.is_some()) {
        return refuse(if by_name { "clients" } else { "pages" }, "the trace names no clients");
    }
    Ok(())
}
