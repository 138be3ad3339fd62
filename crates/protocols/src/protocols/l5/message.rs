//! The four extended ICP messages: section 3.2.1 of the thesis.
//!
//! After ICP's header, each has a timestamp of eight bytes. Times are in nanoseconds, and
//! everything is big-endian.

use std::net::Ipv4Addr;

use bytes::{Buf, BufMut, Bytes};
use cachebed_units::{NodeId, Span, Time};

use super::choice::Workload;
use crate::peering::Envelope;

/// These opcodes are free both in RFC 2186 and in Squid.
const UPDATE_CONTENT: u8 = 15;
const UPDATE_CONTENT_ACK: u8 = 16;
const QUERY_WORKLOAD: u8 = 17;
const UPDATE_WORKLOAD: u8 = 18;

/// With the headers, this much of a filter fits an Ethernet frame.
pub(super) const PART_LENGTH: usize = 1400;
pub(super) const MOST_HASHES: u8 = 16;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Message<'a> {
    Content(Part<'a>),
    /// All parts with this stamp have arrived.
    ContentAck {
        stamp: Time,
    },
    QueryWorkload {
        stamp: Time,
    },
    /// A cache repeats the query's stamp, and adds its round trips to some origins.
    Workload {
        stamp: Time,
        workload: Workload,
        origins: Vec<(NodeId, Span)>,
    },
}

/// The `number`th stretch of a cache's filter as it was at `stamp`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Part<'a> {
    pub stamp: Time,
    pub objects: u32,
    pub hashes: u8,
    pub number: u16,
    pub bytes: &'a [u8],
}

impl<'a> Message<'a> {
    pub fn encode(&self, sender: NodeId) -> Bytes {
        let mut rest = Vec::new();
        let (opcode, stamp) = match self {
            Self::Content(part) => {
                rest.put_u32(part.objects);
                rest.put_u8(part.hashes);
                rest.put_u16(part.number);
                rest.put_slice(part.bytes);
                (UPDATE_CONTENT, part.stamp)
            }
            Self::ContentAck { stamp } => (UPDATE_CONTENT_ACK, *stamp),
            Self::QueryWorkload { stamp } => (QUERY_WORKLOAD, *stamp),
            Self::Workload { stamp, workload, origins } => {
                rest.put_f32(workload.requests);
                rest.put_u64(workload.each.as_nanos());
                for (origin, round_trip) in origins {
                    rest.put_u32(origin.address().to_bits());
                    rest.put_u64(round_trip.as_nanos());
                }
                (UPDATE_WORKLOAD, *stamp)
            }
        };
        let envelope = Envelope { opcode, number: 0, sender: sender.address() };
        envelope.seal(&[&stamp.as_nanos().to_be_bytes(), &rest]).expect("all fit one frame")
    }

    pub fn decode(datagram: &'a [u8]) -> Option<Self> {
        let (envelope, mut rest) = Envelope::open(datagram)?;
        let stamp = Time::from_nanos(rest.try_get_u64().ok()?);
        match envelope.opcode {
            UPDATE_CONTENT => {
                let objects = rest.try_get_u32().ok()?;
                let hashes = rest.try_get_u8().ok().filter(|n| (1..=MOST_HASHES).contains(n))?;
                let number = rest.try_get_u16().ok()?;
                Some(Self::Content(Part { stamp, objects, hashes, number, bytes: rest }))
            }
            UPDATE_CONTENT_ACK if rest.is_empty() => Some(Self::ContentAck { stamp }),
            QUERY_WORKLOAD if rest.is_empty() => Some(Self::QueryWorkload { stamp }),
            UPDATE_WORKLOAD => {
                let requests = rest.try_get_f32().ok().filter(|n| n.is_finite() && *n >= 0.0)?;
                let each = Span::from_nanos(rest.try_get_u64().ok()?);
                let mut origins = Vec::new();
                while !rest.is_empty() {
                    let origin = NodeId::at(Ipv4Addr::from_bits(rest.try_get_u32().ok()?))?;
                    origins.push((origin, Span::from_nanos(rest.try_get_u64().ok()?)));
                }
                Some(Self::Workload { stamp, workload: Workload { requests, each }, origins })
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::peering::repeatable;

    const STAMP: Time = Time::from_nanos(0x0102);

    fn one_of_each() -> [Message<'static>; 4] {
        let workload = Workload { requests: 1.5, each: Span::from_nanos(7) };
        [
            Message::Content(Part { stamp: STAMP, objects: 9, hashes: 5, number: 3, bytes: b"ab" }),
            Message::ContentAck { stamp: STAMP },
            Message::QueryWorkload { stamp: STAMP },
            Message::Workload {
                stamp: STAMP,
                workload,
                origins: vec![(NodeId(0), Span::from_nanos(8))],
            },
        ]
    }

    #[test]
    fn each_has_an_icp_header_with_its_sender_and_then_its_stamp() {
        let payloads: [&[u8]; 4] = [
            &[0, 0, 0, 9, 5, 0, 3, b'a', b'b'],
            &[],
            &[],
            &[0x3f, 0xc0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 7, 198, 18, 0, 1, 0, 0, 0, 0, 0, 0, 0, 8],
        ];
        for ((message, opcode), payload) in one_of_each().into_iter().zip(15..).zip(payloads) {
            let start = [opcode, 2, 0, 28 + payload.len() as u8];
            let stamp = [0, 0, 0, 0, 0, 0, 1, 2];
            let expected = [&start[..], &[0; 12], &[198, 18, 0, 5], &stamp, payload].concat();
            assert_eq!(message.encode(NodeId(4)), expected);
            assert_eq!(Message::decode(&expected), Some(message));
            assert!((0..expected.len()).all(|cut| Message::decode(&expected[..cut]).is_none()));
        }
    }

    proptest! {
        #![proptest_config(repeatable())]

        #[test]
        fn a_damaged_message_is_refused_or_read_as_it_stands(kind in 0..4usize, at in 0..52usize, byte: u8) {
            let mut datagram = one_of_each()[kind].encode(NodeId(4)).to_vec();
            let at = at % datagram.len();
            datagram[at] = byte;
            if let Some(message) = Message::decode(&datagram) {
                let again = message.encode(NodeId(4));
                prop_assert_eq!((again[0], &again[20..]), (datagram[0], &datagram[20..]));
            }
        }
    }
}
