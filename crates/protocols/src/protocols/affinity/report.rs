//! What a proxy tells the central site.
//!
//! On the wire: the other requests, the four costs and the number of silent coordinators (4 bytes
//! each), those coordinators (4 each), and then the pages (15 each). All are big-endian.

use bytes::{Buf, BufMut, Bytes};
use cachebed_cache::Fingerprint;
use cachebed_units::{NodeId, Span};
use rustc_hash::FxHashSet;

use super::options::LONGEST_LOG;

pub(super) const ENTRY_LENGTH: usize = 15;
const NO_ORIGIN: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Frequent {
    pub page: Fingerprint,
    /// Its server, if that can be a coordinator.
    pub origin: Option<NodeId>,
    pub requests: u16,
    /// For how much of the last period the proxy had a copy, in 255ths.
    pub held: u8,
}

/// A proxy's own figures for the cost model.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Costs {
    pub misses_per_update: u32,
    pub locating: Span,
    pub remote: Span,
    pub server: Span,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Report {
    pub profile: Vec<Frequent>,
    /// For pages that are not in the profile.
    pub other_requests: u32,
    pub costs: Costs,
    pub silent_coordinators: Vec<NodeId>,
}

impl Report {
    pub fn requests(&self) -> f64 {
        let frequent: f64 = self.profile.iter().map(|entry| f64::from(entry.requests)).sum();
        frequent + f64::from(self.other_requests)
    }

    pub fn encode(&self) -> Bytes {
        let mut body = Vec::new();
        body.put_u32(self.other_requests);
        body.put_u32(self.costs.misses_per_update);
        for cost in [self.costs.locating, self.costs.remote, self.costs.server] {
            body.put_u32(cost.as_micros().try_into().unwrap_or(u32::MAX));
        }
        body.put_u32(self.silent_coordinators.len() as u32);
        self.silent_coordinators.iter().for_each(|node| body.put_u32(node.0));
        for entry in &self.profile {
            body.put_u64(entry.page.0);
            body.put_u32(entry.origin.map_or(NO_ORIGIN, |origin| origin.0));
            body.put_u16(entry.requests);
            body.put_u8(entry.held);
        }
        body.into()
    }

    pub fn decode(mut body: &[u8]) -> Option<Self> {
        let mut word = || body.try_get_u32().ok();
        let (other_requests, misses_per_update) = (word()?, word()?);
        let [locating, remote, server] =
            [word()?, word()?, word()?].map(|micros| Span::from_micros(micros.into()));
        let silent_coordinators =
            (0..word()?).map(|_| word().map(NodeId)).collect::<Option<_>>()?;
        let (entries, []) = body.as_chunks::<ENTRY_LENGTH>() else { return None };
        let entry = |mut entry: &[u8]| Frequent {
            page: Fingerprint(entry.get_u64()),
            origin: Some(NodeId(entry.get_u32())).filter(|origin| origin.0 != NO_ORIGIN),
            requests: entry.get_u16(),
            held: entry.get_u8(),
        };
        let profile: Vec<_> = entries.iter().map(|bytes| entry(bytes)).collect();
        let mut pages = FxHashSet::default();
        let is_sound =
            profile.len() <= LONGEST_LOG && profile.iter().all(|entry| pages.insert(entry.page));
        let costs = Costs { misses_per_update, locating, remote, server };
        is_sound.then_some(Self { profile, other_requests, costs, silent_coordinators })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn report(pages: [u64; 2]) -> Report {
        let [locating, remote, server] = [1, 20, 300].map(Span::from_millis);
        let entry =
            |page, origin| Frequent { page: Fingerprint(page), origin, requests: 9, held: 200 };
        Report {
            profile: vec![entry(pages[0], None), entry(pages[1], Some(NodeId(4)))],
            other_requests: 70,
            costs: Costs { misses_per_update: 12, locating, remote, server },
            silent_coordinators: vec![NodeId(5)],
        }
    }

    #[test]
    fn a_report_survives_the_wire() {
        assert_eq!(Report::decode(&report([1, 2]).encode()), Some(report([1, 2])));
    }

    #[test]
    fn one_that_is_cut_short_or_names_a_page_twice_is_refused() {
        let body = report([1, 2]).encode();
        let readable = (0..body.len()).filter(|end| Report::decode(&body[..*end]).is_some());
        assert_eq!(readable.collect::<Vec<_>>(), [28, 28 + ENTRY_LENGTH]);
        assert_eq!(Report::decode(&report([1, 1]).encode()), None);
    }
}
