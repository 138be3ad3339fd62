//! The header of every ICP message (RFC 2186).

use std::net::Ipv4Addr;

use bytes::{Buf, BufMut, Bytes};

const VERSION: u8 = 2;
const HEADER_LENGTH: usize = 20;
const LONGEST_MESSAGE: usize = 16_384;

#[derive(Clone, Copy)]
pub(crate) struct Envelope {
    pub opcode: u8,
    pub number: u32,
    /// The RFC says not to trust it.
    pub sender: Ipv4Addr,
}

impl Envelope {
    /// The message whose payload is these `parts`, unless that is too long.
    pub fn seal(self, parts: &[&[u8]]) -> Option<Bytes> {
        let length = HEADER_LENGTH + parts.iter().map(|part| part.len()).sum::<usize>();
        let mut datagram = Vec::with_capacity(Some(length).filter(|n| *n <= LONGEST_MESSAGE)?);
        datagram.put_slice(&[self.opcode, VERSION]);
        datagram.put_u16(length as u16);
        datagram.put_u32(self.number);
        // No options, and no data for them.
        datagram.put_u64(0);
        datagram.put_u32(self.sender.to_bits());
        parts.iter().for_each(|part| datagram.put_slice(part));
        Some(datagram.into())
    }

    /// A whole message's header and payload.
    pub fn open(datagram: &[u8]) -> Option<(Self, &[u8])> {
        let (mut header, payload) = datagram.split_at_checked(HEADER_LENGTH)?;
        let (opcode, version, length, number) =
            (header.get_u8(), header.get_u8(), header.get_u16(), header.get_u32());
        let (_options, sender) = (header.get_u64(), Ipv4Addr::from_bits(header.get_u32()));
        // Version 3 is Harvest's, and Squid accepts it as the same.
        let is_sound = matches!(version, VERSION | 3) && usize::from(length) == datagram.len();
        (is_sound && datagram.len() <= LONGEST_MESSAGE)
            .then_some((Self { opcode, number, sender }, payload))
    }
}
