use cachebed_units::LinkId;

use super::*;

/// Nodes in a line, with 5 ms between neighbours, and the ports that lead along it.
fn line(links: u32, onward: Onward) -> (Schedule, Vec<Port>) {
    let path: Vec<Port> = (0..links).map(|link| Port::both(LinkId(link))[0]).collect();
    let shape = Shape { delay: Span::from_millis(5), ..Shape::default() };
    let shapes = path.iter().map(|port| (*port, shape.clone())).collect();
    let owner = |port: Port| NodeId(port.link().0 + port.side() as u32);
    (Schedule::new(shapes, owner, onward, Seed(1), Time::ZERO), path)
}

/// Carries one packet, waking a millisecond late each time, and returns when it arrived.
fn carry(schedule: &mut Schedule, path: &[Port], mut now: Time) -> Time {
    let mut due = Vec::new();
    for port in path {
        schedule.accept(interfaces::wire_side(*port), &[0; 100], now);
        now = schedule.next_wake().unwrap() + Span::from_millis(1);
        schedule.take_due(now, 1, &mut due);
        assert_eq!(due.pop().unwrap().0, interfaces::wire_side(port.opposite()));
    }
    now
}

#[test]
fn late_wake_ups_do_not_add_up_along_a_path() {
    let (mut schedule, path) = line(10, Box::new(|_, _| None));
    assert_eq!(carry(&mut schedule, &path, Time::ZERO).elapsed(), Span::from_millis(51));
}

#[test]
fn a_packet_just_like_the_last_gets_no_head_start() {
    let (mut schedule, path) = line(2, Box::new(|_, _| None));
    let sent = carry(&mut schedule, &path, Time::ZERO) + Span::from_millis(10);
    assert_eq!(carry(&mut schedule, &path, sent) - sent, Span::from_millis(11));
}

fn checksum(header: &[u8]) -> [u8; 2] {
    let words = header.chunks(2).map(|pair| u32::from(u16::from_be_bytes([pair[0], pair[1]])));
    (((0xffff - words.sum::<u32>() % 0xffff) % 0xffff) as u16).to_be_bytes()
}

/// A UDP packet as it leaves through `port`.
fn packet(port: Port, ttl: u8, id: u16) -> Vec<u8> {
    let [high, low] = id.to_be_bytes();
    let mut ip = [0x45, 0, 0, 28, high, low, 0, 0, ttl, 17, 0, 0, 198, 18, 0, 1, 198, 18, 0, 4];
    let sum = checksum(&ip);
    ip[10..12].copy_from_slice(&sum);
    let [to, from] = [port.opposite(), port].map(interfaces::hardware_address);
    [&[0; 10][..], &to, &from, &[8, 0], &ip, &[0; 8]].concat()
}

/// Where a packet that enters a line of three links comes out of the wire, when, and as what.
fn first_exit(schedule: &mut Schedule, port: Port, packet: &[u8]) -> (Interface, Span, Vec<u8>) {
    let (mut due, mut now) = (Vec::new(), Time::ZERO);
    schedule.accept(interfaces::wire_side(port), packet, now);
    while due.is_empty() {
        now = schedule.next_wake().unwrap();
        schedule.take_due(now, 1, &mut due);
    }
    (due[0].0, now.elapsed(), due[0].1.to_vec())
}

fn routed_line() -> (Schedule, Vec<Port>) {
    line(3, Box::new(|router, to| (router != to).then(|| Port::both(LinkId(router.0))[0])))
}

#[test]
fn the_wire_does_to_a_packet_what_its_routers_would() {
    // These ids take the checksum through its wrap.
    for id in 0xac00..0xb000 {
        let (mut schedule, path) = routed_line();
        let exit = interfaces::wire_side(path[2].opposite());
        assert_eq!(
            first_exit(&mut schedule, path[0], &packet(path[0], 64, id)),
            (exit, Span::from_millis(15), packet(path[2], 62, id))
        );
    }
}

#[test]
fn what_a_router_must_answer_or_split_is_left_to_it() {
    let (mut schedule, path) = routed_line();
    let second_router = interfaces::wire_side(path[1].opposite());
    assert_eq!(first_exit(&mut schedule, path[0], &packet(path[0], 2, 1)).0, second_router);

    let (mut schedule, _) = routed_line();
    schedule.reshape(path[2], Shape { mtu: 576, ..Shape::default() }, Time::ZERO);
    assert_eq!(first_exit(&mut schedule, path[0], &packet(path[0], 64, 1)).0, second_router);
}
