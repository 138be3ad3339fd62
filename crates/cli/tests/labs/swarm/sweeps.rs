//! Whole trials on several workers, and what a run leaves in the swarm.

use cachebed_testkit::{Figures, desk, eventually};

use super::SITES;
use super::machines::{MANAGER, Machines, OTHER};

#[test]
#[ignore = "needs root, curl, and Docker's programs"]
fn a_sweep_is_shared_out_survives_a_lost_worker_and_admits_no_stranger() {
    let desk = desk!(alone);
    let machines = Machines::ready(&desk);
    let experiment = format!("{}repeats: 4", SITES.replace("duration: 2s", "duration: 3s"));
    let running = machines.start("sweep", &experiment, &[]);
    machines.docker(OTHER, &["kill", &machines.busy_worker(OTHER)]);

    let worker = machines.busy_worker(MANAGER);
    let inspect = |format| machines.docker(MANAGER, &["inspect", "-f", format, &worker]);
    let (process, gateway) = (inspect("{{.State.Pid}}"), inspect("https://{{index .Args 1}}"));
    let curl = ["nsenter", "-t", &process, "-n", "curl", "-sSkm20", "--noproxy", "*", &gateway];
    machines.lab.exec(MANAGER, &curl).complains("alert certificate required");

    let (outcome, results) = running.finish();
    let stderr = outcome.exits(0).complains("worker `m2` was lost").complains("was refused").stderr;
    let (trials, expected) =
        (results.trials(), desk.run(&experiment, &["--runtime", "sim"]).trials());
    let counts = |trials: &[serde_json::Value]| {
        let count = |trial: &serde_json::Value| ["requests", "errors"].map(|key| trial.figure(key));
        Vec::from_iter(trials.iter().map(|trial| (trial["id"].clone(), count(trial))))
    };
    assert_eq!(counts(&trials), counts(&expected));
    let worker_of = |trial: &serde_json::Value| trial["fidelity"]["workers"][0]["name"].clone();
    let is_rerun = |trial: &&serde_json::Value| {
        stderr.contains(&format!("trial {} will run again", trial["id"].as_str().unwrap()))
    };
    assert_eq!(Vec::from_iter(trials.iter().filter(is_rerun).map(worker_of)), [MANAGER]);
    assert!(trials.iter().any(|trial| worker_of(trial) == OTHER), "Swarm starts it again");
    machines.assert_tidy();
}

#[test]
#[ignore = "needs root, and Docker's programs"]
fn nothing_stays_in_the_swarm_however_a_run_ends() {
    let desk = desk!(alone);
    let machines = Machines::boot(&desk);
    let refused =
        |complaint| machines.start("refused", SITES, &[]).finish().0.exits(3).complains(complaint);
    refused("is not a swarm's manager");
    machines.form_swarm();
    refused("cannot start a worker on `m2`: No such image");
    machines.assert_tidy();

    machines.load_image();
    let long = SITES.replace("duration: 2s", "duration: 5min");
    let [killed, live] = [OTHER, MANAGER].map(|machine| {
        machines.start(machine, &long, &["--constraint", &format!("node.hostname=={machine}")])
    });
    for machine in [OTHER, MANAGER] {
        machines.busy_worker(machine);
    }
    let foreign = desk.write("foreign", "someone else's");
    machines.docker(MANAGER, &["secret", "create", "foreign", foreign.to_str().unwrap()]);
    killed.process().kill();
    killed.finish();
    eventually("the dead run's lab to end", || {
        let worker = machines.docker(OTHER, &["ps", "-q"]);
        (!machines.try_docker(OTHER, &["top", &worker]).stdout.contains("__node")).then_some(())
    });
    let cleaned = machines.cachebed(&["clean"]).exits(0).stdout;
    assert!(cleaned.contains("services, secrets and networks removed: 3"), "{cleaned}");
    assert_eq!(machines.leftovers().len(), 3, "the live run's");
    machines.docker(MANAGER, &["secret", "inspect", "foreign"]);

    live.process().interrupt();
    let (outcome, results) = live.finish();
    outcome.exits(130);
    assert_eq!(results.trial(0)["status"], "interrupted");
    machines.assert_tidy();
}
