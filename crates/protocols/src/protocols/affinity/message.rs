//! The datagrams of a group.
//!
//! Each is a kind (1 byte) and a cluster's id (4), and then nothing, the ids of members (4 each), or
//! a datagram of `summary-cache`. All are big-endian.

use bytes::{Buf, BufMut, Bytes};
use cachebed_units::NodeId;

use super::catalogue::ClusterId;
use crate::protocols::summary_cache::Update;

/// With the header, this fits an Ethernet frame.
const LONGEST_ROSTER: usize = 350;

/// None is an ICP opcode, since the port is ICP's.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Join = 0xb2,
    Roster,
    Summary,
    /// A summary that asks for one in return.
    Greeting,
    Withdrawal,
}

impl Kind {
    const ALL: [Self; 5] =
        [Self::Join, Self::Roster, Self::Summary, Self::Greeting, Self::Withdrawal];

    pub fn encode(self, cluster: ClusterId, rest: &[u8]) -> Bytes {
        let mut datagram = vec![self as u8];
        datagram.put_u32(cluster.0);
        datagram.put_slice(rest);
        datagram.into()
    }
}

pub(super) fn roster(cluster: ClusterId, members: &[NodeId]) -> impl Iterator<Item = Bytes> {
    members.chunks(LONGEST_ROSTER).map(move |members| {
        let ids: Vec<u8> = members.iter().flat_map(|member| member.0.to_be_bytes()).collect();
        Kind::Roster.encode(cluster, &ids)
    })
}

pub(super) struct Message<'a> {
    pub cluster: ClusterId,
    pub content: Content<'a>,
}

pub(super) enum Content<'a> {
    Join,
    Roster(Vec<NodeId>),
    Summary(Update<'a>),
    Greeting(Update<'a>),
    Withdrawal,
}

impl<'a> Message<'a> {
    pub fn decode(mut datagram: &'a [u8]) -> Option<Self> {
        let (code, cluster) = (datagram.try_get_u8().ok()?, datagram.try_get_u32().ok()?);
        let kind = Kind::ALL.into_iter().find(|kind| *kind as u8 == code)?;
        let content = match (kind, datagram.as_chunks()) {
            (Kind::Join, ([], [])) => Content::Join,
            (Kind::Withdrawal, ([], [])) => Content::Withdrawal,
            (Kind::Roster, (ids, [])) => {
                Content::Roster(ids.iter().map(|id| NodeId(u32::from_be_bytes(*id))).collect())
            }
            (Kind::Summary, _) => Content::Summary(Update::decode(datagram)?),
            (Kind::Greeting, _) => Content::Greeting(Update::decode(datagram)?),
            _ => return None,
        };
        Some(Self { cluster: ClusterId(cluster), content })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_roster_is_split_into_datagrams_that_each_fit_a_frame() {
        let (members, mut read): (Vec<_>, Vec<_>) = ((0..1000).map(NodeId).collect(), Vec::new());
        for datagram in roster(ClusterId(7), &members) {
            let Some(Message { cluster: ClusterId(7), content: Content::Roster(part) }) =
                Message::decode(&datagram)
            else {
                panic!("{datagram:?} is no roster");
            };
            assert!(datagram.len() <= 1472);
            read.extend(part);
        }
        assert_eq!(read, members);
    }

    #[test]
    fn no_kind_may_have_a_stray_byte() {
        for kind in Kind::ALL {
            assert!(Message::decode(&kind.encode(ClusterId(7), &[0])).is_none());
        }
    }
}
