//! What the protocols of cooperating proxies have in common.

mod envelope;
mod failover;
mod icp_message;
mod inquiry;
mod resume;

pub(crate) use envelope::Envelope;
pub(crate) use failover::{Failover, PEER_FAILURES, RETRY_AFTER};
pub(crate) use icp_message::Opcode;
pub(crate) use inquiry::{Inquiries, Inquiry, Misses};
pub(crate) use resume::resumable;

/// The same cases on every run of a property test.
#[cfg(test)]
pub(crate) fn repeatable() -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { rng_seed, ..Default::default() }
}
