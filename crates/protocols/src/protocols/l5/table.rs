//! What a switch knows of each cache and origin: section 3.2.2 of the thesis.

use std::collections::BTreeMap;

use cachebed_cache::{BloomFilter, Fingerprint};
use cachebed_units::{ByteSize, NodeId, Span, Time};
use rustc_hash::FxHashMap;

use super::choice::{Candidate, Workload, false_hit_rate};
use super::message::{PART_LENGTH, Part};
use super::{Briefing, Settings};

/// It has a row for each server of the briefing, and never gains one.
pub(super) struct Table {
    settings: Settings,
    caches: Vec<Row>,
    place_of: FxHashMap<NodeId, usize>,
    /// With the stamp of the last report.
    origins: BTreeMap<NodeId, (Time, Workload)>,
}

struct Row {
    cache: NodeId,
    content: Option<Summary>,
    /// A newer filter, and which of its parts have yet to come.
    arriving: Option<(Summary, Vec<bool>)>,
    workload: Workload,
    round_trip: Span,
    /// When the latest query that it has answered was sent.
    answered: Time,
    to_origins: BTreeMap<NodeId, Span>,
}

struct Summary {
    stamp: Time,
    filter: BloomFilter,
    false_hit_rate: f64,
}

/// What came of a part of a filter.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Filed {
    /// Its filter is whole, and the cache should be told.
    Whole,
    NoAnswerDue,
    /// It cannot be part of a filter of the agreed size.
    Misfit,
}

impl Table {
    /// Until a cache has had time to answer, it counts as idle, empty and far.
    pub fn new(briefing: &Briefing, now: Time) -> Self {
        let row = |cache: &NodeId| Row {
            cache: *cache,
            content: None,
            arriving: None,
            workload: Workload::default(),
            round_trip: briefing.settings.timeout,
            answered: now,
            to_origins: BTreeMap::new(),
        };
        Self {
            settings: briefing.settings,
            caches: briefing.caches.iter().map(row).collect(),
            place_of: briefing.caches.iter().copied().zip(0..).collect(),
            origins: briefing.origins.iter().map(|origin| (*origin, Default::default())).collect(),
        }
    }

    /// The caches that have answered in time. The workload of the others is infinite.
    pub fn candidates(&self, key: Fingerprint, origin: NodeId, now: Time) -> Vec<Candidate> {
        let patience = self.settings.query_every + self.settings.timeout;
        let to_origin = |row: &Row| row.to_origins.get(&origin).copied();
        // A cache must not look better for having said less.
        let farthest = self.caches.iter().filter_map(to_origin).max().unwrap_or_default();
        let candidate = |row: &Row| Candidate {
            cache: row.cache,
            claim: row
                .content
                .as_ref()
                .filter(|content| content.filter.contains(key))
                .map(|content| content.false_hit_rate),
            workload: row.workload,
            round_trip: row.round_trip,
            round_trip_to_origin: to_origin(row).unwrap_or(farthest),
        };
        self.caches.iter().filter(|row| now - row.answered < patience).map(candidate).collect()
    }

    pub fn origin_workload(&self, origin: NodeId) -> Workload {
        self.origins.get(&origin).map(|(_, workload)| *workload).unwrap_or_default()
    }

    /// A report that was overtaken by a later one is dropped.
    pub fn note_workload(
        &mut self,
        from: NodeId,
        (stamp, now): (Time, Time),
        workload: Workload,
        to_origins: &[(NodeId, Span)],
    ) {
        if let Some(last) = self.origins.get_mut(&from).filter(|(last, _)| *last <= stamp) {
            *last = (stamp, workload);
        }
        let row = self.place_of.get(&from).map(|place| &mut self.caches[*place]);
        if let Some(row) = row.filter(|row| (row.answered..=now).contains(&stamp)) {
            (row.answered, row.round_trip, row.workload) = (stamp, now - stamp, workload);
            let known = to_origins.iter().filter(|(origin, _)| self.origins.contains_key(origin));
            row.to_origins.extend(known.copied());
        }
    }

    /// The old filter stays in use until the new one is whole, since their hashes may differ.
    pub fn note_part(&mut self, from: NodeId, part: Part<'_>) -> Filed {
        let (length, number) = (self.settings.filter_size.0 as usize, usize::from(part.number));
        let (parts, offset) = (length.div_ceil(PART_LENGTH), number * PART_LENGTH);
        if number >= parts || part.bytes.len() != PART_LENGTH.min(length - offset) {
            return Filed::Misfit;
        }
        let Some(place) = self.place_of.get(&from) else { return Filed::NoAnswerDue };
        let Row { content, arriving, .. } = &mut self.caches[*place];
        if let Some(content) = content.as_ref().filter(|content| content.stamp >= part.stamp) {
            // It is sent again when the acknowledgement was lost.
            let ends_repeat = content.stamp == part.stamp && number + 1 == parts;
            return if ends_repeat { Filed::Whole } else { Filed::NoAnswerDue };
        }
        arriving.take_if(|(summary, _)| summary.stamp < part.stamp);
        let (summary, missing) = arriving.get_or_insert_with(|| {
            let filter = BloomFilter::new(length, part.hashes);
            let false_hit_rate = false_hit_rate(length * 8, part.objects, part.hashes);
            (Summary { stamp: part.stamp, filter, false_hit_rate }, vec![true; parts])
        });
        if summary.stamp == part.stamp {
            summary.filter.bytes_mut()[offset..][..part.bytes.len()].copy_from_slice(part.bytes);
            missing[number] = false;
        }
        let Some((whole, _)) = arriving.take_if(|(_, missing)| !missing.contains(&true)) else {
            return Filed::NoAnswerDue;
        };
        *content = Some(whole);
        Filed::Whole
    }

    /// Of the filters that are in use.
    pub fn size(&self) -> ByteSize {
        let filters = self.caches.iter().filter(|row| row.content.is_some()).count();
        ByteSize(filters as u64 * self.settings.filter_size.0)
    }
}
