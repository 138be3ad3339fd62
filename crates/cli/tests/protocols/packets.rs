//! What really crosses the links.

use std::net::Ipv4Addr;

use cachebed_testkit::{Figures, Lab, desk, eventually};

use crate::CAMPUS;

const ICMP: u8 = 1;
pub const TCP: u8 = 6;
pub const UDP: u8 = 17;

pub struct Packet<'a> {
    pub from: Ipv4Addr,
    pub to: Ipv4Addr,
    /// From the transport's header on.
    pub payload: &'a [u8],
}

pub fn packets(frames: &[Vec<u8>], protocol: u8) -> Vec<Packet<'_>> {
    let packets = frames.iter().filter(|frame| frame[12..14] == [8, 0] && frame[23] == protocol);
    packets
        .map(|frame| Packet {
            from: Ipv4Addr::new(frame[26], frame[27], frame[28], frame[29]),
            to: Ipv4Addr::new(frame[30], frame[31], frame[32], frame[33]),
            payload: &frame[34..],
        })
        .collect()
}

/// Asks the proxy on `node` for an object, and returns the head of the answer. bash is the one
/// HTTP client that needs no installing.
fn get(lab: &Lab<'_>, node: &str, object: u32, fields: &str) -> String {
    let request = format!(
        "GET http://web/o/{object}/9000 HTTP/1.1\r\nhost: web\r\nconnection: close\r\n{fields}\r\n"
    );
    let script = r#"exec 3<>/dev/tcp/127.0.0.1/3128; printf %s "$0" >&3; cat <&3"#;
    let answer = lab.exec(node, &["bash", "-c", script, &request]).exits(0).stdout;
    answer.split_once("\r\n\r\n").unwrap().0.to_owned()
}

#[test]
fn one_query_packet_reaches_every_proxy_on_the_lan() {
    let desk = desk!();
    let settings = ["protocol={ name: multicast, timeout: 500ms }", "nodes.cache.siblings=cache"];
    let lab = desk.up(CAMPUS, &["--set", settings[0], "--set", settings[1]]);
    assert!(get(&lab, "cache3", 7, "").starts_with("HTTP/1.1 200"));
    let mut head = String::new();
    let frames =
        lab.capture("rack1", || head = get(&lab, "cache1", 7, "accept-proxy-redirect: 1\r\n"));

    let address = |node| lab.status()["nodes"].named(node)["address"].as_str().unwrap().to_owned();
    let datagrams = packets(&frames, UDP);
    let [query, hit] = &datagrams[..] else { panic!("{} datagrams", datagrams.len()) };
    assert!(query.to.is_multicast() && query.payload.ends_with(b"http://web/o/7/9000\0"));
    assert_eq!([query.payload[8], hit.payload[8]], [1, 2], "the ICP opcodes");
    assert_eq!(hit.to.to_string(), address("cache1"));
    assert!(head.starts_with("HTTP/1.1 317"), "{head}");
    assert!(head.contains(&format!("location: http://{}:3128/", address("cache3"))), "{head}");

    // A client that has not asked for a redirect gets the object.
    assert!(get(&lab, "cache2", 7, "").starts_with("HTTP/1.1 200"));
    let origin_requests =
        || lab.status()["nodes"].named("web")["counters"]["origin_requests"].as_u64();
    assert_eq!(eventually("the origin's report", origin_requests), 1);
}

#[test]
fn the_echo_race_is_real_icmp_and_follows_the_links() {
    let desk = desk!();
    let settings = [
        "protocol={ name: sdp, popular_length: 0 }",
        "links.backbone.delay=150ms",
        "links.spur.delay=60ms",
    ];
    let lab = desk.up(CAMPUS, &settings.map(|setting| ["--set", setting]).concat());
    for (cache, object) in [("annexe", 1), ("annexe", 2), ("cache2", 1), ("cache2", 2)] {
        get(&lab, cache, object, "");
    }
    let annexe = lab.status()["nodes"].named("annexe")["address"].as_str().unwrap().to_owned();
    let annexe_wins = |object| {
        let frames =
            lab.capture("rack1", || assert!(get(&lab, "cache1", object, "").contains("; hit")));
        let echoes = packets(&frames, ICMP);
        assert_eq!(
            echoes.iter().filter(|echo| echo.payload[0] == 8).count(),
            3,
            "two caches and the origin"
        );
        packets(&frames, TCP).iter().any(|segment| segment.to.to_string() == annexe)
    };
    assert!(!annexe_wins(1));
    lab.tell("link", &["rack2", "delay=120ms"]).exits(0);
    assert!(annexe_wins(2));
}
