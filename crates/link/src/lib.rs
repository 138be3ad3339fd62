//! One direction of an emulated link, as a state machine. The caller supplies the time.
//!
//! A frame waits in the queue, is sent at the link's rate, may then be lost, and arrives after the
//! delay and jitter.

mod jitter;
mod loss;
mod pipe;
mod shape;
mod trace;

pub use jitter::{Jitter, JitterDistribution};
pub use loss::{Loss, LossProcess};
pub use pipe::{Frame, Pipe, PipeCounters};
pub use shape::{Capacity, ETHERNET_HEADER, QueueLimit, Shape};
pub use trace::DeliveryTrace;
