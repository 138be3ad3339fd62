//! How large an experiment may be.
//!
//! Groups, sweeps, events and templates multiply each other, so limits on each alone would still
//! let a short file fill any memory. Whatever multiplies calls [`spend`].

use std::cell::Cell;

use cachebed_units::ByteSize;

use crate::Error;

pub(crate) const LARGEST_FILE: ByteSize = ByteSize::mib(64);
/// In YAML, GraphML, GML and dotted paths.
pub(crate) const DEEPEST_NESTING: usize = 64;
/// In one YAML text, with its aliases expanded.
pub(crate) const MOST_VALUES: usize = 1_000_000;
pub(crate) const MOST_NODES: usize = 50_000;
pub(crate) const MOST_LINKS: usize = 200_000;
pub(crate) const MOST_SWEPT_PATHS: usize = 1_000;
pub(crate) const MOST_VARIANTS: usize = 10_000;
pub(crate) const MOST_REPEATS: u32 = 10_000;
pub(crate) const MOST_TRIALS: usize = 1_000_000;

const LARGEST_PLAN: ByteSize = ByteSize::mib(512);
const LARGEST_SWEEP: ByteSize = ByteSize::mib(8 << 10);

/// Roughly what one node or link takes, in bytes.
pub(crate) const ELEMENT: usize = 512;

#[derive(Clone, Copy)]
struct Allowance {
    left: u64,
    variants: usize,
}

thread_local! {
    static ALLOWANCE: Cell<Option<Allowance>> = const { Cell::new(None) };
}

/// Lets `plan` spend what is due to one of so many `variants`. As each has its own share, a sweep
/// that is too large is found out by its first large variant.
pub(crate) fn rationed<T>(variants: usize, plan: impl FnOnce() -> T) -> T {
    let left = LARGEST_PLAN.0.min(LARGEST_SWEEP.0 / variants as u64);
    ALLOWANCE.set(Some(Allowance { left, variants }));
    let planned = plan();
    ALLOWANCE.set(None);
    planned
}

/// Accounts for memory that the plan being read is about to take.
pub(crate) fn spend(bytes: usize) -> Result<(), Error> {
    let Some(Allowance { left, variants }) = ALLOWANCE.get() else { return Ok(()) };
    match left.checked_sub(bytes as u64) {
        Some(left) => {
            ALLOWANCE.set(Some(Allowance { left, variants }));
            Ok(())
        }
        None if LARGEST_PLAN.0 * variants as u64 > LARGEST_SWEEP.0 => Err(Error::new(format!(
            "the plans of {variants} variants of this size would take more than the limit of \
             {LARGEST_SWEEP}; divide the sweep"
        ))),
        None => Err(Error::new(format!(
            "with groups, events and templates expanded, the plan would take more than the limit \
             of {LARGEST_PLAN}"
        ))),
    }
}
