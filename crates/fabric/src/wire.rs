//! The userspace wire: one thread and one packet socket for all links, so that idle links cost nothing.

mod frame;
mod pace;
mod schedule;

use std::os::fd::OwnedFd;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use anyhow::{Context, Result};
use cachebed_link::Shape;
use cachebed_spec::{Port, Role, Routes};
use cachebed_units::{Span, Time};
use rustix::event::{EventfdFlags, PollFd, PollFlags, Timespec, eventfd, poll};

use self::schedule::{Onward, Schedule};
use crate::packet::{BATCH, PacketSocket, since_epoch};
use crate::{Blueprint, Shaper, ShaperReading, monotonic};

type Errand = Box<dyn FnOnce(&mut Engine) + Send>;

/// The handle to the wire's thread.
pub(crate) struct Wire {
    errands: mpsc::Sender<Errand>,
    doorbell: Arc<OwnedFd>,
}

impl Wire {
    pub fn start(
        directions: Vec<(Port, Shape)>,
        blueprint: &Blueprint,
        routes: Arc<Routes>,
    ) -> Result<Self> {
        let (owner, onward) = (|port| blueprint.network.owner(port), onward(blueprint, routes));
        let socket = PacketSocket::open()?;
        // The virtio header carries a frame's offload state across: without it large frames could
        // not be sent on, and receivers would reject checksums that the sender left unfinished.
        socket.enable(libc::PACKET_VNET_HDR)?;
        socket.enable(libc::PACKET_IGNORE_OUTGOING)?;
        socket.listen(None)?;
        let (errands, inbox) = mpsc::channel();
        let doorbell = Arc::new(eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)?);
        let engine = Engine {
            socket,
            schedule: Schedule::new(directions, owner, onward, blueprint.seed, monotonic()),
            inbox,
            doorbell: doorbell.clone(),
        };
        std::thread::Builder::new().name("wire".into()).spawn(move || {
            if let Err(error) = engine.run() {
                // Without its wire the lab would go on, and measure only timeouts.
                eprintln!("the userspace wire failed: {error}");
                std::process::exit(1);
            }
        })?;
        Ok(Self { errands, doorbell })
    }

    fn ask<T: Send + 'static>(
        &self,
        errand: impl FnOnce(&mut Engine) -> T + Send + 'static,
    ) -> Result<T> {
        let (answer, answered) = mpsc::channel();
        let _ = self.errands.send(Box::new(move |engine| drop(answer.send(errand(engine)))));
        rustix::io::write(&self.doorbell, &1u64.to_ne_bytes())?;
        answered.recv().context("the userspace wire has stopped")
    }
}

/// A LAN's members are addressed by more than the link, so what goes to one is left to the kernel.
fn onward(blueprint: &Blueprint, routes: Arc<Routes>) -> Onward {
    let (network, is_allowed) = (blueprint.network.clone(), blueprint.routers_only_route);
    Box::new(move |node, to| {
        let is_router = is_allowed && matches!(network.node(node).role, Role::Router);
        let is_known = to.index() < network.nodes().len();
        let port = (is_router && is_known).then(|| routes.next(node, to))??;
        (!network.node(network.across(port)).is_lan()).then_some(port)
    })
}

impl Shaper for Wire {
    fn reshape(&mut self, port: Port, shape: Shape) -> Result<()> {
        self.ask(move |engine| engine.schedule.reshape(port, shape, monotonic()))
    }

    fn begin(&mut self, at: Time) -> Result<()> {
        self.ask(move |engine| engine.schedule.rewind_traces(at))
    }

    fn read(&mut self) -> Result<ShaperReading> {
        self.ask(|engine| {
            engine.schedule.note_drops(engine.socket.take_drops()?);
            Ok(engine.schedule.read())
        })?
    }
}

struct Engine {
    socket: PacketSocket,
    schedule: Schedule,
    inbox: mpsc::Receiver<Errand>,
    doorbell: Arc<OwnedFd>,
}

impl Engine {
    fn run(mut self) -> std::io::Result<()> {
        outrank_the_nodes();
        let (mut due, mut has_frames) = (Vec::new(), false);
        loop {
            while let Ok(errand) = self.inbox.try_recv() {
                errand(&mut self);
            }
            let received = if has_frames { self.receive()? } else { 0 };
            let now = monotonic();
            self.schedule.take_due(now, BATCH, &mut due);
            self.schedule.note_drops(self.socket.send(&due));
            let rest = match received.max(due.len()) {
                0 => Some(Span::ZERO),
                BATCH => None,
                _ => Some(self.schedule.pace.rest_after_round(now)),
            };
            due.clear();
            has_frames = match rest {
                Some(Span::ZERO) => self.wait()?,
                Some(rest) => {
                    std::thread::sleep((now + rest - monotonic()).into());
                    true
                }
                None => true,
            };
        }
    }

    fn receive(&mut self) -> std::io::Result<usize> {
        // A frame's clock starts when the kernel got it, not when this thread woke.
        // In this order, a stall between the two readings makes it late, and never early.
        let (wall_clock, now) = (since_epoch(), monotonic());
        self.socket.receive(|frame| {
            let at = on_monotonic_clock(frame.at, wall_clock, now);
            self.schedule.accept(frame.interface, frame.bytes, at);
        })
    }

    /// Sleeps until there is something to do. Tells whether frames are waiting.
    fn wait(&self) -> std::io::Result<bool> {
        let timeout = self.schedule.next_wake().map(|wake| Duration::from(wake - monotonic()));
        let timeout = timeout.and_then(|timeout| Timespec::try_from(timeout).ok());
        let mut watched =
            [PollFd::new(&self.socket, PollFlags::IN), PollFd::new(&self.doorbell, PollFlags::IN)];
        rustix::io::retry_on_intr(|| poll(&mut watched, timeout.as_ref()))?;
        if !watched[1].revents().is_empty() {
            rustix::io::read(&self.doorbell, &mut [0; 8])?;
        }
        Ok(!watched[0].revents().is_empty())
    }
}

/// A frame may have come after the two clocks were read.
fn on_monotonic_clock(stamp: Duration, wall_clock: Duration, now: Time) -> Time {
    now + Span::from(stamp.saturating_sub(wall_clock))
        - Span::from(wall_clock.saturating_sub(stamp))
}

/// A real link does not wait for its hosts' turn on a CPU. Both steps are only as far as allowed.
pub(crate) fn outrank_the_nodes() {
    let _ = rustix::thread::set_current_timer_slack(std::num::NonZeroU64::new(1));
    // SAFETY: all zeros is a valid value of this C struct, and the pointer is to it.
    unsafe {
        let mut lowest: libc::sched_param = std::mem::zeroed();
        lowest.sched_priority = 1;
        libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_FIFO, &lowest);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_keeps_its_time_on_either_side_of_the_clocks_reading() {
        let at = |millis| Time::ZERO + Span::from_millis(millis);
        let convert = |stamp| {
            on_monotonic_clock(Duration::from_millis(stamp), Duration::from_millis(1000), at(50))
        };
        assert_eq!([convert(997), convert(1006)], [at(47), at(56)]);
    }
}
