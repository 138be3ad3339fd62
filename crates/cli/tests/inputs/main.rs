//! What users bring, through the real binary: experiment files, traces and graphs.

mod examples;
mod format_1;
mod fuzzed;
mod http_fields;
mod limits;
mod manual;
mod schema;
mod trace;
mod typing;
mod validator;
mod workloads;

use std::fs;
use std::path::{Path, PathBuf};

/// Every file beneath `folder` that has this `extension`.
fn files_in(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let within = |path: PathBuf| match path.is_dir() {
        true => files_in(&path, extension),
        false => {
            Vec::from_iter(path.extension().is_some_and(|end| end == extension).then_some(path))
        }
    };
    paths.flat_map(within).collect()
}
