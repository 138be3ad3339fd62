//! Summaries on the wire.
//!
//! A datagram is a kind (1 byte), the number of hash functions (1) and the filter's length in
//! bytes (4), and then either an offset (4) and the filter's bytes from there, or a list of bit
//! numbers (4 each) whose top bit is the new value. All are big-endian. Each datagram stands alone,
//! so one that is lost or repeated spoils no other.

use bytes::{Buf, BufMut, Bytes};
use cachebed_cache::BloomFilter;
use cachebed_units::ByteSize;

pub(super) const LARGEST_FILTER: ByteSize = ByteSize::mib(16);
pub(super) const MOST_HASHES: u8 = 32;

/// Neither is an ICP opcode, since the port is ICP's.
const STRETCH: u8 = 0xb0;
const BITS: u8 = 0xb1;
/// With the header, this fits an Ethernet frame.
pub(super) const LARGEST_PAYLOAD: usize = 1400;
const SET: u32 = 1 << 31;

#[derive(Debug)]
pub(in crate::protocols) struct Update<'a> {
    hashes: u8,
    filter_length: usize,
    change: Change<'a>,
}

#[derive(Debug)]
enum Change<'a> {
    Stretch { offset: usize, bytes: &'a [u8] },
    Bits(&'a [[u8; 4]]),
}

/// The datagrams that give `new` to a peer: only the bits that differ from what it is `known` to
/// have, if that is shorter.
pub(super) fn encode(new: &BloomFilter, known: Option<&BloomFilter>) -> Vec<Bytes> {
    let datagram = |kind: u8, parts: [&[u8]; 2]| {
        let mut datagram = vec![kind, new.hashes()];
        datagram.put_u32(new.bytes().len() as u32);
        parts.iter().for_each(|part| datagram.put_slice(part));
        Bytes::from(datagram)
    };
    let changes = known
        .filter(|known| known.bytes().len() == new.bytes().len())
        .map(|known| changed_bits(known.bytes(), new.bytes()))
        .filter(|changes| changes.len() < new.bytes().len());
    if let Some(changes) = changes {
        return changes.chunks(LARGEST_PAYLOAD).map(|bits| datagram(BITS, [bits, &[]])).collect();
    }
    let offsets = (0u32..).step_by(LARGEST_PAYLOAD).map(u32::to_be_bytes);
    let stretches = new.bytes().chunks(LARGEST_PAYLOAD).zip(offsets);
    stretches.map(|(bytes, offset)| datagram(STRETCH, [&offset, bytes])).collect()
}

fn changed_bits(old: &[u8], new: &[u8]) -> Vec<u8> {
    let mut changes = Vec::new();
    for (index, (old, new)) in (0..).zip(old.iter().zip(new)).filter(|(_, (old, new))| old != new) {
        for bit in (0..8).filter(|bit| (old ^ new) >> bit & 1 == 1) {
            changes.put_u32((index * 8 + bit) | if new >> bit & 1 == 1 { SET } else { 0 });
        }
    }
    changes
}

/// Each bit's number and new value.
fn bits(list: &[[u8; 4]]) -> impl Iterator<Item = (usize, bool)> {
    list.iter()
        .map(|entry| u32::from_be_bytes(*entry))
        .map(|entry| ((entry & !SET) as usize, entry & SET != 0))
}

/// The bytes of what [`Update::apply`] has made.
pub(in crate::protocols) fn size_of_copy(copy: &Option<BloomFilter>) -> u64 {
    copy.as_ref().map_or(0, |filter| filter.bytes().len() as u64)
}

impl<'a> Update<'a> {
    pub fn decode(mut datagram: &'a [u8]) -> Option<Self> {
        let (kind, hashes) = (datagram.try_get_u8().ok()?, datagram.try_get_u8().ok()?);
        let filter_length = datagram.try_get_u32().ok()? as usize;
        let (change, fits) = match kind {
            STRETCH => {
                let offset = datagram.try_get_u32().ok()? as usize;
                (
                    Change::Stretch { offset, bytes: datagram },
                    offset + datagram.len() <= filter_length,
                )
            }
            BITS => {
                let (list, rest) = datagram.as_chunks();
                let fits = rest.is_empty() && bits(list).all(|(bit, _)| bit / 8 < filter_length);
                (Change::Bits(list), fits)
            }
            _ => return None,
        };
        let is_sound = (1..=MOST_HASHES).contains(&hashes)
            && (1..=LARGEST_FILTER.0).contains(&(filter_length as u64));
        (fits && is_sound).then_some(Self { hashes, filter_length, change })
    }

    /// A copy of another size is begun afresh.
    pub fn apply(&self, copy: &mut Option<BloomFilter>) {
        copy.take_if(|copy| {
            (copy.bytes().len(), copy.hashes()) != (self.filter_length, self.hashes)
        });
        let filter = copy
            .get_or_insert_with(|| BloomFilter::new(self.filter_length, self.hashes))
            .bytes_mut();
        match self.change {
            Change::Stretch { offset, bytes } => {
                filter[offset..][..bytes.len()].copy_from_slice(bytes)
            }
            Change::Bits(list) => bits(list).for_each(|(bit, is_set)| {
                filter[bit / 8] =
                    filter[bit / 8] & !(1 << (bit % 8)) | u8::from(is_set) << (bit % 8);
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use cachebed_cache::{CountingBloomFilter, Fingerprint};
    use proptest::prelude::*;

    use super::*;
    use crate::peering::repeatable;

    fn filter(length: usize, keys: std::ops::Range<u64>) -> BloomFilter {
        let mut counting = CountingBloomFilter::new(length, 5);
        keys.for_each(|key| counting.insert(Fingerprint(key)));
        counting.filter().clone()
    }

    #[test]
    fn the_shorter_form_is_sent() {
        let old = filter(4_000, 0..4_000);
        let sent = |new| encode(&new, Some(&old)).iter().map(Bytes::len).sum::<usize>();
        assert!(sent(filter(4_000, 1..4_001)) <= 6 + 10 * 4);
        assert_eq!(sent(filter(4_000, 2_000..6_000)), 4_000 + 3 * 10);
    }

    proptest! {
        #![proptest_config(repeatable())]

        #[test]
        fn updates_in_any_order_make_the_copy_exact(
            length in 1..6_000usize, growth in 0..2usize, held in 0..3_000u64, turnover in 0..300u64,
        ) {
            let (old, new) = (filter(length, 0..held), filter(length + growth, turnover..held + turnover));
            let mut copy = Some(old.clone());
            for datagram in encode(&new, Some(&old)).iter().rev() {
                Update::decode(datagram).unwrap().apply(&mut copy);
            }
            prop_assert_eq!(copy, Some(new));
        }

        #[test]
        fn whatever_decodes_stays_inside_a_bounded_filter(
            kind in STRETCH..=BITS + 1, hashes in 0..40u8, length in prop_oneof![0..64u32, any::<u32>()],
            words in prop::collection::vec(prop_oneof![0..600u32, any::<u32>()], 0..4), cut in 0..3usize,
        ) {
            let mut datagram = vec![kind, hashes];
            [length].iter().chain(&words).for_each(|word| datagram.put_u32(*word));
            let mut copy = None;
            if let Some(update) = Update::decode(&datagram[..datagram.len() - cut]) {
                update.apply(&mut copy);
                prop_assert!(u64::from(length) <= LARGEST_FILTER.0);
                prop_assert_eq!(copy.unwrap().bytes().len(), length as usize);
            }
        }
    }
}
