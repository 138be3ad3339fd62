//! Each protocol's mechanism, step by step in virtual time.

mod carp;
mod faults;
mod icp;
mod multicast;
mod script;
mod sdp_origin;
mod sdp_proxy;
mod summary_cache;
