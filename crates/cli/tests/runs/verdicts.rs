//! Whether a trial's numbers can be believed.

use std::time::Duration;

use cachebed_testkit::{Figures, assert_within, desk};

use crate::{CHAIN, set};

#[test]
fn a_light_load_on_long_links_is_ok_and_shows_its_evidence() {
    let trial = desk!(alone)
        .run(
            CHAIN,
            &set(&[
                "protocol=direct",
                "links.far.delay=250ms",
                "workload.rate=50/s",
                "workload.duration=2s",
            ]),
        )
        .trial(0);
    let fidelity = &trial["fidelity"];
    assert_eq!(
        (fidelity["verdict"].as_str(), fidelity.figure("unplanned_drops")),
        (Some("ok"), 0.0),
        "{fidelity}"
    );
    assert!(
        fidelity.figure("generator_lag_ms.max") > 0.0
            && fidelity.figure("wire_lateness_ms.max") > 0.0,
        "{fidelity}"
    );
    assert_within("the CPUs' load", fidelity.figure("cpu.busy"), 0.0..=1.0);
}

#[test]
fn a_load_far_past_the_machine_ends_degraded_in_bounded_memory() {
    let desk = desk!(alone);
    let running = desk.start(
        CHAIN,
        &set(&["workload.rate=400000/s", "workload.duration=3s", "workload.objects=100000"]),
    );
    running.node("user");
    let mut processes = running.process().descendants();
    processes.push(running.process());
    let mut peak = 0;
    while running.process().is_alive() {
        peak = processes.iter().map(|process| process.peak_memory()).fold(peak, u64::max);
        std::thread::sleep(Duration::from_millis(100));
    }
    let (outcome, results) = running.finish();
    outcome.exits(0).complains("is degraded").complains("lower the request rate");
    let trial = results.trial(0);
    assert_eq!(trial["fidelity"]["verdict"], "degraded");
    assert!(trial.figure("errors_by_kind.overload") > 0.0, "{trial}");
    assert_within("the largest process, in MiB", (peak >> 20) as f64, 1.0..=400.0);
    // Working through the backlog would take minutes.
    assert_within("real seconds", trial.figure("wall_s.run"), 3.0..=15.0);
}

#[test]
fn doctor_measures_a_link_and_gives_a_fix_for_what_is_missing() {
    let desk = desk!();
    let mut command = desk.command(&["doctor", "--json"]);
    command.env("DOCKER_HOST", format!("unix://{}", desk.path("no-engine.sock").display()));
    let report = cachebed_testkit::Outcome::from(command.output().unwrap()).exits(0).json();
    let finding = |topic: &str| {
        report["findings"]
            .as_array()
            .unwrap()
            .iter()
            .find(|finding| finding["topic"] == topic)
            .unwrap()
    };
    assert_eq!(
        (&finding("namespaces")["ok"], &finding("docker")["ok"]),
        (&true.into(), &false.into())
    );
    assert!(finding("docker")["fix"].is_string() && finding("netem")["found"].is_string());
    let round_trip =
        finding("link delay")["found"].as_str().unwrap().split_once("took ").unwrap().1;
    assert_within(
        "the round trip",
        round_trip.split(' ').next().unwrap().parse().unwrap(),
        20.0..=60.0,
    );
}
