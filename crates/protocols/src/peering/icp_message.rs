//! ICP version 2 on the wire (RFC 2186).

use std::ffi::CStr;
use std::net::Ipv4Addr;

use bytes::Bytes;

use super::Envelope;

/// A query's URL follows the address of the client that it is made for.
const REQUESTER_LENGTH: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Opcode {
    Query = 1,
    Hit = 2,
    Miss = 3,
    Error = 4,
    MissNoFetch = 21,
    Denied = 22,
}

impl Opcode {
    const ALL: [Self; 6] =
        [Self::Query, Self::Hit, Self::Miss, Self::Error, Self::MissNoFetch, Self::Denied];

    /// In the payload.
    fn url_offset(self) -> usize {
        if self == Self::Query { REQUESTER_LENGTH } else { 0 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Message<'a> {
    pub opcode: Opcode,
    pub number: u32,
    pub url: &'a str,
}

impl<'a> Message<'a> {
    /// `None` if the URL is too long for one message.
    pub fn encode(self) -> Option<Bytes> {
        // The addresses that the RFC says not to trust are left at zero.
        let (opcode, sender) = (self.opcode as u8, Ipv4Addr::UNSPECIFIED);
        let requester = &[0; REQUESTER_LENGTH][..self.opcode.url_offset()];
        Envelope { opcode, number: self.number, sender }.seal(&[
            requester,
            self.url.as_bytes(),
            &[0],
        ])
    }

    pub fn decode(datagram: &'a [u8]) -> Option<Self> {
        let (envelope, payload) = Envelope::open(datagram)?;
        let opcode = Opcode::ALL.into_iter().find(|opcode| *opcode as u8 == envelope.opcode)?;
        let url = CStr::from_bytes_until_nul(payload.get(opcode.url_offset()..)?).ok()?;
        Some(Self { opcode, number: envelope.number, url: url.to_str().ok()? })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::peering::repeatable;

    #[test]
    fn a_query_has_the_layout_of_the_rfc() {
        let encoded = Message { opcode: Opcode::Query, number: 0x0102_0304, url: "http://a/" }
            .encode()
            .unwrap();
        assert_eq!(encoded, [&[1, 2, 0, 34, 1, 2, 3, 4][..], &[0; 16], b"http://a/\0"].concat());
    }

    proptest! {
        #![proptest_config(repeatable())]

        #[test]
        fn only_whole_messages_decode(number: u32, url in "[!-~]{0,80}", opcode in 0..6usize, cut in 0..200usize) {
            let message = Message { opcode: Opcode::ALL[opcode], number, url: &url };
            let encoded = message.encode().unwrap();
            prop_assert_eq!(Message::decode(&encoded), Some(message));
            prop_assert_eq!(Message::decode(&encoded[..cut % encoded.len()]), None);
        }

        #[test]
        fn a_damaged_message_is_refused_or_read_as_it_stands(at in 0..34usize, byte: u8) {
            let sound = Message { opcode: Opcode::Query, number: 7, url: "http://a/" };
            let mut datagram = sound.encode().unwrap().to_vec();
            datagram[at] = byte;
            if let Some(message) = Message::decode(&datagram) {
                prop_assert_eq!(message.opcode as u8, datagram[0]);
                prop_assert_eq!(&datagram[2..4], &[0, 34]);
                prop_assert_eq!(datagram[20 + message.opcode.url_offset() + message.url.len()], 0);
            }
        }

        #[test]
        fn noise_is_refused(noise: Vec<u8>) {
            prop_assert_eq!(Message::decode(&noise), None);
        }
    }
}
