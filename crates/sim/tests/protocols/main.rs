//! Each protocol's mechanism, step by step in virtual time.

mod affinity;
mod carp;
mod dissemination;
mod faults;
mod icp;
mod l5;
mod multicast;
mod script;
mod sdp_origin;
mod sdp_proxy;
mod summary_cache;
