//! What origins and proxies tell each other. Every field is a big-endian word of eight bytes.

use bytes::Bytes;
use cachebed_units::{ByteSize, NodeId, ObjectId};
use cachebed_workload::Wanted;

use crate::Url;

/// The most objects in an offer or a grant.
pub(super) const LONGEST_LIST: usize = 100_000;

/// One of an origin's objects, in any version.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Item {
    pub object: ObjectId,
    pub size: ByteSize,
}

impl Item {
    fn from_words(object: u64, size: u64) -> Self {
        Self { object: ObjectId(object), size: ByteSize(size) }
    }

    pub fn url(self, origin: NodeId) -> Url {
        Url::of(Wanted { origin, object: self.object, size: self.size, cacheable: true })
    }
}

/// From an origin: what a proxy should keep, in place of all that was offered before.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Offer {
    /// As in a [`super::split::Claim`].
    pub rate: f64,
    pub lambda: f64,
    /// With their versions, the most popular first.
    pub items: Vec<(Item, u64)>,
}

impl Offer {
    pub fn encode(&self) -> Bytes {
        let items =
            self.items.iter().flat_map(|(item, version)| [item.object.0, item.size.0, *version]);
        encode([self.rate, self.lambda].map(f64::to_bits).into_iter().chain(items))
    }

    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let (head, list) = bytes.split_at_checked(16)?;
        let [rate, lambda] = decode(head)?[0].map(f64::from_bits);
        let items = Vec::from_iter(decode(list)?.into_iter().map(versioned));
        let is_sound = [rate, lambda].iter().all(|figure| (1e-30..1e30).contains(figure));
        (is_sound || items.is_empty()).then_some(Self { rate, lambda, items })
    }
}

/// From a proxy: all of an origin's objects that it is ready to serve.
pub(super) fn encode_grant(items: &[Item]) -> Bytes {
    encode(items.iter().flat_map(|item| [item.object.0, item.size.0]))
}

pub(super) fn decode_grant(bytes: &[u8]) -> Option<Vec<Item>> {
    Some(decode(bytes)?.into_iter().map(|[object, size]| Item::from_words(object, size)).collect())
}

/// From an origin: an object has changed.
pub(super) fn encode_refresh(item: Item, version: u64) -> Bytes {
    encode([item.object.0, item.size.0, version])
}

pub(super) fn decode_refresh(bytes: &[u8]) -> Option<(Item, u64)> {
    let [words] = decode(bytes)?[..] else { return None };
    Some(versioned(words))
}

fn versioned([object, size, version]: [u64; 3]) -> (Item, u64) {
    (Item::from_words(object, size), version)
}

fn encode(words: impl IntoIterator<Item = u64>) -> Bytes {
    words.into_iter().flat_map(u64::to_be_bytes).collect()
}

fn decode<const WORDS: usize>(bytes: &[u8]) -> Option<Vec<[u64; WORDS]>> {
    let is_whole = bytes.len().is_multiple_of(8 * WORDS);
    let records = bytes.as_chunks::<8>().0.as_chunks::<WORDS>().0;
    (is_whole && records.len() <= LONGEST_LIST)
        .then(|| records.iter().map(|record| record.map(u64::from_be_bytes)).collect())
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::peering::repeatable;

    proptest! {
        #![proptest_config(repeatable())]

        #[test]
        fn messages_come_back_unless_cut_short(words in vec(any::<[u64; 3]>(), 1..20), cut in 1..16usize) {
            let offer = Offer { rate: 3e4, lambda: 6e-7, items: words.into_iter().map(versioned).collect() };
            let (items, first) = (Vec::from_iter(offer.items.iter().map(|(item, _)| *item)), offer.items[0]);
            let (offered, granted, refresh) = (offer.encode(), encode_grant(&items), encode_refresh(first.0, first.1));
            prop_assert_eq!(Offer::decode(&Offer { lambda: f64::NAN, ..offer.clone() }.encode()), None);
            prop_assert_eq!([Offer::decode(&offered), Offer::decode(&offered[cut..])], [Some(offer), None]);
            prop_assert_eq!([decode_grant(&granted), decode_grant(&granted[cut..])], [Some(items), None]);
            prop_assert_eq!([decode_refresh(&refresh), decode_refresh(&refresh[cut..])], [Some(first), None]);
        }
    }
}
