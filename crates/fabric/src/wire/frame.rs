//! What the wire needs to know of a frame, which starts with a `virtio_net_hdr`.

use std::net::Ipv4Addr;

use cachebed_link::{ETHERNET_HEADER, Frame};
use cachebed_units::{ByteSize, mix};

const VIRTIO_HEADER: usize = 10;
const IP_START: usize = VIRTIO_HEADER + ETHERNET_HEADER as usize;
const UDP_HEADER: usize = 8;
/// Places in the IP header.
const TTL: usize = 8;
const CHECKSUM: usize = 10;

/// Measures a frame as the packets that it stands for.
pub(super) fn measure(bytes: Box<[u8]>) -> Frame<Box<[u8]>> {
    let length = bytes.len().saturating_sub(VIRTIO_HEADER);
    let (packets, headers) = segmentation(&bytes).map_or((1, 0), |(segment, headers)| {
        (length.saturating_sub(headers).div_ceil(segment).max(1), headers)
    });
    Frame {
        payload: bytes,
        size: ByteSize((length + (packets - 1) * headers) as u64),
        packets: packets as u32,
    }
}

/// For an offload frame, the payload of each of its packets and the headers that each repeats.
fn segmentation(bytes: &[u8]) -> Option<(usize, usize)> {
    const TCP_OVER_IPV4: u8 = 1;
    const WITH_ECN: u8 = 0x80;
    let [_, kind, _, _, segment_low, segment_high, start_low, start_high, ..] = *bytes else {
        return None;
    };
    let segment = usize::from(u16::from_ne_bytes([segment_low, segment_high]));
    let transport_start = usize::from(u16::from_ne_bytes([start_low, start_high]));
    let transport_header = match kind & !WITH_ECN {
        0 => return None,
        TCP_OVER_IPV4 => usize::from(bytes.get(VIRTIO_HEADER + transport_start + 12)? >> 4) * 4,
        _ => UDP_HEADER,
    };
    (segment > 0).then_some((segment, transport_start + transport_header))
}

/// The destination of a plain IPv4 packet that a router with this hardware address would pass on,
/// and whether it is TCP.
pub(super) fn routable(bytes: &[u8], router: [u8; 6]) -> Option<(Ipv4Addr, bool)> {
    const IPV4: [u8; 2] = [8, 0];
    const WITHOUT_OPTIONS: u8 = 0x45;
    const TCP: u8 = 6;
    let (ethernet, ip) =
        bytes.get(VIRTIO_HEADER..IP_START + 20)?.split_at(ETHERNET_HEADER as usize);
    let is_plain = ethernet[..6] == router && ethernet[12..] == IPV4 && ip[0] == WITHOUT_OPTIONS;
    (is_plain && ip[TTL] > 1).then(|| (Ipv4Addr::new(ip[16], ip[17], ip[18], ip[19]), ip[9] == TCP))
}

/// Does to a [`routable`] packet what a router would.
pub(super) fn route(bytes: &mut [u8], from: [u8; 6], to: [u8; 6]) {
    bytes[VIRTIO_HEADER..][..12].copy_from_slice([to, from].as_flattened());
    let ip = &mut bytes[IP_START..];
    ip[TTL] -= 1;
    // RFC 1624: the checksum gains what the header lost, and is never all ones.
    let sum = u32::from(u16::from_be_bytes([ip[CHECKSUM], ip[CHECKSUM + 1]])) + 0x100;
    ip[CHECKSUM..][..2].copy_from_slice(&((sum % 0xffff) as u16).to_be_bytes());
}

/// Recognises an IP packet after a router or bridge has passed it on: a hash of its id, addresses
/// and first eight transport bytes, which forwarding leaves alone.
pub(super) fn fingerprint(bytes: &[u8]) -> Option<u64> {
    let packet: &[u8; 28] = bytes.get(IP_START..)?.first_chunk()?;
    let word = |at: usize| u64::from_ne_bytes(std::array::from_fn(|byte| packet[at + byte]));
    Some(mix(mix(mix(word(4) & u64::from_ne_bytes([255, 255, 255, 255, 0, 255, 0, 0])) ^ word(12))
        ^ word(20)))
}
