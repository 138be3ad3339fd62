//! The node image: this very binary and the libraries that it has loaded. It needs no registry.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::sync::OnceLock;

use anyhow::{Context, Result};
use sha2::{Digest, Sha256};
use tar::{Builder, EntryType, Header};

use super::engine::Engine;

pub(crate) const BINARY: &str = "/cachebed";
const REPOSITORY: &str = "cachebed-node";

/// The image's name, which follows from its content. It is made unless the engine has it.
pub(super) async fn ensure(engine: &Engine) -> Result<String> {
    static MADE: OnceLock<String> = OnceLock::new();
    if let Some(image) = MADE.get()
        && engine.has_image(image).await?
    {
        return Ok(image.clone());
    }
    let archive = tar_of("/tmp", files()?)?;
    let tag: String =
        Sha256::digest(&archive)[..8].iter().map(|byte| format!("{byte:02x}")).collect();
    let image = format!("{REPOSITORY}:{tag}");
    if !engine.has_image(&image).await? {
        engine.import(REPOSITORY, &tag, archive).await?;
    }
    Ok(MADE.get_or_init(|| image).clone())
}

fn files() -> Result<Vec<(String, Vec<u8>)>> {
    let binary = fs::read("/proc/self/exe").context("cannot read cachebed's own binary")?;
    let mut files = Vec::new();
    for path in loader_of(&binary).into_iter().chain(libraries()?).collect::<BTreeSet<_>>() {
        files.push((path.clone(), fs::read(&path).with_context(|| format!("cannot read {path}"))?));
    }
    files.push((BINARY.into(), binary));
    Ok(files)
}

/// The libraries in this process, each under every name by which its folder knows it: the loader
/// asks for a name that may be a link to the file that is mapped.
fn libraries() -> Result<BTreeSet<String>> {
    let maps = fs::read_to_string("/proc/self/maps")?;
    let mapped = maps.lines().filter_map(|line| Some(Path::new(&line[line.find('/')?..])));
    let mapped: BTreeSet<_> = mapped
        .filter(|path| path.file_name().is_some_and(|name| name.to_string_lossy().contains(".so")))
        .collect();
    let mut names = BTreeSet::new();
    for folder in mapped.iter().filter_map(|path| path.parent()).collect::<BTreeSet<_>>() {
        let entries = fs::read_dir(folder)?.flatten().map(|entry| entry.path());
        let aliases = entries
            .filter(|path| path.canonicalize().is_ok_and(|real| mapped.contains(real.as_path())));
        names.extend(aliases.map(|path| path.to_string_lossy().into_owned()));
    }
    Ok(names)
}

/// The dynamic loader that a 64-bit ELF file asks for.
fn loader_of(elf: &[u8]) -> Option<String> {
    const INTERPRETER: usize = 3;
    let number = |at: usize, width: usize| {
        Some(
            elf.get(at..at + width)?
                .iter()
                .rev()
                .fold(0, |sum, byte| sum << 8 | usize::from(*byte)),
        )
    };
    let (table, entry_size, entries) = (number(0x20, 8)?, number(0x36, 2)?, number(0x38, 2)?);
    let entry = (0..entries)
        .map(|index| table + index * entry_size)
        .find(|entry| number(*entry, 4) == Some(INTERPRETER))?;
    let path = std::ffi::CStr::from_bytes_until_nul(elf.get(number(entry + 8, 8)?..)?).ok()?;
    Some(path.to_string_lossy().into_owned())
}

/// An archive of a `folder` that anyone may write to, and of `files`, by absolute path.
pub(super) fn tar_of(
    folder: &str,
    files: impl IntoIterator<Item = (String, Vec<u8>)>,
) -> Result<Vec<u8>> {
    let mut archive = Builder::new(Vec::new());
    let files = Vec::from_iter(files);
    // Some storage drivers would close a folder that is only implied, even to a plain root.
    let parents = files.iter().flat_map(|(path, _)| Path::new(path).ancestors().skip(1));
    let mut folders: BTreeSet<_> = parents.filter_map(Path::to_str).collect();
    folders.insert(folder);
    folders.remove("/");
    let folders = folders.into_iter().map(|path| {
        (path, &[][..], EntryType::Directory, if path == folder { 0o777 } else { 0o755 })
    });
    let files =
        files.iter().map(|(path, content)| (&**path, &**content, EntryType::Regular, 0o755));
    for (path, content, kind, mode) in folders.chain(files) {
        let mut header = Header::new_gnu();
        header.set_entry_type(kind);
        header.set_mode(mode);
        header.set_size(content.len() as u64);
        archive.append_data(&mut header, path.trim_start_matches('/'), content)?;
    }
    Ok(archive.into_inner()?)
}
