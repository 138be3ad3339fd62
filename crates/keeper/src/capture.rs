//! Streams the frames of a link.

use std::io;
use std::os::fd::AsFd;

use cachebed_fabric::{Tap, watch};
use cachebed_rpc::lab::v1::{CapturedFrame, CapturedFrames};
use cachebed_units::Span;
use futures::{Stream, StreamExt, stream};
use tokio::io::Interest;

/// An empty message first, to say that capturing has begun.
pub(crate) fn frames(tap: Tap) -> io::Result<impl Stream<Item = io::Result<CapturedFrames>>> {
    let socket = watch(tap.as_fd().try_clone_to_owned()?, Interest::READABLE)?;
    let batches = stream::unfold((socket, tap), |(socket, mut tap)| async {
        Some((socket.async_io(Interest::READABLE, |_| next_batch(&mut tap)).await, (socket, tap)))
    });
    Ok(stream::iter([Ok(CapturedFrames::default())]).chain(batches))
}

fn next_batch(tap: &mut Tap) -> io::Result<CapturedFrames> {
    let frames = tap.take_frames()?;
    if frames.is_empty() {
        return Err(io::ErrorKind::WouldBlock.into());
    }
    let frames = frames
        .into_iter()
        .map(|(time, data)| CapturedFrame { unix_ns: Span::from(time).as_nanos(), data });
    Ok(CapturedFrames { frames: frames.collect(), missed: tap.take_drops()? })
}
