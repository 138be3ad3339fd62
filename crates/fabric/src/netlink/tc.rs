//! Traffic control requests. The layouts of tbf's and netem's options are those of the kernel's
//! `linux/pkt_sched.h`; the netlink crate has no types for them.

use anyhow::Result;
use cachebed_link::{Loss, QueueLimit, Shape};
use cachebed_units::{BitRate, ByteSize, Share};
use netlink_packet_core::{DefaultNla, Emitable, NLA_F_NESTED};
use netlink_packet_route::RouteNetlinkMessage::{
    GetQueueDiscipline, NewQueueDiscipline, NewTrafficFilter,
};
use netlink_packet_route::tc::{
    TcAction, TcActionAttribute, TcActionMirrorOption, TcActionOption, TcActionType, TcAttribute,
    TcFilterU32Option, TcHandle, TcMessage, TcMirror, TcMirrorActionType, TcOption, TcU32Key,
    TcU32Selector, TcU32SelectorFlags,
};

use super::{Netlink, Request, attribute, u32_at, u64_at};
use crate::interfaces::Interface;

const TOP: TcHandle = TcHandle { major: 1, minor: 0 };
const INGRESS: TcHandle = TcHandle { major: 0xffff, minor: 0 };

fn message(interface: Interface, parent: TcHandle, handle: TcHandle, kind: &str) -> TcMessage {
    let mut message = TcMessage::with_index(interface.0 as i32);
    (message.header.parent, message.header.handle) = (parent, handle);
    message.attributes = vec![TcAttribute::Kind(kind.into())];
    message
}

fn with_options(purpose: &'static str, mut message: TcMessage, options: Vec<u8>) -> Request {
    message.attributes.push(TcAttribute::Other(DefaultNla::new(libc::TCA_OPTIONS, options)));
    Request::replace(purpose, NewQueueDiscipline(message))
}

fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_ne_bytes()).collect()
}

fn nested(kind: u16, value: Vec<u8>) -> Vec<u8> {
    let attribute = DefaultNla::new(kind, value);
    let mut bytes = vec![0; attribute.buffer_len()];
    attribute.emit(&mut bytes);
    bytes
}

fn saturated(value: u64) -> u32 {
    value.try_into().unwrap_or(u32::MAX)
}

/// Sends all that arrives on `from` out of `to`.
///
/// It mirrors and then discards the original, because a redirected packet would still count
/// against its sender's socket, and the sender would feel a queue that is meant to be far away.
pub(crate) fn pass_on(from: Interface, to: Interface) -> [Request; 2] {
    let mut mirror = TcMirror::default();
    (mirror.generic.action, mirror.eaction, mirror.ifindex) =
        (TcActionType::Stolen, TcMirrorActionType::EgressMirror, to.0);
    let mut action = TcAction::default();
    action.attributes = vec![
        TcActionAttribute::Kind("mirred".into()),
        TcActionAttribute::Options(vec![TcActionOption::Mirror(TcActionMirrorOption::Parms(
            mirror,
        ))]),
    ];
    let mut everything = TcU32Selector::default();
    (everything.flags, everything.nkeys, everything.keys) =
        (TcU32SelectorFlags::Terminal, 1, vec![TcU32Key::default()]);
    let mut filter = message(from, INGRESS, TcHandle::UNSPEC, "u32");
    filter.header.info = 1 << 16 | u32::from((libc::ETH_P_ALL as u16).to_be());
    let options =
        [TcFilterU32Option::Selector(everything), TcFilterU32Option::Action(vec![action])];
    filter.attributes.push(TcAttribute::Options(options.map(TcOption::U32).to_vec()));
    [
        Request::create(
            "add an ingress qdisc (sch_ingress)",
            NewQueueDiscipline(message(from, TcHandle::INGRESS, INGRESS, "ingress")),
        ),
        Request::create("add a mirroring filter (cls_u32, act_mirred)", NewTrafficFilter(filter)),
    ]
}

/// A token bucket in front of a queue of packets or bytes.
pub(crate) fn set_bucket(
    interface: Interface,
    rate: BitRate,
    burst: ByteSize,
    queue: QueueLimit,
) -> [Request; 2] {
    const PARAMETERS: u16 = 1;
    const RATE64: u16 = 4;
    const BURST: u16 = 6;
    // Naming the link layer tells the kernel that no rate table follows.
    const ETHERNET: u32 = u32::from_ne_bytes([0, 1, 0, 0]);
    let (kind, major, limit) = match queue {
        QueueLimit::Packets(packets) => ("pfifo", 2, packets),
        QueueLimit::Bytes(bytes) => ("bfifo", 3, saturated(bytes.0)),
        QueueLimit::Time(time) => ("bfifo", 3, saturated(rate.sent_in(time).0)),
    };
    let bytes_per_sec = rate.bits_per_sec().div_ceil(8);
    let options = [
        nested(PARAMETERS, words(&[ETHERNET, 0, saturated(bytes_per_sec), 0, 0, 0, limit, 0, 0])),
        nested(RATE64, bytes_per_sec.to_ne_bytes().to_vec()),
        nested(BURST, words(&[saturated(burst.0)])),
    ];
    let fifo = message(interface, TcHandle { minor: 1, ..TOP }, TcHandle { major, minor: 0 }, kind);
    [
        with_options(
            "add a token bucket (sch_tbf)",
            message(interface, TcHandle::ROOT, TOP, "tbf"),
            options.concat(),
        ),
        with_options("add a queue", fifo, words(&[limit])),
    ]
}

/// Delay, jitter and loss. With a `pace`, netem also takes each packet's time on the link, and
/// keeps packets in order.
pub(crate) fn set_netem(interface: Interface, shape: &Shape, pace: Option<BitRate>) -> Request {
    const DISTRIBUTION: u16 = 2;
    const LOSS_MODEL: u16 = 5;
    const GILBERT_ELLIOTT: u16 = 2;
    const RATE: u16 = 6;
    const RATE64: u16 = 8;
    const LATENCY64: u16 = 10;
    const JITTER64: u16 = 11;
    // netem's limit counts packets in flight, which a link never drops.
    const NO_LIMIT: u32 = i32::MAX as u32;
    let chance = |share: Share| (share.fraction() * f64::from(u32::MAX)).round() as u32;
    let loss = if shape.cut { Loss::random(Share::ALL) } else { shape.loss };
    let bytes_per_sec = pace.map_or(0, |rate| rate.bits_per_sec().div_ceil(8));
    let mut options = [
        words(&[0, NO_LIMIT, chance(loss.good), 0, 0, 0]),
        nested(LATENCY64, shape.delay.as_nanos().to_ne_bytes().to_vec()),
        nested(JITTER64, shape.jitter.amount.as_nanos().to_ne_bytes().to_vec()),
        nested(RATE, words(&[saturated(bytes_per_sec), 0, 0, 0])),
        nested(RATE64, bytes_per_sec.to_ne_bytes().to_vec()),
    ]
    .concat();
    if !shape.jitter.amount.is_zero() {
        options.extend(nested(
            DISTRIBUTION,
            shape
                .jitter
                .distribution
                .table()
                .iter()
                .flat_map(|entry| entry.to_ne_bytes())
                .collect(),
        ));
    }
    if loss.is_bursty() {
        let model = words(&[
            chance(loss.enter),
            chance(loss.leave),
            u32::MAX - chance(loss.bad),
            chance(loss.good),
        ]);
        options.extend(nested(LOSS_MODEL | NLA_F_NESTED, nested(GILBERT_ELLIOTT, model)));
    }
    with_options("add netem (sch_netem)", message(interface, TcHandle::ROOT, TOP, "netem"), options)
}

#[derive(Clone, Copy, Default)]
pub(crate) struct QdiscState {
    pub bytes: u64,
    pub packets: u64,
    pub drops: u64,
    pub backlog: ByteSize,
}

impl Netlink {
    /// The state of the qdisc at the root of each interface that has one of ours.
    pub fn qdiscs(&mut self) -> Result<Vec<(Interface, QdiscState)>> {
        const ATTRIBUTES_START: usize = 20;
        let mut qdiscs = Vec::new();
        self.dump(
            Request::change("list qdiscs", GetQueueDiscipline(TcMessage::default())),
            |body| {
                // A struct tc_stats.
                if let Some(statistics) = attribute(body, ATTRIBUTES_START, libc::TCA_STATS)
                    .filter(|_| u32_at(body, 8) == u32::from(TOP))
                {
                    let count = |offset| u64::from(u32_at(&statistics, offset));
                    let state = QdiscState {
                        bytes: u64_at(&statistics, 0),
                        packets: count(8),
                        drops: count(12),
                        backlog: ByteSize(count(32)),
                    };
                    qdiscs.push((Interface(u32_at(body, 4)), state));
                }
            },
        )?;
        Ok(qdiscs)
    }
}
