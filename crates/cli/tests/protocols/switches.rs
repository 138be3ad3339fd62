//! Switches that intercept on real sockets.

use cachebed_testkit::{Desk, Figures, Lab, Outcome, desk, eventually};

use crate::packets::{TCP, UDP, packets};

/// `desk` is behind `gate`, and `guest` behind `outer`, which the cache's own fetches also pass.
const GATED: &str = "
nodes:
  web:    { role: origin }
  mirror: { role: origin }
  outer:  { role: switch }
  gate:   { role: switch }
  hall:   { role: router }
  cache:  { role: proxy }
  desk:   { role: host }
  guest:  { role: host }
links:
  backbone: { between: [web, outer], delay: 2ms }
  side:     { between: [mirror, outer] }
  trunk:    { between: [outer, gate] }
  rack:     { between: [cache, gate] }
  floor:    { between: [hall, gate] }
  cord:     { between: [desk, hall] }
  lobby:    { between: [guest, outer] }
protocol: mrt
";

/// What `node` gets when it connects to `server` within `seconds`, knowing of no proxy.
fn ask(lab: &Lab<'_>, node: &str, server: &str, path: &str, seconds: &str) -> Outcome {
    let request = format!("GET {path} HTTP/1.1\r\nhost: {server}\r\nconnection: close\r\n\r\n");
    let script = r#"exec 3<>"/dev/tcp/$1/80"; printf %s "$0" >&3; cat <&3"#;
    lab.exec(node, &["timeout", seconds, "bash", "-c", script, &request, server])
}

/// How a cache handled a request for an object at `web`, if one did.
#[track_caller]
fn handling(lab: &Lab<'_>, node: &str, path: &str) -> Option<String> {
    let answer = ask(lab, node, "web", path, "30").exits(0).stdout;
    assert!(answer.starts_with("HTTP/1.1 200"), "{answer}");
    answer.lines().find_map(|line| line.strip_prefix("cache-status: cachebed; ")).map(Into::into)
}

/// A machine that stalls makes the cache seem silent, so the switches here are patient.
fn up<'a>(desk: &'a Desk, flags: &[&str]) -> Lab<'a> {
    desk.up(GATED, &[&["--set", "protocol={ name: mrt, timeout: 1min }"], flags].concat())
}

#[test]
fn a_host_that_addresses_the_origin_is_served_by_a_cache() {
    let desk = desk!();
    let lab = up(&desk, &[]);
    let frames = lab.capture("cord", || {
        assert_eq!(handling(&lab, "desk", "/o/7/90000").unwrap(), "fwd=miss");
    });
    assert_eq!(handling(&lab, "desk", "/o/7/90000").unwrap(), "hit");
    assert_eq!(handling(&lab, "guest", "/o/7/90000").unwrap(), "hit");
    assert_eq!(handling(&lab, "desk", "/o/7/90000?dynamic"), None);
    assert_eq!(handling(&lab, "hall", "/o/7/90000"), None, "a router's own request is routed");

    let nodes = &lab.status()["nodes"];
    let ends = ["desk", "web"].map(|node| nodes.named(node)["address"].as_str().unwrap());
    let segments = packets(&frames, TCP);
    assert!(segments.len() > 5);
    assert!(segments.iter().all(|segment| ends.contains(&&*segment.from.to_string())));
    let intercepted =
        ["gate", "outer"].map(|node| nodes.named(node).figure("counters.switch_requests"));
    assert_eq!(intercepted, [3.0, 1.0]);
    assert_eq!(nodes.named("web").figure("counters.origin_requests"), 3.0);
    assert!(ask(&lab, "desk", "gate", "/", "30").stdout.starts_with("HTTP/1.1 421"));
}

#[test]
fn a_dead_switch_routes_and_a_paused_one_stalls() {
    let desk = desk!();
    let lab = up(&desk, &[]);
    let act = |action| drop(lab.tell("node", &["gate", action]).exits(0));
    let is_intercepted = || handling(&lab, "desk", "/o/1/100").is_some();
    assert!(is_intercepted());
    act("kill");
    assert!(!is_intercepted());
    act("start");
    assert!(is_intercepted());
    act("pause");
    ask(&lab, "desk", "web", "/o/1/100", "0.5").exits(124);
    assert_eq!(handling(&lab, "guest", "/o/2/100").unwrap(), "fwd=miss");
    act("resume");
    assert!(is_intercepted());
}

#[test]
fn a_switch_that_the_protocol_does_not_use_has_no_process() {
    let desk = desk!();
    let lab = desk.up(GATED, &["--set", "protocol=standalone"]);
    assert_eq!(handling(&lab, "desk", "/o/1/100"), None);
    assert_eq!(lab.status()["nodes"].named("gate")["state"], "");
    lab.tell("node", &["gate", "kill"]).exits(2).complains("only routes");
}

#[test]
fn each_origin_has_its_own_first_switch_and_a_narrow_link_on_the_way_is_no_trap() {
    let desk = desk!();
    let settings = ["links.side.between=[mirror, gate]", "links.detour={ between: [hall, outer] }"];
    let narrow = [
        "nodes.wall={ role: router }",
        "links.cord.between=[desk, wall]",
        "links.gap={ between: [wall, hall], mtu: 600 }",
    ];
    let flags: Vec<_> =
        settings.iter().chain(&narrow).flat_map(|setting| ["--set", setting]).collect();
    let lab = up(&desk, &flags);
    for server in ["web", "mirror"] {
        assert!(ask(&lab, "desk", server, "/o/1/90000", "30").exits(0).stdout.contains("fwd=miss"));
    }
    for switch in ["gate", "outer"] {
        assert_eq!(lab.status()["nodes"].named(switch).figure("counters.switch_requests"), 1.0);
    }
}

#[test]
fn the_four_messages_cross_the_wire_as_icp_with_the_filter_in_whole_frames() {
    let desk = desk!();
    let lab =
        desk.up(GATED, &["--set", "protocol={ name: mrt, query_every: 1h, content_every: 1min }"]);
    let acknowledged = || {
        let status = lab.status();
        status["nodes"].named("gate")["counters"]["control_messages"].as_u64().unwrap_or(0)
    };
    eventually("the first filter", || (acknowledged() == 2).then_some(()));
    let frames = lab.capture("rack", || {
        lab.tell("node", &["gate", "restart"]).exits(0);
        lab.tell("node", &["cache", "restart"]).exits(0);
        eventually("the second filter", || (acknowledged() == 4).then_some(()));
    });
    let gate = lab.status()["nodes"].named("gate")["address"].as_str().unwrap().to_owned();
    let mut datagrams = packets(&frames, UDP);
    datagrams
        .retain(|datagram| [datagram.from, datagram.to].iter().any(|end| end.to_string() == gate));
    let mut counts = [0; 4];
    for datagram in datagrams {
        let icp = &datagram.payload[8..];
        assert_eq!((icp[1], usize::from(u16::from_be_bytes([icp[2], icp[3]]))), (2, icp.len()));
        assert_eq!(icp[16..20], datagram.from.octets());
        counts[usize::from(icp[0]) - 15] += 1;
    }
    assert!(counts[0] >= 24 && counts[1..] == [1, 1, 1], "{counts:?}");
}

#[test]
fn a_switch_dies_and_returns_in_namespaces() {
    one_file_with_a_switch_that_dies_serves_any_protocol("netns");
}

#[test]
#[ignore = "needs Docker"]
fn a_switch_dies_and_returns_in_its_container() {
    one_file_with_a_switch_that_dies_serves_any_protocol("docker");
}

fn one_file_with_a_switch_that_dies_serves_any_protocol(runtime: &str) {
    let desk = desk!();
    let experiment = format!(
        "{}workload: {{ kind: zipf, objects: 20, rate: 100/s, duration: 1500ms }}
events: [{{ at: 500ms, node: gate, action: kill }}, {{ at: 1s, node: gate, action: start }}]
sweep: {{ protocol: [standalone, mrt] }}",
        GATED.replace("desk:   { role: host }", "desk:   { role: client }")
    );
    let (outcome, results) = desk.start(&experiment, &["--runtime", runtime]).finish();
    outcome.exits(0).complains("under standalone, `gate` only routes");
    let [routed, switched] = [0, 1].map(|index| results.trial(index));
    assert_eq!([routed.figure("errors"), routed.figure("counters.switch_requests")], [0.0; 2]);
    let intercepted = switched.figure("counters.switch_requests");
    assert!(0.0 < intercepted && intercepted < switched.figure("requests"), "{switched}");
    // Only a request that is under way when the switch dies or starts may fail.
    assert_eq!(switched["errors"], switched["errors_by_kind"]["broken"]);
}

#[test]
fn an_ordinary_user_gets_interception_too() {
    let desk = desk!();
    let experiment = GATED.replace("desk:   { role: host }", "desk:   { role: client }")
        + "workload: { kind: zipf, objects: 5, rate: 100/s, duration: 500ms }
expect: [errors == 0, counters.switch_requests == requests, served.local > 0]";
    desk.write("gated.yaml", experiment);
    Outcome::from(desk.unprivileged_command(&["run", "gated.yaml"], None).output().unwrap())
        .exits(0);
}

#[test]
#[ignore = "needs curl"]
fn plain_curl_is_served_by_a_cache() {
    let desk = desk!();
    let lab = up(&desk, &[]);
    let curl = |node, file| {
        let command =
            ["curl", "-sS", "--noproxy", "*", "-m20", "-D-", "-o", file, "http://web/o/7/300000"];
        (lab.exec(node, &command).exits(0).stdout, std::fs::read(desk.path(file)).unwrap())
    };
    let [direct, miss, hit] = [curl("hall", "a"), curl("desk", "b"), curl("desk", "c")];
    assert!(!direct.0.contains("cache-status") && miss.0.contains("fwd=miss"), "{}", miss.0);
    assert!(hit.0.contains("cache-status: cachebed; hit"), "{}", hit.0);
    assert!(direct.1.len() == 300_000 && miss.1 == direct.1 && hit.1 == direct.1);
}
