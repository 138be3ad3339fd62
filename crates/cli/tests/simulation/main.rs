//! `--runtime sim` and `cachebed agree`, through the real binary.

mod agreement;
mod running;
