//! Capturing a link.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use crate::interfaces::Interface;
use crate::packet::PacketSocket;

/// A copy of all that passes one interface.
pub struct Tap(PacketSocket);

impl Tap {
    pub(crate) fn open(interface: Interface) -> io::Result<Self> {
        let socket = PacketSocket::open()?;
        socket.listen(Some(interface))?;
        Ok(Self(socket))
    }

    /// Some of the frames that are waiting, each with its time since the Unix epoch. Never blocks.
    pub fn take_frames(&mut self) -> io::Result<Vec<(Duration, Vec<u8>)>> {
        let mut frames = Vec::new();
        self.0.receive(|frame| frames.push((frame.at, frame.bytes.to_vec())))?;
        Ok(frames)
    }

    /// How many frames were missed since the last call.
    pub fn take_drops(&self) -> io::Result<u64> {
        self.0.take_drops()
    }
}

impl AsFd for Tap {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
