//! What is stored is enough to run an experiment again.

use std::fs;

use cachebed_controller::{Description, Prepared, RuntimeKind, ShaperChoice};
use cachebed_testkit::{Desk, Figures, assert_holds, desk, repository};

use crate::{measured, results, simulate};

const WITH_FILES: &str = "
graph: { file: cities.gml, sites: { at: [Lisbon, Madrid] } }
nodes: { web: { role: origin } }
links: { hosting: { between: [web, Helsinki], trace: ../link.txt } }
workload: { file: [access.log], speed: 100 }
sweep: { protocol: [standalone, icp] }
repeats: 2
";

/// Puts the experiment and its files in `home`, and gives the experiment's path.
fn install(desk: &Desk, home: &str) -> String {
    fs::create_dir_all(desk.path(&format!("{home}/lab"))).unwrap();
    for file in ["cities.gml", "access.log"] {
        let content = fs::read(repository(&format!("topologies/data/{file}"))).unwrap();
        desk.write(&format!("{home}/lab/{file}"), content);
    }
    desk.write(&format!("{home}/link.txt"), "1\n2\n3\n");
    desk.write(&format!("{home}/lab/files.yaml"), WITH_FILES);
    format!("{home}/lab/files.yaml")
}

fn run(desk: &Desk, file: &str, out: &str) -> cachebed_testkit::Outcome {
    desk.cachebed(&["run", file, "--runtime", "sim", "--out", out, "--resume"])
}

#[test]
fn stored_experiments_find_their_files_and_give_the_same_figures() {
    let desk = desk!();
    run(&desk, &install(&desk, "home"), "first").exits(0);
    let first = measured(&desk, "first");
    assert_eq!(first[0]["trace_sha256"].as_str().unwrap().len(), 64);
    assert_eq!(first[0]["machine"]["version"], env!("CARGO_PKG_VERSION"));
    run(&desk, "first/experiment.yaml", "second").exits(0);
    assert_eq!(measured(&desk, "second"), first);
    run(&desk, "first/experiment.yaml", "first").exits(0).complains("running 0 of 4");
    run(&desk, "first/trials/001-icp-r1/experiment.yaml", "one").exits(0);
    let again = results(&desk, "one").trial(0);
    for key in ["seed", "protocol", "served", "latency_ms", "byte_hops"] {
        assert_eq!(again[key], first[3][key], "{key}");
    }
}

#[test]
fn an_experiment_is_known_by_the_content_of_its_files_and_not_their_place() {
    let desk = desk!();
    run(&desk, &install(&desk, "home"), "r").exits(0);
    run(&desk, &install(&desk, "abroad"), "r").exits(0).complains("running 0 of 4");
    for (file, cause) in [
        ("abroad/lab/access.log", "the trace has changed"),
        ("abroad/lab/cities.gml", "`graph.file` was a file with SHA-256"),
        ("abroad/link.txt", "`links.hosting.trace` was"),
    ] {
        let experiment = install(&desk, "abroad");
        desk.write(file, desk.read(file) + "\n");
        run(&desk, &experiment, "r").exits(2).complains(cause);
    }
}

#[test]
fn an_override_inside_a_swept_value_is_stored() {
    let desk = desk!();
    let flags = ["sweep.protocol=[icp]", "protocol.timeout=1ms", "repeats=1"];
    simulate(&desk, "first", &flags.map(|flag| ["--set", flag]).concat()).exits(0);
    run(&desk, "first/experiment.yaml", "second").exits(0);
    let [first, second] = ["first", "second"].map(|folder| results(&desk, folder).trial(0));
    assert_eq!(second.figure("served.peer"), 0.0, "no sibling answers within a millisecond");
    assert_eq!(second["latency_ms"], first["latency_ms"]);
}

#[test]
fn a_hosts_files_are_stored_by_their_absolute_paths() {
    let desk = desk!();
    for file in ["serve.sh", "site.conf", "start"] {
        desk.write(file, "");
    }
    let text = "
nodes:
  box: { role: host, command: [sh, serve.sh, start], files: { conf: { from: site.conf } } }
  boxed: { role: host, image: busybox, command: [sh, serve.sh] }
links: { wire: { between: [box, boxed] } }";
    let experiment = cachebed_spec::Experiment::load(&desk.write("hosts.yaml", text), &[]).unwrap();
    let prepared = Prepared::new(experiment, &cachebed::Registry::built_in()).unwrap();
    let runtime = RuntimeKind::Netns.create(ShaperChoice::Auto);
    let stored = Description::of(&prepared, &[], &*runtime).experiment;
    let [script, template] = ["serve.sh", "site.conf"].map(|file| desk.path(file));
    let paths = [script.to_str().unwrap(), template.to_str().unwrap()];
    assert_holds(&stored, &[paths[0], paths[1], "- start\n", "- serve.sh\n", "name: hosts"]);
}
