//! Ids and seeds.

use std::net::Ipv4Addr;

use serde::{Deserialize, Serialize};

const LAB_NETWORK: Ipv4Addr = Ipv4Addr::new(198, 18, 0, 0);

/// A node's place in the plan, which also fixes its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeId(pub u32);

impl NodeId {
    /// The prefix that holds every node's address.
    pub const NETWORK: (Ipv4Addr, u8) = (LAB_NETWORK, 15);

    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn address(self) -> Ipv4Addr {
        Ipv4Addr::from_bits(LAB_NETWORK.to_bits() + 1 + self.0)
    }

    /// The id that `address` would belong to, if it lies in the lab's network.
    pub fn at(address: Ipv4Addr) -> Option<Self> {
        let index = address.to_bits().checked_sub(LAB_NETWORK.to_bits() + 1)?;
        (index + 1 < 1 << (32 - Self::NETWORK.1)).then_some(Self(index))
    }
}

/// A link's place in the plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct LinkId(pub u32);

impl LinkId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// An object of a workload.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ObjectId(pub u64);

/// The root of a stream of random numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Seed(pub u64);

impl Seed {
    /// An independent seed for one purpose, so that more draws for one never shift another's.
    pub fn derive(self, purpose: &str, index: u64) -> Self {
        let labelled =
            purpose.bytes().fold(mix(self.0), |state, byte| mix(state ^ u64::from(byte)));
        Self(mix(labelled ^ mix(index)))
    }
}

/// The SplitMix64 finaliser. Unlike the standard hasher it is the same in every release.
pub const fn mix(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}
