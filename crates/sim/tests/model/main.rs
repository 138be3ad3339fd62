//! The model against worked values.

mod datagrams;
mod faults;
#[path = "../support/mod.rs"]
pub mod support;
mod transfers;
mod trials;
