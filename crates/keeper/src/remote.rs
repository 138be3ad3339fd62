//! Keepers on the machines of a swarm.
//!
//! ```text
//! controller --attached streams-- gateway --overlay network-- worker --pipes-- keeper
//!            \------------------- mutual TLS ----------------/
//! ```
//!
//! A worker dials the controller, keeps one lab for it, and dials again. So it listens for no
//! orders, and never has two labs at once.

mod credentials;
pub mod gateway;
mod line;
pub mod worker;

pub use credentials::Credentials;
pub use line::{Ending, Line};
