//! Writing that survives a crash or a full disk: a draft is finished, then renamed.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;

const DRAFT: &str = ".partial";
const SET_ASIDE: &str = ".previous";

/// Replaces the file at `path` in one step.
pub fn write_whole(path: &Path, content: &[u8]) -> io::Result<()> {
    let draft = hidden(path, DRAFT);
    let written = write_synced(&draft, content).and_then(|()| fs::rename(&draft, path));
    written.inspect_err(|_| drop(fs::remove_file(&draft)))
}

/// Replaces the folder at `path` with one that `fill` has finished.
pub(super) fn replace_folder(
    path: &Path,
    fill: impl FnOnce(&Path) -> io::Result<()>,
) -> io::Result<()> {
    let (draft, previous) = (hidden(path, DRAFT), hidden(path, SET_ASIDE));
    let written = fs::create_dir_all(&draft).and_then(|()| fill(&draft)).and_then(|()| {
        // Few file systems can exchange two folders; `tidy` mends a crash between the renames.
        if path.exists() {
            fs::rename(path, &previous)?;
        }
        fs::rename(&draft, path).inspect_err(|_| drop(fs::rename(&previous, path)))
    });
    let _ = fs::remove_dir_all(if written.is_ok() { &previous } else { &draft });
    written
}

/// Clears up after any [`replace_folder`] in `parent` that was cut short.
pub(super) fn tidy(parent: &Path) -> io::Result<()> {
    for entry in fs::read_dir(parent)?.flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        let owner = name.strip_prefix('.').and_then(|name| name.strip_suffix(SET_ASIDE));
        match owner.map(|owner| parent.join(owner)).filter(|owner| !owner.exists()) {
            Some(owner) => fs::rename(entry.path(), owner)?,
            None if is_leftover(&name) => fs::remove_dir_all(entry.path())?,
            None => {}
        }
    }
    Ok(())
}

pub(super) fn is_leftover(name: &str) -> bool {
    name.starts_with('.') && (name.ends_with(DRAFT) || name.ends_with(SET_ASIDE))
}

fn hidden(path: &Path, suffix: &str) -> PathBuf {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    path.with_file_name(format!(".{name}{suffix}"))
}

pub(super) fn write_synced(path: &Path, content: &[u8]) -> io::Result<()> {
    let mut file = File::create(path)?;
    file.write_all(content)?;
    file.sync_data()
}

pub(super) fn json(value: &impl Serialize) -> Vec<u8> {
    let mut text = serde_json::to_vec_pretty(value).expect("results have only text as keys");
    text.push(b'\n');
    text
}
