//! Lists every file of topologies/, for `cachebed example`.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// A link to the repository's folder, which `cargo package` replaces with its files.
const FOLDER: &str = "topologies";

fn files_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        match entry?.path() {
            path if path.file_name().is_some_and(|name| name.as_encoded_bytes()[0] == b'.') => {}
            path if path.is_dir() => files.extend(files_in(&path)?),
            path => files.push(path),
        }
    }
    files.sort();
    Ok(files)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed={FOLDER}");
    let mut list = String::new();
    for path in files_in(FOLDER.as_ref())? {
        let content =
            format!("include_bytes!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/\", {path:?}))");
        list += &format!("({:?}, {content}),\n", path.strip_prefix(FOLDER)?);
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("topologies.rs"), format!("&[{list}]"))?)
}
