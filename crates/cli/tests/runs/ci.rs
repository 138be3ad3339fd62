//! What CI systems are given.

use cachebed_testkit::{assert_holds, desk};

use crate::CHAIN;

#[test]
fn a_failed_expect_line_exits_1_and_shows_its_value_everywhere() {
    let desk = desk!();
    let experiment = format!("{CHAIN}name: a <b> | c\nexpect: [errors == 0, origin.requests < 1]");
    let (outcome, results) =
        desk.start(&experiment, &["--junit", "out/junit.xml", "--markdown", "summary.md"]).finish();
    let value = format!("origin.requests is {}", results.trial(0)["origin"]["requests"]);
    outcome.exits(1).complains("expect failed").complains(&value);

    let junit = desk.read("out/junit.xml");
    let mut reader = quick_xml::Reader::from_str(&junit);
    while reader.read_event().unwrap() != quick_xml::events::Event::Eof {}
    assert_holds(
        &junit,
        &[
            "tests=\"3\" failures=\"1\" errors=\"0\"",
            "name=\"origin.requests &lt; 1\"",
            &format!("<failure message=\"{value}\""),
        ],
    );
    let markdown = desk.read("summary.md");
    assert_holds(&markdown, &["## a &lt;b> \\| c", "1 of 2 expectations hold", &value, "| --- |"]);
}

#[test]
fn a_file_that_cannot_be_written_does_not_cost_the_other() {
    let desk = desk!();
    let flags = ["--runtime", "sim", "--junit", ".", "--markdown", "summary.md"];
    desk.start(CHAIN, &flags).finish().0.exits(3).complains("cannot write .");
    assert_holds(&desk.read("summary.md"), &["| --- |"]);
}

#[test]
fn without_an_engine_docker_exits_3_and_leaves_the_folder_usable() {
    let desk = desk!();
    desk.write("lab.yaml", CHAIN);
    let mut command = desk.command(&["run", "lab.yaml", "--runtime", "docker", "--out", "out"]);
    command.env("DOCKER_HOST", format!("unix://{}", desk.path("no-engine.sock").display()));
    cachebed_testkit::Outcome::from(command.output().unwrap())
        .exits(3)
        .complains("no Docker engine answers at");
    desk.cachebed(&["run", "lab.yaml", "--out", "out"]).exits(0);
}
