//! `example` and `completions`.

use std::fs::{self, File};
use std::process::Command;

use cachebed_testkit::{Outcome, desk, repository};

#[test]
fn every_file_of_topologies_is_an_example_that_passes_check_where_it_is_saved() {
    let (desk, folder) = (desk!(), repository("topologies"));
    let (files, list) =
        (crate::files_in(&folder, "yaml"), desk.cachebed(&["example"]).exits(0).stdout);
    assert_eq!(list.lines().skip(1).count(), files.len());
    fs::create_dir(desk.path("my labs")).unwrap();
    for file in &files {
        let name = file.strip_prefix(&folder).unwrap().with_extension("");
        let name = name.to_str().unwrap();
        let is_described =
            |row: &str| row.starts_with(&format!("{name} ")) && row.split_whitespace().count() > 3;
        assert!(list.lines().any(is_described), "{name} needs a comment at its top");
        let saved = File::create(desk.path("my labs/lab.yaml")).unwrap();
        Outcome::from(desk.command(&["example", name]).stdout(saved).output().unwrap()).exits(0);
        let [there, here] = [file.to_str().unwrap(), "my labs/lab.yaml"]
            .map(|file| desk.cachebed(&["check", file, "--json"]).exits(0).json());
        assert!(
            ["nodes", "links", "trial_ids"].iter().all(|key| there[key] == here[key]),
            "{name}"
        );
    }
    assert!(!desk.path("data").exists());
}

#[test]
fn an_example_overwrites_no_data_file() {
    let desk = desk!();
    desk.cachebed(&["example", "replay"]).exits(0).complains("wrote data/access.log");
    assert_eq!(desk.cachebed(&["example", "topologies/replay.yaml"]).exits(0).stderr, "");
    let log = desk.write("data/access.log", "mine");
    desk.cachebed(&["example", "replay"]).exits(2).complains("data/access.log: File exists");
    assert_eq!(fs::read_to_string(log).unwrap(), "mine");
    desk.cachebed(&["example", "quickstrat"]).exits(2).complains("did you mean `quickstart`?");
    assert!(desk.cachebed(&["example", "lossy"]).exits(0).stdout.contains("loss:"));
}

#[test]
fn bash_completes_commands_flags_and_values() {
    let desk = desk!();
    let script = desk.write("script", desk.cachebed(&["completions", "bash"]).exits(0).stdout);
    let complete = |words: &str| {
        let program = format!(
            "source \"$0\"; COMP_WORDS=(cachebed {words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
             _cachebed cachebed \"${{COMP_WORDS[-1]}}\" \"${{COMP_WORDS[-2]}}\"; echo -n ${{COMPREPLY[@]}}"
        );
        let output = Command::new("bash").args(["-c", &program]).arg(&script).output();
        Outcome::from(output.unwrap()).exits(0).stdout
    };
    assert_eq!(
        ["exa", "run --res", "run --runtime si", "__"].map(complete),
        ["example", "--resume", "sim", ""]
    );
    for shell in ["zsh", "fish", "elvish", "powershell"] {
        let script = desk.cachebed(&["completions", shell]).exits(0).stdout;
        assert!(script.contains("resume") && !script.contains("__probe"), "{shell}");
    }
}
