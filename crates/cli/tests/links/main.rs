//! The link model, measured across live labs. These tests run here on the userspace wire, and
//! `guest` runs the same ones on netem, in a virtual machine whose kernel has it.

mod guest;
mod model;
mod pitfalls;

use cachebed_testkit::{Desk, Lab, assert_within};

/// Set for the tests inside the guest.
const IN_GUEST: &str = "CACHEBED_TEST_IN_GUEST";

fn is_in_guest() -> bool {
    std::env::var_os(IN_GUEST).is_some()
}

fn shaper() -> [&'static str; 2] {
    ["--shaper", if is_in_guest() { "netem" } else { "userspace" }]
}

fn pair<'a>(desk: &'a Desk, link_keys: &str) -> Lab<'a> {
    desk.up_pair(link_keys, &shaper())
}

/// For the quickest of several round trips, which a noisy machine spoils the least.
#[track_caller]
fn assert_takes(what: &str, measured_ms: f64, expected_ms: f64) {
    assert_within(what, measured_ms, expected_ms..=expected_ms + 8.0);
}

/// TCP's payload at `mbit` on the wire.
fn ideal_goodput(mbit: f64) -> f64 {
    mbit * 1448.0 / 1514.0
}
