//! What the wire needs to know of a frame, which starts with a `virtio_net_hdr`.

use cachebed_link::{ETHERNET_HEADER, Frame};
use cachebed_units::{ByteSize, mix};

const VIRTIO_HEADER: usize = 10;
const IP_START: usize = VIRTIO_HEADER + ETHERNET_HEADER as usize;
const UDP_HEADER: usize = 8;

/// Measures a frame as the packets that it stands for.
pub(super) fn measure(bytes: &[u8]) -> Frame<Box<[u8]>> {
    let length = bytes.len().saturating_sub(VIRTIO_HEADER);
    let (packets, headers) = segmentation(bytes).map_or((1, 0), |(segment, headers)| {
        (length.saturating_sub(headers).div_ceil(segment).max(1), headers)
    });
    Frame {
        payload: bytes.into(),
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

/// Recognises an IP packet after a router or bridge has passed it on: a hash of its id, addresses
/// and first eight transport bytes, which forwarding leaves alone.
pub(super) fn fingerprint(bytes: &[u8]) -> Option<u64> {
    let packet: &[u8; 28] = bytes.get(IP_START..)?.first_chunk()?;
    let word = |at: usize| u64::from_ne_bytes(std::array::from_fn(|byte| packet[at + byte]));
    Some(mix(mix(mix(word(4) & u64::from_ne_bytes([255, 255, 255, 255, 0, 255, 0, 0])) ^ word(12))
        ^ word(20)))
}
