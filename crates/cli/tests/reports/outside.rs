//! Tests that need other programs or privileges.

use std::process::Command;

use cachebed_testkit::{Desk, Figures, Outcome, assert_holds, desk};

use crate::page::{HOSTILE, hostile_results, rich_results};
use crate::{SWEEP, measured, results, simulate};

#[test]
#[ignore = "needs Python with the hdrhistogram package"]
fn python_reads_the_interval_log_and_gets_our_percentiles() {
    const READER: &str = "
import sys
from hdrh.histogram import HdrHistogram
from hdrh.log import HistogramLogReader
total = HdrHistogram(1, 3_600_000_000, 3)
reader = HistogramLogReader(sys.argv[1], total)
while reader.add_next_interval_histogram(total): pass
print([total.get_total_count()] + [total.get_value_at_percentile(p) for p in (50, 90, 99, 99.9, 100)])";
    let desk = desk!();
    // The libraries round a rank differently, which cannot matter with whole thousands.
    let flags = ["workload.duration=40s", "workload.objects=9999", "links.backbone.jitter=20ms"];
    simulate(&desk, "r", &flags.map(|flag| ["--set", flag]).concat()).exits(0);
    let run = results(&desk, "r");
    for (number, trial) in run.trials().iter().enumerate() {
        let mut python =
            Command::new(std::env::var_os("CACHEBED_PYTHON").unwrap_or("python3".into()));
        python.args(["-c", READER]).arg(run.trial_path(number, "latency.hlog"));
        let theirs = Outcome::from(python.output().unwrap()).exits(0).json();
        let micros = ["p50", "p90", "p99", "p999", "max"]
            .map(|key| (trial["latency_ms"].figure(key) * 1e3).round() as u64);
        assert_eq!(theirs, serde_json::json!([&[2000], &micros[..]].concat()));
    }
}

/// The document as Chromium has it once it has loaded `file`.
fn browse(desk: &Desk, file: &str) -> String {
    let mut chromium = Command::new("chromium");
    chromium.args(["--headless", "--no-sandbox", "--disable-gpu", "--window-size=1280,900"]);
    chromium.args(["--disable-background-networking", "--disable-component-update"]);
    chromium.args(["--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server", "--dump-dom"]);
    chromium.arg(format!("--user-data-dir={}", desk.path("profile").display()));
    chromium.arg(format!("file://{}", desk.path(file).display()));
    Outcome::from(chromium.output().unwrap()).exits(0).stdout
}

/// Opens a copy of the report that may run scripts, with one added that measures it.
fn inspect(desk: &Desk) -> String {
    const PROBE: &str = "<script>
        document.querySelectorAll('details').forEach(fold => fold.open = true);
        const charts = [...document.querySelectorAll('figure > svg')];
        const cut = charts.flatMap(chart => [...chart.querySelectorAll('text')].filter(text => {
            const [inner, outer] = [text, chart].map(element => element.getBoundingClientRect());
            return inner.left < outer.left || inner.right > outer.right || inner.bottom > outer.bottom;
        }));
        const root = document.documentElement;
        document.body.textContent = `${charts.filter(chart => chart.clientHeight > 90).length} charts;`
            + ` cut [${cut.map(text => text.textContent)}]; overflow ${root.scrollWidth - root.clientWidth};`
            + ` ${document.scripts.length + document.images.length - 1} intruders; ${document.title}`;
    </script>";
    let page = desk.read("r/report.html").replacen("Content-Security-Policy", "none", 1);
    desk.write("probe.html", page + PROBE);
    let (found, charts) = (browse(desk, "probe.html"), desk.path("r/charts").read_dir().unwrap());
    let sound = format!(">{} charts; cut []; overflow 0; 0 intruders;", charts.count());
    let (_, body) = found.split_once("<body").unwrap();
    assert_holds(body, &[&sound]);
    body.to_owned()
}

#[test]
#[ignore = "needs Chromium"]
fn chromium_shows_every_chart_whole() {
    let desk = desk!();
    rich_results(&desk);
    assert_holds(&inspect(&desk), &["pair · cachebed"]);
}

#[test]
#[ignore = "needs Chromium"]
fn chromium_takes_hostile_names_for_text() {
    let desk = desk!();
    hostile_results(&desk);
    assert_holds(&inspect(&desk), &[&HOSTILE[0].replace('<', "&lt;").replace('>', "&gt;")]);
    let chart = browse(&desk, "r/charts/latency-cdf.svg");
    assert!(chart.contains("Latency CDF") && !chart.contains("parsererror"), "{chart}");
}

#[test]
#[ignore = "needs unshare, and leave to mount a tmpfs in a user namespace"]
fn a_full_disk_is_a_clear_error_and_loses_no_finished_trial() {
    const ON_A_SMALL_DISK: &str = r#"mkdir disk && mount -t tmpfs -o size=128k none disk || exit 99
        "$0" run sweep.yaml --runtime sim --out disk/r; status=$?; cp -r disk/r r; exit $status"#;
    let desk = desk!();
    desk.write("sweep.yaml", SWEEP);
    let mut shell = Command::new("unshare");
    shell.args(["--map-root-user", "--mount", "sh", "-c", ON_A_SMALL_DISK]).arg(desk.binary());
    let outcome = Outcome::from(shell.current_dir(desk.path("")).output().unwrap());
    outcome.exits(3).complains("No space left on device").complains("--resume");
    let stored = desk.path("r/trials").read_dir().unwrap().count();
    assert!((1..6).contains(&stored) && !measured(&desk, "r").is_empty());
    simulate(&desk, "r", &["--resume"]).exits(0).complains(&format!("running {} of 6", 6 - stored));
    simulate(&desk, "whole", &[]).exits(0);
    assert_eq!(measured(&desk, "r"), measured(&desk, "whole"));
}
