//! The settings of one direction of a link, and what follows from them.

use cachebed_units::{BitRate, ByteSize, Share, Span};
use serde::{Deserialize, Serialize};

use crate::{DeliveryTrace, Jitter, Loss};

/// Rates count this header, as tc does.
pub const ETHERNET_HEADER: u64 = 14;

/// The longest that one offload frame may occupy a link.
const LONGEST_BURST: Span = Span::from_micros(250);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Capacity {
    #[default]
    Unlimited,
    Rate(BitRate),
    Trace(DeliveryTrace),
}

/// How much may wait for its turn. Frames being sent or in flight do not count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum QueueLimit {
    Packets(u32),
    Bytes(ByteSize),
    Time(Span),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shape {
    pub delay: Span,
    pub jitter: Jitter,
    /// Whether jitter may let a packet overtake another.
    pub reorder: bool,
    pub loss: Loss,
    pub capacity: Capacity,
    /// `None` stands for [`Shape::queue_limit`]'s default.
    pub queue: Option<QueueLimit>,
    pub mtu: u32,
    /// The share of the rate that steady cross traffic takes.
    pub background: Share,
    pub cut: bool,
}

impl Default for Shape {
    fn default() -> Self {
        Self {
            delay: Span::ZERO,
            jitter: Jitter::default(),
            reorder: false,
            loss: Loss::NONE,
            capacity: Capacity::Unlimited,
            queue: None,
            mtu: 1500,
            background: Share::NONE,
            cut: false,
        }
    }
}

impl Shape {
    /// Whether a bare cable behaves the same.
    pub fn is_plain(&self) -> bool {
        self.delay.is_zero()
            && self.jitter.amount.is_zero()
            && self.loss.is_none()
            && self.capacity == Capacity::Unlimited
            && !self.cut
    }

    /// The rate left for the lab's own traffic; for a trace, its mean.
    pub fn available_rate(&self) -> Option<BitRate> {
        match &self.capacity {
            Capacity::Unlimited => None,
            Capacity::Rate(rate) => Some(rate.mul_f64(1.0 - self.background.fraction())),
            Capacity::Trace(trace) => Some(trace.mean_rate()),
        }
    }

    /// The size of a full packet on the link.
    pub fn full_frame(&self) -> ByteSize {
        ByteSize(u64::from(self.mtu) + ETHERNET_HEADER)
    }

    /// The limit in packets or bytes; `None` where nothing ever waits.
    ///
    /// The default holds a round trip or 50 ms, so that TCP can fill the link, and on slow links
    /// 32 packets, so that a first window fits, unless those would take over half a second.
    pub fn queue_limit(&self) -> Option<QueueLimit> {
        let rate = self.available_rate()?;
        let frame = self.full_frame();
        let bytes = match self.queue {
            Some(limit @ QueueLimit::Packets(_)) => return Some(limit),
            Some(QueueLimit::Bytes(bytes)) => bytes,
            Some(QueueLimit::Time(time)) => rate.sent_in(time),
            None => {
                let least = ByteSize(32 * frame.0).min(rate.sent_in(Span::from_millis(500)));
                rate.sent_in((self.delay * 2).max(Span::from_millis(50)))
                    .max(least)
                    .max(ByteSize(2 * frame.0))
            }
        };
        Some(QueueLimit::Bytes(bytes.max(frame)))
    }

    /// How many packets one offload frame may hold; `None` for as many as the kernel likes.
    ///
    /// A frame is queued, lost and delayed as one, so it must be a single packet wherever packets
    /// are to be treated apart, and a small part of the link's time and queue elsewhere.
    pub fn packets_per_frame(&self) -> Option<u32> {
        let traced = matches!(self.capacity, Capacity::Trace(_));
        if !self.loss.is_none() || traced || self.reorder {
            return Some(1);
        }
        let burst = self.available_rate()?.sent_in(LONGEST_BURST);
        let bytes = match self.queue_limit()? {
            QueueLimit::Bytes(queue) => burst.0.min(queue.0 / 16),
            _ => return Some(1),
        };
        Some((bytes / self.full_frame().0).clamp(1, u64::from(u16::MAX)) as u32)
    }

    /// The same link in a world that runs `factor` times faster.
    pub fn sped_up(&self, factor: f64) -> Self {
        let shorten = |span: Span| span.mul_f64(1.0 / factor);
        Self {
            delay: shorten(self.delay),
            jitter: Jitter { amount: shorten(self.jitter.amount), ..self.jitter },
            capacity: match &self.capacity {
                Capacity::Unlimited => Capacity::Unlimited,
                Capacity::Rate(rate) => Capacity::Rate(rate.mul_f64(factor)),
                Capacity::Trace(trace) => Capacity::Trace(trace.sped_up(factor)),
            },
            queue: self.queue_limit(),
            ..self.clone()
        }
    }
}

/// The settings that differ from a bare cable's, in words.
impl std::fmt::Display for Shape {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Loss { enter, leave, good, bad } = self.loss;
        let parts = [
            self.cut.then(|| "cut".to_owned()),
            (!self.delay.is_zero()).then(|| format!("delay {}", self.delay)),
            (!self.jitter.amount.is_zero()).then(|| format!("jitter {}", self.jitter.amount)),
            self.reorder.then(|| "reordering".to_owned()),
            (!self.loss.is_none()).then(|| match self.loss.is_bursty() {
                true => {
                    let in_bad_state = enter.fraction() / (enter.fraction() + leave.fraction());
                    let mean =
                        in_bad_state * bad.fraction() + (1.0 - in_bad_state) * good.fraction();
                    format!("bursty loss {:.3}%", 100.0 * mean)
                }
                false => format!("loss {good}"),
            }),
            match &self.capacity {
                Capacity::Unlimited => None,
                Capacity::Rate(rate) => Some(format!("rate {rate}")),
                Capacity::Trace(trace) => Some(format!(
                    "trace of {:.2}Mbit",
                    trace.mean_rate().bits_per_sec() as f64 / 1e6
                )),
            },
            (self.background > Share::NONE).then(|| format!("background {}", self.background)),
            self.queue_limit().map(|limit| match self.queue.unwrap_or(limit) {
                QueueLimit::Packets(packets) => format!("queue {packets} packets"),
                QueueLimit::Bytes(bytes) => format!("queue {bytes}"),
                QueueLimit::Time(time) => format!("queue {time}"),
            }),
            (self.mtu != Self::default().mtu).then(|| format!("mtu {}", self.mtu)),
        ];
        let words = parts.into_iter().flatten().collect::<Vec<_>>().join(", ");
        f.pad(if words.is_empty() { "unshaped" } else { &words })
    }
}
