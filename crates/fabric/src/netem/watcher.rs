//! The kernel reports neither a queue's peak nor its timers' lateness, so a thread samples the
//! queues and times a blank frame over a probe link.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::Result;
use cachebed_units::Span;

use super::{BLANK_FRAME, Stages, lock};
use crate::interfaces::PROBE;
use crate::monotonic;
use crate::packet::{PacketSocket, since_epoch};

pub(super) const PROBE_DELAY: Span = Span::from_millis(1);
const SHORTEST_PERIOD: Duration = Duration::from_millis(20);
/// Sampling takes at most one part in this many of a core.
const REST_FACTOR: u32 = 50;

pub(super) fn start(stages: Arc<Mutex<Stages>>) -> Result<()> {
    let socket = PacketSocket::open()?;
    socket.listen(Some(PROBE[1]))?;
    std::thread::Builder::new().name("netem".into()).spawn(move || {
        let Err(error) = watch(&stages, socket);
        eprintln!("cannot watch netem: {error:#}");
        std::process::exit(1);
    })?;
    Ok(())
}

fn watch(stages: &Mutex<Stages>, mut socket: PacketSocket) -> Result<std::convert::Infallible> {
    loop {
        let began = Instant::now();
        {
            let stages = &mut *lock(stages);
            stages.sample_queues()?;
            stages.end_overtaking(monotonic())?;
            socket.receive(|frame| {
                if let Some(sent) = frame
                    .bytes
                    .last_chunk()
                    .map(|sent| Duration::from_nanos(u64::from_ne_bytes(*sent)))
                {
                    stages.lateness.record(Span::from(frame.at.saturating_sub(sent)) - PROBE_DELAY);
                }
            })?;
        }
        let rest = (began.elapsed() * REST_FACTOR).clamp(SHORTEST_PERIOD, Duration::from_secs(1));
        socket.send(&[(
            PROBE[0],
            [&BLANK_FRAME[..], &Span::from(since_epoch()).as_nanos().to_ne_bytes()].concat(),
        )]);
        std::thread::sleep(rest);
    }
}
