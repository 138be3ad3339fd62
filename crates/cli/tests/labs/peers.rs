//! cachebed among real programs.

use std::process::Command;

use cachebed_testkit::{
    Desk, Figures, Lab, Outcome, assert_holds, assert_within, desk, repository,
};

use crate::WEB;

/// Fetches with curl from `node`, and returns the response's head in lower case.
#[track_caller]
fn curl(lab: &Lab<'_>, node: &str, arguments: &str) -> String {
    let command = ["curl", "-sS", "--noproxy", "", "--max-time", "20", "-D-", "-o", "body"]
        .into_iter()
        .chain(arguments.split(' '));
    lab.exec(node, &command.collect::<Vec<_>>()).exits(0).stdout.to_lowercase()
}

fn example(name: &str) -> String {
    std::fs::read_to_string(repository("topologies").join(name)).unwrap()
}

#[test]
#[ignore = "needs curl"]
fn curl_fetches_through_our_proxy() {
    let desk = desk!();
    let lab = desk.up(WEB, &[]);
    let body = || std::fs::read(desk.path("body")).unwrap();
    curl(&lab, "desk", "-x cache:3128 http://web/o/7/300000");
    let first = body();
    assert_holds(
        &curl(&lab, "desk", "-x cache:3128 http://web/o/7/300000"),
        &["200 ok", "cachebed; hit", "age: "],
    );
    assert!(first.len() == 300_000 && body() == first);
    assert_holds(
        &curl(&lab, "desk", "-x cache:3128 -I http://web/o/7/300000"),
        &["content-length: 300000", "hit"],
    );
    assert_holds(
        &curl(
            &lab,
            "desk",
            "-x cache:3128 -H If-None-Match:\"cb-7-0-300000\" http://web/o/7/300000",
        ),
        &["304 not modified"],
    );
    assert_holds(
        &curl(&lab, "desk", "-x cache:3128 -H Cache-Control:no-cache http://web/o/7/300000"),
        &["200 ok", "fwd-status=304"],
    );
    assert_holds(
        &curl(&lab, "desk", "-x cache:3128 http://not-in-the-lab.invalid/"),
        &["502", "destination_not_found"],
    );
    assert_holds(&curl(&lab, "desk", "-x cache:3128 http://198.18.0.2:3128/"), &["508"]);
    assert_eq!(lab.status()["nodes"].named("web").figure("counters.origin_requests"), 2.0);
}

fn nginx_lab(desk: &Desk) -> Lab<'_> {
    let configuration = "daemon off; master_process off; pid {{ dir }}/pid; events {}
        http { access_log /dev/stdout; root .;
               client_body_temp_path {{ dir }}; proxy_temp_path {{ dir }}; fastcgi_temp_path {{ dir }}; uwsgi_temp_path {{ dir }}; scgi_temp_path {{ dir }};
               server { listen 80; expires 2s; gzip on; gzip_vary on; gzip_proxied any; gzip_types *; } }";
    desk.write("nginx.conf", configuration);
    let host = "nodes.web={role: host, acts_as: origin, files: {conf: {from: nginx.conf}}, command: [nginx, -e, stderr, -p, ., -c, '{{ dir }}/conf']}";
    desk.up(WEB, &["--set", host])
}

#[test]
#[ignore = "needs nginx and curl"]
fn our_proxy_caches_nginx_and_revalidates_with_it() {
    let desk = desk!();
    let (first, second) = ("first ".repeat(50_000), "second");
    desk.write("page", &first);
    let lab = nginx_lab(&desk);
    let get = |flags: &str, handling: &str, body: &str| {
        assert_holds(
            &curl(&lab, "desk", &format!("{flags} cache:3128 http://web/page")),
            &["200 ok", "server: nginx", handling],
        );
        assert!(desk.read("body") == body);
    };
    let expire = || std::thread::sleep(std::time::Duration::from_millis(2100));
    get("-x", "fwd=miss", &first);
    get("-x", "hit", &first);
    expire();
    get("-x", "fwd-status=304", &first);
    // Another variant, which arrives in chunks of unknown total length.
    get("--compressed -x", "content-encoding: gzip", &first);
    get("--compressed -x", "hit", &first);
    desk.write("page", second);
    expire();
    get("--compressed -x", "fwd=miss", second);
    let log = lab.status()["nodes"].named("web")["log_tail"].as_str().unwrap().to_owned();
    let statuses: Vec<_> =
        log.lines().filter_map(|line| Some(&line.split_once("HTTP/1.1\" ")?.1[..3])).collect();
    assert_eq!(statuses, ["200", "304", "200", "200"]);
}

#[test]
#[ignore = "needs Squid, curl and tshark"]
fn squid_and_our_proxy_get_hits_from_each_other_in_icp_that_tshark_accepts() {
    let desk = desk!();
    let lab = desk.up(&example("squid.yaml"), &[]);
    let get = |proxy: &str, object: u32| {
        curl(&lab, "users1", &format!("-x {proxy}:3128 http://web/o/{object}/5000"))
    };
    lab.capture("our-port", || {
        get("squid", 1);
        assert_holds(&get("ours", 1), &["upstream; hit"]);
        get("ours", 2);
        assert_holds(&get("squid", 2), &["cachebed; hit"]);
    });
    assert_eq!(lab.status()["nodes"].named("web").figure("counters.origin_requests"), 2.0);

    let tshark = |filter: &str| {
        let mut command = Command::new("tshark");
        command
            .args(["-n", "-T", "fields", "-e", "icp.opcode", "-e", "icp.url", "-Y", filter, "-r"])
            .arg(desk.path("capture.pcap"));
        Outcome::from(command.output().unwrap()).exits(0).stdout
    };
    let ours = lab.status()["nodes"].named("ours")["address"].as_str().unwrap().to_owned();
    let sent = tshark(&format!("icp && ip.src == {ours}"));
    assert_eq!(
        sent,
        [(3, 1), (1, 1), (1, 2), (2, 2)]
            .map(|(opcode, object)| format!("0x0{opcode}\thttp://web/o/{object}/5000\n"))
            .concat()
    );
    assert_eq!(tshark("_ws.malformed || (icp && _ws.expert)"), "");
}

#[test]
#[ignore = "needs Squid"]
fn the_squid_example_runs_for_an_ordinary_user_too() {
    let desk = desk!();
    let results = desk.run(&example("squid.yaml"), &[]);
    for client in ["users1", "users2"] {
        let figures = results.trial_file(0, "nodes.json").named(client).clone();
        assert!(
            ["local", "peer", "origin"].iter().all(|by| figures["served"].figure(by) > 0.0),
            "{figures}"
        );
    }
    let mut as_user =
        desk.unprivileged_command(&["run", "run1.yaml", "--set", "workload.duration=1s"], None);
    Outcome::from(as_user.output().unwrap()).exits(0);
}

#[test]
#[ignore = "needs nginx"]
fn the_nginx_example_compares_it_with_our_proxy() {
    let trials = desk!().run(&example("nginx.yaml"), &[]).trials();
    assert_within(
        "the gap between the hit ratios",
        trials[0].figure("hit_ratio") - trials[1].figure("hit_ratio"),
        -0.02..=0.02,
    );
    assert!(trials[0].figure("hit_ratio") > 0.3);
}

#[test]
#[ignore = "needs nginx"]
fn a_body_that_is_not_what_its_tag_says_is_counted_as_wrong() {
    let desk = desk!();
    let forger = example("nginx.yaml")
        .replace("proxy_pass", "add_header ETag '\"cb-0-0-4\"'; return 200 fake; proxy_pass");
    let (outcome, results) = desk
        .start(&forger, &["--set", "nodes.user.via=nginx", "--set", "workload.duration=1s"])
        .finish();
    outcome.exits(1);
    assert!(
        results.trial(0).figure("requests") > 0.0
            && results.trial(0)["errors_by_kind"]["wrong_body"] == results.trial(0)["requests"]
    );
}

#[test]
#[ignore = "needs iperf3"]
fn iperf3_finds_its_peer_by_name() {
    let desk = desk!(alone);
    let lab = desk.up(&example("demo.yaml"), &[]);
    lab.exec("b", &["iperf3", "-s", "-D"]).exits(0);
    let report = cachebed_testkit::eventually("iperf3", || {
        Some(lab.exec("a", &["iperf3", "-c", "b", "-t", "2", "-J"]).json())
            .filter(|report| report["error"].is_null())
    });
    assert_within("Mbit/s", report.figure("end.sum_received.bits_per_second") / 1e6, 35.0..=50.0);
}
