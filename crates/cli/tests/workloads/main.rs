//! Traces, workloads and graphs through the real binary.

mod runs;
mod trace;
