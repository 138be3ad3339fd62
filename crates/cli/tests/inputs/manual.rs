//! The experiments in the manual.

use std::fs;
use std::path::PathBuf;

use cachebed_spec::tree::Setting;
use cachebed_testkit::{desk, repository};
use serde_json::Value;

/// What a fragment is taken to be a part of.
const LAB: &str = "
nodes:
  web:   { role: origin }
  core:  { role: router }
  edge:  { role: switch, count: 2 }
  site:  { role: lan, count: 2 }
  cache: { role: proxy, count: 2 }
  users: { role: client, count: 2 }
links:
  backbone: { between: [web, core], delay: 40ms }
  uplink:   { between: [edge, core] }
  gateway:  { between: [site, edge] }
  caches:   { between: [cache, site] }
  access:   { between: [users, site] }
workload: { rate: 10/s, duration: 1min }
";

pub fn parse(text: &str) -> Value {
    Setting::from_flag("YAML", text).unwrap_or_else(|error| panic!("{error}\n{text}")).to_json()
}

pub fn pages() -> Vec<(PathBuf, String)> {
    let paths =
        crate::files_in(&repository("docs"), "md").into_iter().chain([repository("README.md")]);
    paths.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

/// Every block of YAML but those for CI systems. A fragment is made whole.
pub fn experiments() -> Vec<Value> {
    let (pages, lab) = (pages(), parse(LAB));
    let blocks = pages.iter().flat_map(|(_, page)| page.split("```yaml\n").skip(1));
    let texts = blocks.map(|block| block.split("```").next().unwrap());
    let whole = |mut block: Value| {
        if block.get("graph").is_none()
            && (block.get("nodes").is_none() || block.get("links").is_none())
        {
            for (key, value) in lab.as_object().unwrap() {
                match (&mut block[key], value) {
                    (Value::Object(own), Value::Object(more)) if key != "workload" => {
                        more.iter()
                            .for_each(|(name, entry)| _ = own.entry(name).or_insert(entry.clone()));
                    }
                    (missing @ Value::Null, _) => *missing = value.clone(),
                    _ => {}
                }
            }
        }
        block
    };
    let is_for_ci = |text: &&str| text.contains("runs-on:") || text.contains("script:");
    texts.filter(|text| !is_for_ci(text)).map(parse).map(whole).collect()
}

#[test]
fn every_experiment_in_the_manual_passes_check() {
    let (desk, experiments) = (desk!(), experiments());
    std::os::unix::fs::symlink(repository("topologies/data"), desk.path("data")).unwrap();
    assert!(experiments.len() >= 8);
    for experiment in experiments {
        desk.write("lab.yaml", experiment.to_string());
        let outcome = desk.cachebed(&["check", "lab.yaml"]);
        assert_eq!(outcome.status, Some(0), "{}\n{experiment}", outcome.stderr);
    }
}

#[test]
fn every_link_in_the_manual_leads_somewhere() {
    let anchor = |line: &str| {
        let heading = line.strip_prefix('#')?.trim_start_matches(['#', ' ']).to_lowercase();
        Some(
            heading
                .replace(' ', "-")
                .replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), ""),
        )
    };
    for (page, text) in pages() {
        let targets = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for target in targets.filter(|target| !target.contains("://")) {
            let (file, wanted) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = || {
                fs::read_to_string(&file)
                    .unwrap()
                    .lines()
                    .filter_map(anchor)
                    .any(|found| found == wanted)
            };
            assert!(
                file.exists() && (wanted.is_empty() || has_heading()),
                "{}: {target}",
                page.display()
            );
        }
    }
}
