//! The keeper's standard streams, as its connection to the controller.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::pin::Pin;
use std::task::{Context, Poll};

use futures::{Stream, StreamExt, stream};
use rustix::event::{PollFd, PollFlags, poll};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::unix::pipe::{Receiver, Sender};
use tonic::transport::server::Connected;

/// A thread of its own notices the controller's end, however busy the keeper is.
pub(crate) fn exit_on_hangup() -> io::Result<()> {
    let watch = || {
        let stdin = io::stdin();
        let _ =
            rustix::io::retry_on_intr(|| poll(&mut [PollFd::new(&stdin, PollFlags::RDHUP)], None));
        std::process::exit(0)
    };
    std::thread::Builder::new().name("hangup".into()).spawn(watch).map(drop)
}

pub(crate) fn only_connection() -> impl Stream<Item = io::Result<Stdio>> {
    stream::iter([Stdio::take()]).chain(stream::pending())
}

pub(crate) struct Stdio(Receiver, Sender);

impl Stdio {
    fn take() -> io::Result<Self> {
        let own =
            |stream: &dyn AsFd| -> io::Result<OwnedFd> { stream.as_fd().try_clone_to_owned() };
        Ok(Self(
            Receiver::from_owned_fd(own(&io::stdin())?)?,
            Sender::from_owned_fd(own(&io::stdout())?)?,
        ))
    }
}

impl Connected for Stdio {
    type ConnectInfo = ();

    fn connect_info(&self) {}
}

impl AsyncRead for Stdio {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_read(context, buffer)
    }
}

impl AsyncWrite for Stdio {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.1).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.1).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.1).poll_shutdown(context)
    }
}
