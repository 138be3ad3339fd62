//! Past a limit, a refusal comes quickly and in little memory; well inside one, none comes.

use std::io::Write;
use std::process::Command;

use cachebed_testkit::{Desk, Figures, Outcome, desk};
use flate2::Compression;
use flate2::write::GzEncoder;

/// With 1 GiB of address space and 20 s of processor time, which no load on the machine uses up.
fn capped(desk: &Desk, arguments: &[&str]) -> Outcome {
    let mut command = Command::new("sh");
    command.args(["-c", "ulimit -v 1048576 && ulimit -t 20 && exec \"$0\" \"$@\""]);
    command.arg(desk.binary()).args(arguments).current_dir(desk.path("")).output().unwrap().into()
}

#[track_caller]
fn assert_refused(desk: &Desk, experiment: &str, cause: &str) {
    desk.write("lab.yaml", experiment);
    let outcome = capped(desk, &["check", "lab.yaml"]).exits(2).complains(cause);
    assert!(outcome.stderr.len() < 10_000);
}

fn list(count: usize, item: impl Fn(usize) -> String) -> String {
    (1..=count).map(item).collect::<Vec<_>>().join(", ")
}

fn numbers(count: usize) -> String {
    list(count, |number| number.to_string())
}

/// A star of so many proxies, each with a client and a router.
fn star(sites: usize) -> String {
    format!(
        "graph: {{ kind: star, count: {sites}, sites: all }}\nnodes: {{ web: {{ role: origin }} }}\n\
         links: {{ far: {{ between: [web, r1] }} }}\n"
    )
}

#[test]
fn a_sweep_over_thousands_of_proxies_is_well_inside() {
    let desk = desk!();
    desk.write("lab.yaml", star(2000) + "repeats: 1000\nsweep: { protocol: [icp, carp] }");
    let plan = capped(&desk, &["check", "lab.yaml", "--json"]).exits(0).json();
    assert_eq!([plan.figure("nodes"), plan.figure("trials")], [6001.0, 2000.0]);
}

#[test]
fn yaml_is_bounded_in_size_depth_and_expansion() {
    let desk = desk!();
    let laughs = (1..30).map(|level| {
        format!("a{level}: &a{level} [{}]\n", list(9, |_| format!("*a{}", level - 1)))
    });
    let wide = format!("a: &a [{}]\nb: [{}]", numbers(20_000), list(1000, |_| "*a".into()));
    for (text, cause) in [
        ("[".repeat(1 << 20), "may nest 64 deep"),
        ("[ # ]\n".repeat(1 << 18), "may nest 64 deep"),
        ("- ".repeat(100_000), "may nest 64 deep"),
        ("a: &a [*a]".into(), "may nest 64 deep"),
        (format!("a0: &a0 x\n{}", laughs.collect::<String>()), "aliases expand"),
        (wide, "1000000 values at most"),
        (format!("[{}]", "1,".repeat(1 << 23)), "1000000 values at most"),
        (format!("a: &a {}\nb: [{}]", "x".repeat(1 << 20), "*a, ".repeat(10_000)), "64MiB at most"),
        ("x".repeat(1 << 20), "expected keys and values"),
        (format!("sweep: {{ ? {}a : [1] }}", "a.".repeat(100_000)), "64 parts at most"),
    ] {
        assert_refused(&desk, &text, cause);
    }
    capped(&desk, &["check", "/dev/zero"]).exits(2).complains("limit of 64MiB");
}

#[test]
fn plans_are_bounded_however_they_multiply() {
    let desk = desk!();
    let sweep = |count| format!("sweep: {{ seed: [{}] }}\n", numbers(count));
    let hosts = |keys: &str| {
        format!("nodes: {{ a: {{ role: host, count: 40000, {keys} }} }}\nlinks: {{}}\n")
    };
    let events = list(1000, |_| "{ at: 1s, link: edges, action: cut }".into());
    desk.write("big", "x".repeat(1 << 20));
    for (text, cause) in [
        (
            "nodes: { a: { role: router, count: 4000000000 } }\nlinks: {}".into(),
            "50000 nodes at most",
        ),
        ("graph: { kind: mesh, count: 50000 }".into(), "200000 links at most"),
        ("graph: { kind: tree, depth: 20, fanout: 50000 }".into(), "50000 routers"),
        (
            format!("sweep: {{ {} }}", list(70, |path| format!("a{path}: [1, 2]"))),
            "10000 variants at most",
        ),
        (
            format!("sweep: {{ {} }}", list(2000, |path| format!("a{path}: [1]"))),
            "1000 paths at most",
        ),
        (star(2) + "repeats: 10001", "10000 at most"),
        (star(2) + &sweep(10_000) + "repeats: 10000", "1000000 trials at most"),
        (star(10_000) + &sweep(10_000), "limit of 8GiB"),
        (star(200) + &sweep(1000) + &format!("events: [{events}]"), "limit of 8GiB"),
        (hosts(&format!("command: [{}]", "x".repeat(1 << 20))), "limit of 512MiB"),
        (
            hosts("command: [x], files: { a: { from: big } }").replace("40000", "900")
                + &sweep(500),
            "limit of 8GiB",
        ),
        (star(2) + "workload: { rate: 1/s, duration: 1s, size: 5GiB }", "between 0B and 4GiB"),
    ] {
        assert_refused(&desk, &text, cause);
    }
}

#[test]
fn graph_files_are_bounded_in_depth_and_expansion() {
    let desk = desk!();
    let declaring = |entities: &str, body: String| {
        format!("<!DOCTYPE graphml [{entities}]><graphml>{body}</graphml>")
    };
    let long = "x".repeat(1 << 20);
    let shared = format!(
        "<key id='a'><default>{long}</default></key><graph>{}</graph>",
        "<node id='1'/>".repeat(10_000)
    );
    for (text, cause) in [
        ("a [ ".repeat(1 << 20), "may nest 64 deep"),
        ("<a>".repeat(1 << 20), "may nest 64 deep"),
        (
            declaring("<!ENTITY a 'x'><!ENTITY b '&a;&a;'>", "&b;".into()),
            "may not hold tags or other",
        ),
        (
            declaring(&format!("<!ENTITY a '{long}'>"), "&a;".repeat(10_000)),
            "expand to 64MiB at most",
        ),
        (declaring("", shared), "limit of 512MiB"),
    ] {
        desk.write("map", text);
        assert_refused(&desk, "graph: { file: map }", cause);
    }
}

const RECORD: &str = "a - - [14/Mar/2024:10:00:00 +0000] \"GET /a HTTP/1.1\" 200 1\n";

fn gzip(text: &str) -> Vec<u8> {
    let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
    packed.write_all(text.as_bytes()).unwrap();
    packed.finish().unwrap()
}

#[test]
fn a_compressed_file_that_is_no_log_is_given_up() {
    let desk = desk!();
    // Each would unpack to 10 GiB.
    for filler in ["\n", "x", "\0"] {
        desk.write("log", [gzip(RECORD), gzip(&filler.repeat(10 << 20)).repeat(1024)].concat());
        capped(&desk, &["trace", "stats", "log"])
            .exits(2)
            .complains("without a record past the limit");
    }
    let (before, after) = RECORD.split_once("/a").unwrap();
    let middle = gzip(&"x".repeat(200_000));
    let line = |number| [gzip(&format!("{before}/{number}")), middle.clone(), gzip(after)].concat();
    desk.write(
        "log",
        [gzip(&RECORD.repeat(5000))]
            .into_iter()
            .chain((0..1000).map(line))
            .collect::<Vec<_>>()
            .concat(),
    );
    capped(&desk, &["trace", "stats", "log"]).exits(2).complains("names are past the limit");
}

#[test]
fn long_and_awkward_lines_cost_little_and_are_counted() {
    let desk = desk!();
    let (before, _) = RECORD.split_once("GET").unwrap();
    let awkward =
        ["x".repeat(1 << 20), "[".repeat(250_000) + "]", before.to_owned() + &"\"".repeat(250_000)];
    desk.write("log", RECORD.repeat(5000) + &(awkward.join("\n") + "\n").repeat(3));
    let outcome = capped(&desk, &["trace", "stats", "log", "--json"]).exits(0);
    let stats = outcome.complains("longer than 256KiB").json();
    assert_eq!([stats.figure("requests"), stats.figure("malformed")], [5000.0, 9.0]);
}
