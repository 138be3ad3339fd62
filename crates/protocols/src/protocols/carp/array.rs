//! Which member of an array an object belongs to.

use std::rc::Rc;

use cachebed_cache::Fingerprint;
use cachebed_units::{NodeId, mix};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Member {
    id: NodeId,
    /// Of its name, so that its share does not depend on what else the experiment holds.
    hash: u64,
    weight: f64,
}

impl Member {
    pub fn new(id: NodeId, name: &str, weight: f64) -> Self {
        Self { id, hash: Fingerprint::of(name).0, weight }
    }

    /// An exponential draw at the rate `weight`. The least of several is each one's in proportion
    /// to its rate, and none depends on the other members.
    fn distance(&self, object: Fingerprint) -> f64 {
        let uniform = ((mix(object.0 ^ self.hash) >> 12) as f64 + 0.5) / (1u64 << 52) as f64;
        -uniform.ln() / self.weight
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Array(Rc<[Member]>);

impl FromIterator<Member> for Array {
    fn from_iter<I: IntoIterator<Item = Member>>(members: I) -> Self {
        Self(members.into_iter().collect())
    }
}

impl Array {
    /// The owner of `url`, and then those who inherit it in turn. Seldom is more than one wanted.
    pub fn ranking(&self, url: &str) -> impl Iterator<Item = NodeId> + use<> {
        let (members, object, mut passed) = (self.0.clone(), Fingerprint::of(url), Vec::new());
        std::iter::from_fn(move || {
            let left = members.iter().filter(|member| !passed.contains(&member.id));
            let distances = left.map(|member| (member.distance(object), member.id));
            let (_, next) = distances.min_by(|one, other| one.0.total_cmp(&other.0))?;
            passed.push(next);
            Some(next)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_follow_the_weights() {
        let weights = [1.0, 2.0, 0.0, 5.0];
        let member = |id: u32| Member::new(NodeId(id), &format!("cache{id}"), weights[id as usize]);
        let (array, mut owned) = ((0..4).map(member).collect::<Array>(), [0.0; 4]);
        for object in 0..40_000 {
            owned[array.ranking(&format!("http://web/{object}")).next().unwrap().index()] += 1.0;
        }
        for (owned, weight) in owned.into_iter().zip(weights) {
            assert!(f64::abs(owned / 5_000.0 - weight) <= 0.03 * weight, "{owned} for {weight}");
        }
    }
}
