//! `report.html`, its charts and the CSV files.

use cachebed_testkit::{Desk, assert_holds, desk};
use quick_xml::events::Event;

use crate::{edit_json, rows, simulate, snapshot};

pub const HOSTILE: [&str; 4] = [
    "</title></svg><script>document.title='pwned'</script>",
    "=HYPERLINK(\"http://cachebed.invalid\",\"x\")",
    "\"><img src=x onerror=alert(1)>&amp;",
    "../../a,b\n\u{1b}[2J\u{0}\u{ffff}",
];

/// Two swept axes, repeats and an event.
pub fn rich_results(desk: &Desk) {
    let delays = "sweep.links.uplink.delay=[2ms, 20ms]";
    let events = "events=[{ at: 2s, link: backbone, set: { delay: 100ms } }]";
    simulate(desk, "r", &["--set", delays, "--set", events]).exits(0);
}

/// Results in which everything that is text is one of [`HOSTILE`].
pub fn hostile_results(desk: &Desk) {
    rich_results(desk);
    edit_json(desk, "r/run.json", |manifest| manifest["name"] = HOSTILE[0].into());
    desk.write("r/experiment.yaml", HOSTILE.concat());
    edit_json(desk, "r/summary.json", |summary| {
        for (number, trial) in summary["trials"].as_array_mut().unwrap().iter_mut().enumerate() {
            trial["params"] = serde_json::json!({ HOSTILE[1]: HOSTILE[number % 4] });
            trial["fidelity"] = serde_json::json!({ "verdict": "degraded", "reasons": HOSTILE });
            trial["counters"][HOSTILE[2]] = 1.into();
            trial["machine"]["kernel"] = HOSTILE[number % 4].into();
        }
    });
    for (path, content) in snapshot(&desk.path("r/trials")) {
        let mut text = String::from_utf8(content).unwrap();
        for (name, hostile) in ["cache1", "site1", "site2", "backbone"].iter().zip(HOSTILE) {
            text = text.replace(
                name,
                serde_json::to_string(hostile).unwrap()[1..].strip_suffix('"').unwrap(),
            );
        }
        std::fs::write(path, text).unwrap();
    }
    let told = desk.cachebed(&["report", "r"]).exits(0);
    assert_eq!(told.stderr, "");
    assert!(!told.stdout.contains('\u{1b}'));
}

/// The names of the elements of a well-formed SVG file.
fn elements(svg: &[u8]) -> Vec<String> {
    let text = std::str::from_utf8(svg).unwrap();
    assert!(!text.contains(|c: char| c.is_control() || c == '\u{ffff}'));
    assert!(!text.contains("NaN") && text.contains("xmlns=\"http://www.w3.org/2000/svg\""));
    let (mut reader, mut names) = (quick_xml::Reader::from_str(text), Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Start(element) | Event::Empty(element) => {
                assert!(element.attributes().all(|attribute| attribute.is_ok()));
                names.push(String::from_utf8_lossy(element.name().as_ref().as_ref()).into_owned());
            }
            Event::Eof => return names,
            _ => {}
        }
    }
}

#[test]
fn the_answer_comes_first_and_every_chart_is_also_a_file() {
    let desk = desk!();
    rich_results(&desk);
    let page = desk.read("r/report.html");
    let order = [
        "has the lowest mean latency",
        "<svg",
        "Latency CDF",
        "Latency tail",
        "Mean latency by links.uplink.delay",
        "Hit ratio over time",
        "Link load with icp",
        "12 trials with the verdict ok",
    ];
    assert_holds(&page, &order);
    assert!(order.map(|part| page.find(part)).is_sorted());
    for reference in ["http:", "https:", "src=", "url(", "@import", "<link", "<script"] {
        assert!(!page.contains(reference), "{reference}");
    }
    let charts = snapshot(&desk.path("r/charts"));
    assert_eq!(charts.len(), page.matches("<figure>").count());
    for (path, svg) in &charts {
        assert!(elements(svg).len() > 10);
        assert_holds(&page, &[path.file_name().unwrap().to_str().unwrap()]);
    }
    let chart = |name: &str| desk.read(&format!("r/charts/{name}.svg"));
    assert_eq!(chart("hit-ratio-by-links-uplink-delay").matches("class=\"interval\"").count(), 4);
    let event = "1: backbone {delay: 100ms} at 2 s";
    assert_holds(&chart("p99-latency-over-time-links-uplink-delay-2ms"), &[event]);
    let map = chart("link-load-with-icp-links-uplink-delay-2ms");
    assert_holds(&map, &["backbone (web to core): ", "kbit/s", "% of its rate"]);
}

#[test]
fn fourteen_variants_are_drawn_in_panels_with_no_colour_twice() {
    let desk = desk!();
    let timeouts: Vec<_> = (1..=14).map(|ms| format!("{{ name: icp, timeout: {ms}ms }}")).collect();
    let sweep = format!("sweep.protocol=[{}]", timeouts.join(", "));
    simulate(&desk, "r", &["--set", &sweep, "--set", "repeats=1"]).exits(0);
    for (panel, lines) in [(1, 8), (2, 7)] {
        let chart = desk.read(&format!("r/charts/latency-cdf-{panel}-of-2.svg"));
        let series = chart.split("class=\"series\"").skip(1);
        let colours: std::collections::HashSet<_> =
            series.map(|series| &series.split_once("stroke=\"").unwrap().1[..7]).collect();
        assert_eq!(colours.len(), lines);
        assert_holds(&chart, &["icp {timeout: 1ms}"]);
    }
}

#[test]
fn names_stay_text() {
    let desk = desk!();
    hostile_results(&desk);
    let page = desk.read("r/report.html");
    assert!(!page.contains("<script") && !page.contains("<img"));
    assert_holds(&page, &["<h1>&lt;/title&gt;&lt;/svg&gt;&lt;script&gt;"]);
    let charts = snapshot(&desk.path("r/charts"));
    assert_eq!(charts.len(), page.matches("<figure>").count());
    for name in charts.values().flat_map(|svg| elements(svg)) {
        assert!(["svg", "g", "rect", "path", "text", "title"].contains(&name.as_str()), "{name}");
    }
    let formula = format!("'{}", HOSTILE[1]);
    for file in ["trials", "comparison", "timeseries", "sites"].map(|name| format!("r/{name}.csv"))
    {
        assert!(!rows(&desk, &file, &[(&formula, &formula)]).is_empty());
        for cell in rows(&desk, &file, &[]).iter().flat_map(|row| row.values()) {
            assert!(
                !cell.starts_with(['=', '+', '-', '@']) || cell.parse::<f64>().is_ok(),
                "{cell}"
            );
        }
    }
}
