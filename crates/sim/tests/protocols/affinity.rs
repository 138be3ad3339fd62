//! Six sites in two communities, the odd and the even. The period is 10 s, and `cache1` the centre.

mod faults;
mod groups;
mod retrieval;

use std::ops::Range;

use cachebed_sim::{Entry, What};

use crate::script::{Script, Trial, at};

const JOIN: u8 = 0xb2;
const ROSTER: u8 = 0xb3;
const SUMMARY: u8 = 0xb4;
const GREETING: u8 = 0xb5;
const WITHDRAWAL: u8 = 0xb6;

/// The objects that all of a user's community read.
fn common(user: usize) -> Range<u64> {
    let first = user as u64 % 2 * 100;
    first..first + 20
}

/// The `nth` of five objects that only this user has read at first.
fn own(user: usize, nth: u64) -> u64 {
    user as u64 * 1000 + nth
}

/// Everyone has read by 3 s.
fn communities_at(delays: &[u64], options: &str) -> Script {
    let script = Script::sites(&format!("{{ name: affinity, period: 10s, {options} }}"), delays);
    (1..=delays.len()).fold(script, |script, user| {
        script.get_each(0, 100, user, common(user).chain((0..5).map(|nth| own(user, nth))))
    })
}

fn communities() -> Script {
    communities_at(&[2; 6], "min_group: 3, max_group: 3")
}

fn is_kind(entry: &Entry, kind: u8) -> bool {
    matches!(&entry.what, What::Datagram { bytes, .. } if bytes[0] == kind)
}

/// To whom `node` sent datagrams of this kind in that time, in order of name.
fn told<'a>(trial: &'a Trial, node: &str, kind: u8, ms: Range<u64>) -> Vec<&'a str> {
    let sent = trial.since(ms.start).filter(|entry| {
        entry.at < at(ms.end) && entry.from == trial.node(node) && is_kind(entry, kind)
    });
    let mut names: Vec<_> = sent.map(|entry| trial.name(entry.to)).collect();
    names.sort();
    names
}
