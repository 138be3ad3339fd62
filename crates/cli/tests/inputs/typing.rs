//! Experiment files as people save and type them.

use cachebed_testkit::{Desk, Outcome, desk};

use crate::validator::Validator;

const LAB: &str = "\
name: Zürich lab
nodes:
  web:  { role: origin }
  café: { role: proxy, capacity: 1MiB }
  user: { role: client, count: 2, fallback: true }
links:
  far:
    between: [web, café]
    delay: 5ms
    rate: 10Mbit
    queue: 100 packets
  near: { between: [user, café] }
workload: { objects: 1000, alpha: 0.8, rate: 20/s, duration: 1s }
expect: [status == complete]
";

fn run(desk: &Desk, content: impl AsRef<[u8]>) -> Outcome {
    desk.write("my lab.yaml", content);
    desk.cachebed(&["run", "my lab.yaml", "--runtime", "sim", "--json"])
}

#[track_caller]
fn figures(outcome: Outcome) -> serde_json::Value {
    let mut trial = outcome.exits(0).json()["trials"][0].take();
    trial["wall_s"].take();
    trial
}

#[test]
fn every_way_of_saving_gives_the_same_figures() {
    let desk = desk!();
    let (expected, windows) =
        (figures(run(&desk, LAB)), format!("\u{feff}{}", LAB.replace('\n', "\r\n")));
    let utf16 =
        |order: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(order).collect::<Vec<_>>();
    for content in [
        windows.clone().into_bytes(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        utf16(u16::to_le_bytes)[2..].to_vec(),
        LAB.replace('\n', "\r").into_bytes(),
        format!("---\n{LAB}...\n\x1a").into_bytes(),
        crate::manual::parse(LAB).to_string().into_bytes(),
    ] {
        assert_eq!(figures(run(&desk, content)), expected);
    }
    let latin1: Vec<u8> = LAB.chars().map(|c| c as u8).collect();
    run(&desk, latin1).exits(2).complains("line 1 is not valid UTF-8");
    let utf32: Vec<u8> = windows.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
    run(&desk, utf32).exits(2).complains("UTF-32");
}

fn spellings() -> Vec<String> {
    let table = [
        ("5ms", &["5 ms", "5MS", "'0.005 s'", "5 milliseconds", "5e+3us", "5\u{a0}ms"][..]),
        ("10Mbit", &["10Mbps", "10mbit", "10 MBIT", "10 Mbits/sec", "10Mb/s", "1.25 MB/s"]),
        ("1MiB", &["1 mib", "1024KiB", "1048576 Bytes"]),
        ("100 packets", &["100p", "100 Packets"]),
        ("20/s", &["20 / s", "20 req/sec", "1200/min", "20Hz"]),
        ("origin", &["Origin", "\"ORIGIN\""]),
        ("true", &["True", "yes"]),
        ("1000", &["1e3", "1000.0"]),
        ("café", &["cafe\u{301}", "缓存", "कैश्ड"]),
        ("[user, ", &["[User, "]),
        ("== complete", &["==Complete"]),
        ("{ role: origin }", &["{ <<: &base { role: origin }, service_time: 0 }"]),
    ];
    table
        .iter()
        .flat_map(|(usual, others)| others.iter().map(|other| LAB.replace(*usual, other)))
        .collect()
}

#[test]
fn every_way_of_typing_gives_the_same_figures() {
    let desk = desk!();
    let expected = figures(run(&desk, LAB));
    for text in spellings().into_iter().chain([LAB.replace("1000", "1_000")]) {
        assert_eq!(figures(run(&desk, &text)), expected, "{text}");
    }
}

#[test]
#[ignore = "needs the Python package jsonschema"]
fn every_way_of_typing_meets_the_schema() {
    let mut validator = Validator::new(&crate::schema::schema());
    spellings().iter().for_each(|text| validator.assert_accepts(&crate::manual::parse(text)));
}

#[test]
fn what_is_ambiguous_or_a_slip_is_named_with_its_line() {
    let desk = desk!();
    for (usual, slip, complaint) in [
        ("10Mbit", "10Mb", ":10: links.far.rate: `10Mb` could mean bits or bytes"),
        ("10Mbit", "10 MBPS", ":10: links.far.rate: `10 MBPS` could mean bits or bytes"),
        ("1MiB", "1Mb", ":4: nodes.café.capacity: `1Mb` could mean bits or bytes"),
        ("5ms", "5", ":9: links.far.delay: `5` has no unit"),
        ("5ms", "0,5ms", ":9: links.far.delay: `0,5ms` has a comma"),
        ("delay: 5ms", "loss: 0.1", ":9: links.far.loss: `0.1` has no unit"),
        ("delay: 5ms", "jitter: -1", ":9: links.far.jitter: `-1` is negative"),
        ("    delay", "\tdelay", ":9: YAML is indented with spaces, not tabs"),
        ("\n  ", "\n\t", ":3: YAML is indented with spaces, not tabs"),
        ("delay: ", "delay:", ":9: YAML needs a space after the colon of `delay:`"),
        ("role: origin", "role:origin", ":3: nodes.web.role:origin: YAML needs a space"),
        ("0.8", "0,8", ":13: workload.8: the comma before `8` ends a value"),
        ("1000", "'1,000'", ":13: workload.objects: `1,000` has a comma"),
        ("1000", "10.5", ":13: workload.objects: expected a whole number"),
        ("name:", "```yaml\nname:", ":1: this line is Markdown's"),
        ("links:", "Links:", ":6: Links: unknown key `Links`; did you mean `links`?"),
        (
            "== complete",
            "!= fialed",
            ":14: expect[0]: `status` is never `fialed`; did you mean `failed`?",
        ),
        ("status == complete", "protocol != ipc", "`protocol` is never `ipc`"),
        ("status ==", "status <", ":14: expect[0]: `status` is a word"),
        ("status == complete", "fidelity.verdict != bad", "choose from ok, degraded"),
    ] {
        run(&desk, LAB.replace(usual, slip)).exits(2).complains(complaint);
    }
}

#[test]
fn no_name_reaches_a_path() {
    let desk = desk!();
    for (usual, hostile) in [
        ("web:", "../x:"),
        ("far:", "/x:"),
        ("web:", "..:"),
        ("role: origin", "role: host, command: [a], files: { ../x: b }"),
    ] {
        run(&desk, LAB.replace(usual, hostile)).exits(2).complains("cannot be a name");
    }
    std::fs::create_dir_all(desk.path("a/b/c")).unwrap();
    desk.write("a/b/x.gml", "graph [ node [ id \"../1\" ] node [ id 2 label \"../../x\" ] ]");
    let text =
        LAB.replace("Zürich lab", "../../x") + "sweep: { graph.file: [../x.gml, ../../b/x.gml] }";
    desk.write("a/b/c/lab.yaml", text);
    let mut command = desk.command(&["run", "lab.yaml", "--runtime", "sim"]);
    Outcome::from(command.current_dir(desk.path("a/b/c")).output().unwrap()).exits(0);
    let written = ["json", "svg", "hlog", "csv"].map(|kind| crate::files_in(&desk.path(""), kind));
    assert!(written.iter().flatten().all(|path| path.starts_with(desk.path("a/b/c/results/x-1"))));
    assert!(desk.path("a/b/c/results/x-1/trials/001-b-x.gml-r0/trial.json").exists());
}
