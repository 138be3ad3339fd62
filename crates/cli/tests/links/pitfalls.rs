//! Faults that other emulators are known for.

use std::thread;

use cachebed_testkit::{Figures, Lab, assert_within, desk, eventually};

use crate::{assert_takes, ideal_goodput, is_in_guest, pair, shaper};

/// The hosts `a` and `b` at the ends of a line of routers, with one link for each of `links`.
fn line(links: &[&str]) -> String {
    let name = |place: usize| match place {
        0 => "a".to_owned(),
        last if last == links.len() => "b".to_owned(),
        _ => format!("r{place}"),
    };
    let entries = links.iter().enumerate().map(|(at, keys)| {
        format!("  l{at}: {{ between: [{}, {}], {keys} }}\n", name(at), name(at + 1))
    });
    let (host, routers) = (Lab::PROBED_HOST, links.len() - 1);
    format!(
        "nodes: {{ a: {{ role: host }}, b: {host}, r: {{ role: router, count: {routers} }} }}\nlinks:\n{}",
        entries.collect::<String>()
    )
}

#[test]
fn packets_in_flight_are_not_the_queue() {
    let desk = desk!(alone);
    for keys in
        ["forward: { delay: 2s }", "forward: { delay: 2s, rate: 100Mbit, queue: 100 packets }"]
    {
        assert_eq!(
            pair(&desk, keys).echo("--count 2000 --gap 700us --wait 3s").numbers.len(),
            2000,
            "{keys}"
        );
    }
}

#[test]
fn jitter_keeps_packets_in_order_and_tcp_at_speed() {
    let desk = desk!(alone);
    let lab = pair(&desk, "delay: 20ms, jitter: 10ms, rate: 2Mbit");
    assert_eq!(lab.echo("--count 300 --gap 1ms").numbers, (0..300).collect::<Vec<_>>());
    assert_within(
        "goodput over ideal",
        lab.goodput("--skip 2s --time 3s") / ideal_goodput(2.0),
        0.9..=1.1,
    );
}

#[test]
fn offload_frames_are_split_for_slow_and_lossy_links_only() {
    let desk = desk!();
    let lab = desk.up(&line(&["delay: 1ms", "delay: 1ms"]), &shaper());
    let largest_frame = |change: &[&str]| {
        lab.tell("link", &[&["l1"], change].concat()).exits(0);
        lab.capture("l1", || _ = lab.goodput("--skip 0 --time 100ms"))
            .iter()
            .map(Vec::len)
            .max()
            .unwrap()
    };
    assert_eq!(largest_frame(&["rate=5Mbit"]), 1514);
    assert_eq!(largest_frame(&["rate=unlimited", "loss=1%"]), 1514);
    assert!(largest_frame(&["loss=0", "delay=10ms"]) > 2 * 1514);
}

#[test]
fn receivers_accept_checksums_that_senders_left_unfinished() {
    let desk = desk!();
    let lab = desk.up(&line(&["delay: 1ms", "rate: 5Mbit"]), &shaper());
    assert!(
        lab.goodput("--skip 0 --time 300ms") > 0.0
            && lab.echo("--count 5 --size 1000").numbers.len() == 5
    );
    let counters = lab.exec("b", &["cat", "/proc/net/snmp"]).exits(0).stdout;
    for protocol in ["Tcp:", "Udp:"] {
        let rows: Vec<Vec<_>> = counters
            .lines()
            .filter(|row| row.starts_with(protocol))
            .map(|row| row.split(' ').collect())
            .collect();
        assert_eq!(
            rows[1][rows[0].iter().position(|name| *name == "InCsumErrors").unwrap()],
            "0",
            "{protocol}"
        );
    }
}

#[test]
fn delay_and_rate_together_give_the_rate_and_a_short_backlog() {
    let desk = desk!(alone);
    let lab = pair(&desk, "delay: 50ms, rate: 3Mbit");
    let (goodput, echoes) = thread::scope(|scope| {
        let echoes = scope.spawn(|| lab.echo("--count 40 --gap 100ms"));
        (lab.goodput("--skip 3s --time 3s"), echoes.join().unwrap())
    });
    assert_within("goodput over ideal", goodput / ideal_goodput(3.0), 0.9..=1.1);
    // The default queue holds 130 ms here.
    assert_within("the round trip under load", echoes.quantile_ms(0.9), 120.0..=330.0);
}

#[test]
fn late_wake_ups_do_not_add_up_along_a_path() {
    let desk = desk!(alone);
    let hops = if is_in_guest() { 4 } else { 40 };
    let lab = desk.up(&line(&vec!["delay: 2ms"; hops]), &shaper());
    assert_takes(
        "the round trip",
        lab.echo("--count 31 --gap 50ms").quantile_ms(0.0),
        4.0 * hops as f64,
    );
}

#[test]
fn a_change_of_rate_does_not_wait_behind_a_sleeping_packet() {
    let desk = desk!();
    // At this rate a packet takes a minute.
    let lab = pair(&desk, "forward: { rate: 200bit, queue: 5 packets }");
    let numbers = thread::scope(|scope| {
        let echoes = scope.spawn(|| {
            lab.echo(if is_in_guest() {
                "--count 7 --gap 0 --size 1514 --wait 6s"
            } else {
                "--count 7 --gap 0 --size 1514 --wait 3s"
            })
        });
        eventually("the queue to fill", || {
            (lab.status().figure("links.0.forward.overflowed") > 0.0).then_some(())
        });
        lab.tell("link", &["ab", "forward.rate=10Mbit"]).exits(0);
        echoes.join().unwrap().numbers
    });
    // netem cannot hurry the one packet that it has already timed.
    assert!(
        numbers.ends_with(&[1, 2, 3, 4, 5]) && (is_in_guest() || numbers[0] == 0),
        "{numbers:?}"
    );
}

const MESH: &str = "\
nodes: { office: { role: lan }, cache: { role: proxy, count: 36 }, user: { role: client, count: 36, via: cache }, web: { role: origin } }
links: { caches: { between: [cache, office] }, users: { between: [user, office] }, rack: { between: [web, office] } }
protocol: { name: icp, timeout: 20s }
workload: { kind: zipf, objects: 100000, size: 100B, rate: 30/s, duration: 5s }
";

#[test]
fn more_neighbours_than_the_arp_table_holds_all_stay_reachable() {
    let desk = desk!(alone);
    // 36 proxies that all query each other need 1,260 entries, and a stock kernel keeps 1,024.
    let trial = desk.run(MESH, &shaper()).trial(0);
    assert_eq!(
        [trial.figure("errors"), trial.figure("counters.icp_timeouts")],
        [0.0; 2],
        "{trial}"
    );
    assert!(trial.figure("control.messages") > 5000.0);

    // This machine's limit may be far higher, so check too that no entry counts against it.
    const PERMANENT: &str = "0x6";
    let lab = desk.up(&MESH.replace("36", "3"), &shaper());
    let table = lab.exec("cache1", &["cat", "/proc/net/arp"]).exits(0).stdout;
    assert_eq!(
        table
            .lines()
            .skip(1)
            .map(|entry| entry.split_whitespace().nth(2).unwrap())
            .collect::<Vec<_>>(),
        [PERMANENT; 6]
    );
}

#[test]
fn a_lan_neither_chatters_nor_filters() {
    let desk = desk!();
    let lab = desk.up(&MESH.replace("36", "2"), &shaper());
    // IPv6 and IGMP speak up within a second or two of a link's start.
    thread::sleep(std::time::Duration::from_millis(2500));
    for link in lab.status()["links"].as_array().unwrap() {
        assert_eq!(link.figure("forward.packets") + link.figure("reverse.packets"), 0.0, "{link}");
    }
    // The second file exists only where the kernel has bridge netfilter, as the guest's does.
    let settings = lab.exec(
        "office",
        &[
            "cat",
            "/sys/class/net/lan/bridge/multicast_snooping",
            "/proc/sys/net/bridge/bridge-nf-call-iptables",
        ],
    );
    assert!(
        settings.stdout == "0\n0\n" || (settings.stdout == "0\n" && !is_in_guest()),
        "{settings:?}"
    );
}
