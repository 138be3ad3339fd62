//! The fuzzer's seeds, among which is every input that it has found a fault with.

#[path = "../../../../fuzz/src/targets/mod.rs"]
mod targets;

use std::fs;

use cachebed_testkit::{desk, repository};

#[test]
fn seeds_are_read_and_findings_no_longer_panic() {
    let desk = desk!();
    std::os::unix::fs::symlink(repository("topologies/data"), desk.path("data")).unwrap();
    for target in fs::read_dir(repository("fuzz/seeds")).unwrap().flatten() {
        for seed in fs::read_dir(target.path()).unwrap().flatten() {
            let input = fs::read(seed.path()).unwrap();
            let is_read =
                targets::feed(target.file_name().to_str().unwrap(), &input, &desk.path(""));
            let is_bad = seed.file_name().to_str().unwrap().starts_with("refused-");
            assert_eq!(is_read, !is_bad, "{}", seed.path().display());
        }
    }
}
