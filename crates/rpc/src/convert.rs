//! Between messages and the types that they carry.

use std::borrow::Cow;
use std::collections::BTreeMap;

use cachebed_metrics::{Interval, Latencies, Window};
use cachebed_units::{ByteSize, NodeId, ObjectId, Span, Time};
use cachebed_workload::{Embedded, Visit, Wanted};

use crate::node;

impl node::Visits {
    pub fn push(&mut self, visit: &Visit) {
        let parts = visit.embedded.iter().map(|part| (part.gap.as_nanos(), true, part.wanted));
        for (time, embedded, wanted) in
            [(visit.at.as_nanos(), false, visit.wanted)].into_iter().chain(parts)
        {
            self.time_ns.push(time);
            self.embedded.push(embedded);
            self.origin.push(wanted.origin.0);
            self.object.push(wanted.object.0);
            self.size.push(wanted.size.0);
            self.cacheable.push(wanted.cacheable);
        }
    }

    pub fn unpack(&self, client: NodeId) -> Vec<Visit> {
        let mut visits: Vec<Visit> = Vec::new();
        for (row, time) in self.time_ns.iter().enumerate() {
            let wanted = Wanted {
                origin: NodeId(self.origin[row]),
                object: ObjectId(self.object[row]),
                size: ByteSize(self.size[row]),
                cacheable: self.cacheable[row],
            };
            match visits.last_mut().filter(|_| self.embedded[row]) {
                Some(page) => page.embedded.push(Embedded { wanted, gap: Span::from_nanos(*time) }),
                None => visits.push(Visit {
                    at: Time::from_nanos(*time),
                    client,
                    wanted,
                    embedded: Vec::new(),
                }),
            }
        }
        visits
    }
}

impl node::Interval {
    pub fn pack(time: Time, interval: &Interval) -> Self {
        let encode = |samples: &Vec<(u64, u64)>| {
            let mut latencies = Latencies::default();
            latencies.extend(samples);
            latencies.encode()
        };
        let named = |values: &[(Cow<'_, str>, u64)]| {
            values.iter().map(|(name, value)| (name.to_string(), *value)).collect()
        };
        Self {
            time_ns: time.as_nanos(),
            histograms: interval
                .samples
                .iter()
                .map(|samples| if samples.is_empty() { Vec::new() } else { encode(samples) })
                .collect(),
            failures: interval.failures.to_vec(),
            bytes_from_caches: interval.bytes_from_caches,
            bytes_from_origins: interval.bytes_from_origins,
            counts: named(&interval.counts),
            levels: named(&interval.levels),
        }
    }

    /// `None` if the message is malformed.
    pub fn unpack(self) -> Option<(Time, Interval)> {
        let decode = |bytes: &Vec<u8>| {
            if bytes.is_empty() {
                Some(Vec::new())
            } else {
                Some(Latencies::decode(bytes)?.samples())
            }
        };
        let named = |values: BTreeMap<String, u64>| {
            values.into_iter().map(|(name, value)| (name.into(), value)).collect()
        };
        let interval = Interval {
            samples: self
                .histograms
                .iter()
                .map(decode)
                .collect::<Option<Vec<_>>>()?
                .try_into()
                .ok()?,
            failures: self.failures.try_into().ok()?,
            bytes_from_caches: self.bytes_from_caches,
            bytes_from_origins: self.bytes_from_origins,
            counts: named(self.counts),
            levels: named(self.levels),
        };
        Some((Time::from_nanos(self.time_ns), interval))
    }
}

impl node::Start {
    pub fn window(&self) -> Window {
        Window {
            start: Time::from_nanos(self.window_start_ns),
            end: Time::from_nanos(self.window_end_ns),
            interval: Span::from_nanos(self.interval_ns),
        }
    }
}

impl From<node::order::Kind> for node::Order {
    fn from(kind: node::order::Kind) -> Self {
        Self { kind: Some(kind) }
    }
}

impl From<node::report::Kind> for node::Report {
    fn from(kind: node::report::Kind) -> Self {
        Self { kind: Some(kind) }
    }
}
