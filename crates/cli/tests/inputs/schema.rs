//! `schema`, under a real validator, against the reader and the manual.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use cachebed_spec::Experiment;
use cachebed_testkit::{desk, repository};
use serde_json::{Value, json};

use crate::manual::{self, parse};
use crate::validator::Validator;

const UNKNOWN: &str = "zzzzzz";

pub fn schema() -> Value {
    desk!().cachebed(&["schema"]).exits(0).json()
}

/// Every key but the protocols' options, with the defaults that it has anywhere.
fn keys_and_defaults() -> BTreeMap<String, BTreeSet<String>> {
    let mut keys = BTreeMap::<_, BTreeSet<_>>::new();
    for (pointer, part) in parts(&schema(), "") {
        let (parent, key) = pointer.rsplit_once('/').unwrap_or_default();
        if parent.ends_with("/properties")
            && !pointer.contains("protocol-")
            && !pointer.contains('.')
        {
            let default =
                part.get("default").map(|value| value.to_string().replace(['"', ' '], ""));
            keys.entry(key.to_owned()).or_default().extend(default);
        }
    }
    keys
}

/// A value and all within it, each with its JSON pointer.
fn parts<'a>(value: &'a Value, pointer: &str) -> Vec<(String, &'a Value)> {
    let entries = value.as_object().into_iter().flatten().map(|(key, inner)| (key.clone(), inner));
    let items =
        value.as_array().into_iter().flatten().zip(0..).map(|(inner, at)| (format!("{at}"), inner));
    let inner =
        entries.chain(items).flat_map(|(step, inner)| parts(inner, &format!("{pointer}/{step}")));
    [(pointer.to_owned(), value)].into_iter().chain(inner).collect()
}

fn changed(file: &Value, pointer: &str, change: impl FnOnce(&mut Value)) -> Value {
    let mut file = file.clone();
    change(file.pointer_mut(pointer).unwrap());
    file
}

fn samples() -> Vec<Value> {
    let mut fixture = parse(include_str!("../fixtures/format-1/experiment.yaml"));
    fixture.as_object_mut().unwrap().remove("sweep");
    [parse(include_str!("stanzas.yaml")).as_array().unwrap(), &[fixture][..]].concat()
}

fn read(file: &Value) -> Result<(), String> {
    let path = repository("topologies/lab.yaml");
    Experiment::parse(&path, &file.to_string(), &[]).map(drop).map_err(|error| error.to_string())
}

/// What the reader offers in place of [`UNKNOWN`], if it takes that for a key or a word of its own.
fn choices(file: &Value) -> Option<BTreeSet<String>> {
    let error = read(file).err()?;
    let is_it = |what: &&str| error.contains(&format!("unknown {what} `{UNKNOWN}`"));
    ["key", "value", "role"].into_iter().find(is_it)?;
    let listed = error.lines().next()?.split_once("choose from ").map_or("", |(_, list)| list);
    Some(listed.split_terminator(", ").map(str::to_owned).collect())
}

#[test]
#[ignore = "needs the Python package jsonschema"]
fn it_accepts_every_example_and_all_of_the_manual() {
    let (mut validator, files) =
        (Validator::new(&schema()), crate::files_in(&repository("topologies"), "yaml"));
    let examples = files.iter().map(|path| parse(&fs::read_to_string(path).unwrap()));
    for file in examples.chain(manual::experiments()).chain(samples()) {
        validator.assert_accepts(&file);
        // The schema sees a swept protocol's options only in their own place.
        for protocol in file["sweep"]["protocol"].as_array().into_iter().flatten() {
            validator
                .assert_accepts(&changed(&file, "", |file| file["protocol"] = protocol.clone()));
        }
    }
}

#[test]
#[ignore = "needs the Python package jsonschema"]
fn each_stanza_has_the_keys_that_the_reader_has() {
    let (mut validator, mut compared) = (Validator::new(&schema()), BTreeSet::new());
    for file in samples() {
        read(&file).unwrap();
        for (pointer, stanza) in parts(&file, "").into_iter().filter(|(_, part)| part.is_object()) {
            let wrong = changed(&file, &pointer, |stanza| stanza[UNKNOWN] = 1.into());
            let Some(mut known) = choices(&wrong) else { continue };
            // These choose the stanza's own keys, and are not always offered with them.
            known.extend(stanza.get("kind").map(|_| "kind".to_owned()));
            known.extend(
                stanza.get("role").iter().flat_map(|_| ["role", "count"].map(String::from)),
            );
            let complaint = validator.complaints(&wrong).into_iter().find(|one| one.at == pointer);
            assert_eq!(complaint.and_then(|one| one.keys).as_ref(), Some(&known), "{pointer}");
            compared.extend(known);
        }
    }
    let unseen = keys_and_defaults().into_keys().find(|key| !compared.contains(key));
    assert_eq!(unseen, None, "stanzas.yaml lacks the stanza of this key");
}

#[test]
#[ignore = "needs the Python package jsonschema"]
fn each_value_has_the_words_and_the_form_that_the_reader_wants() {
    let mut validator = Validator::new(&schema());
    for file in samples() {
        for (pointer, value) in parts(&file, "").into_iter().skip(1) {
            let with = |value: Value| changed(&file, &pointer, |old| *old = value);
            let mut is_refused = |value: Value| {
                validator.complaints(&with(value)).iter().any(|one| one.at.starts_with(&pointer))
            };
            if let Some(words) = choices(&with(UNKNOWN.into())) {
                assert!(is_refused(UNKNOWN.into()), "{pointer}");
                words
                    .iter()
                    .for_each(|word| assert!(!is_refused(json!(word)), "{word} at {pointer}"));
            }
            if !value.is_object() {
                let junk = json!([{ UNKNOWN: 1 }]);
                assert!(read(&with(junk.clone())).is_err() && is_refused(junk), "{pointer}");
            }
            if read(&with(5.into())).is_err_and(|error| error.contains("has no unit")) {
                assert!(is_refused(5.into()) && is_refused("5 parsecs".into()), "{pointer}");
            }
        }
    }
}

#[test]
#[ignore = "needs the Python package jsonschema"]
fn each_protocol_has_its_own_options() {
    let (mut validator, protocols) =
        (Validator::new(&schema()), desk!().cachebed(&["protocols", "--json"]).exits(0).json());
    let mut accepts = |protocol| {
        validator.complaints(&json!({ "graph": { "file": "a" }, "protocol": protocol })).is_empty()
    };
    for protocol in protocols.as_array().unwrap() {
        let name = &protocol["name"];
        assert!(accepts(name.clone()) && !accepts(json!({ "name": name, UNKNOWN: 1 })), "{name}");
        for option in protocol["options"].as_array().unwrap() {
            let with =
                |value: &Value| json!({ "name": name, option["name"].as_str().unwrap(): value });
            assert!(
                option["default"].is_null() || accepts(with(&option["default"])),
                "{name} {option}"
            );
            assert!(!accepts(with(&json!([[]]))), "{name} {option}");
        }
    }
    assert!(!accepts(json!("ipc")) && !accepts(json!({ "name": "icp", "timeout": 2 })));
}

#[test]
fn the_manual_has_every_key_with_its_default_and_no_other() {
    let pages = ["experiment", "workloads", "topologies", "live-labs"];
    let text = pages
        .map(|page| fs::read_to_string(repository(&format!("docs/{page}.md"))).unwrap())
        .concat();
    let (keys, rows) = (keys_and_defaults(), text.lines().filter(|line| line.starts_with('|')));
    let code = rows.flat_map(|row| row.split('`').skip(1).step_by(2));
    let words: BTreeSet<_> =
        code.flat_map(|code| code.split(|c: char| !c.is_alphanumeric() && c != '_')).collect();
    assert_eq!(Vec::from_iter(keys.keys().filter(|key| !words.contains(key.as_str()))), [""; 0]);

    let tables = text.split("\n\n").filter(|table| table.contains("ey | Type | Default |"));
    for row in tables.flat_map(|table| table.lines().skip(2)) {
        let cells: Vec<_> = row.split('|').skip(1).map(str::trim).collect();
        let stated = cells[2].strip_prefix('`').and_then(|cell| cell.strip_suffix('`'));
        let stated =
            stated.filter(|cell| !cell.contains('`')).map(|cell| cell.replace(['"', ' '], ""));
        for key in cells[0].split('`').skip(1).step_by(2) {
            assert!(
                stated.iter().all(|stated| keys.get(key).is_some_and(|all| all.contains(stated))),
                "{row}"
            );
            assert!(keys.contains_key(key), "{row}");
        }
    }
}
