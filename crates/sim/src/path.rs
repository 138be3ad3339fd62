//! What a sender needs to know of the links on its way.

use cachebed_link::Shape;
use cachebed_units::Span;

const LARGEST_IP_PACKET: u32 = 65_535;
/// A frame is stored whole at each link, and so arrives later than its packets would one by one.
/// It may take this share of the round trip to send.
const TOLERATED_STORING: f64 = 0.02;

#[derive(Clone, Copy)]
pub(crate) struct Path {
    pub mtu: u32,
    delay: Span,
    /// How long a full packet occupies the links, all together.
    packet_time: Span,
    /// The packets in a frame of the userspace wire.
    wire_frame: u32,
    /// The most packets that may be queued, delayed and lost as one.
    largest_frame: u32,
}

impl Path {
    pub const EMPTY: Self = Self {
        mtu: LARGEST_IP_PACKET,
        delay: Span::ZERO,
        packet_time: Span::ZERO,
        wire_frame: u32::MAX,
        largest_frame: u32::MAX,
    };

    pub fn across(shape: &Shape) -> Self {
        let frame = |shape: &Shape| shape.packets_per_frame().unwrap_or(u32::MAX);
        let rate = shape.available_rate();
        Self {
            mtu: shape.mtu,
            delay: shape.delay,
            packet_time: rate.map_or(Span::ZERO, |rate| rate.time_to_send(shape.full_frame())),
            wire_frame: frame(shape),
            // A faster link has every limit on its frames but that of time.
            largest_frame: frame(&shape.sped_up(1000.0)),
        }
    }

    pub fn then(self, next: Self) -> Self {
        Self {
            mtu: self.mtu.min(next.mtu),
            delay: self.delay + next.delay,
            packet_time: self.packet_time + next.packet_time,
            wire_frame: self.wire_frame.min(next.wire_frame),
            largest_frame: self.largest_frame.min(next.largest_frame),
        }
    }

    /// The work of a simulation lies in its frames, so they are as large as the path can bear.
    pub fn packets_per_frame(self) -> u32 {
        let budget = (self.delay * 2).mul_f64(TOLERATED_STORING);
        let affordable = budget.as_nanos() / self.packet_time.as_nanos().max(1);
        let packets = self.wire_frame.max(affordable.min(self.largest_frame.into()) as u32);
        packets.min(LARGEST_IP_PACKET / self.mtu)
    }
}
