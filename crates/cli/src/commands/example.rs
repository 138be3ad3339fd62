//! `cachebed example`.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;
use cachebed_spec::Error;
use clap::Args;

use crate::output::{say, table, tell};

/// Each file of topologies/, by its path there.
const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/topologies.rs"));

/// Print an experiment file to start from, or list those that there are
///
/// If the example reads data files, they are written too: beside the file that the output goes to,
/// or for a pipe into the current folder. No file is overwritten.
#[derive(Args)]
#[command(after_help = "Examples:\n  cachebed example\n  cachebed example quickstart > q.yaml")]
pub(crate) struct Example {
    /// A name from the list; its folder may be left out
    name: Option<String>,
}

impl Example {
    pub fn execute(self) -> Result<()> {
        let Some(wanted) = self.name else {
            let row = |(name, text): (&str, &str)| vec![name.to_owned(), first_sentence(text)];
            return Ok(say(table(
                &["name", "what it is"],
                &examples().map(row).collect::<Vec<_>>(),
            ))?);
        };
        let (name, text) = find(&wanted)?;
        let mut text = text.to_owned();
        for (path, content) in FILES.iter().filter(|(path, _)| !path.ends_with(".yaml")) {
            let written = as_named_by(name, path);
            if text.contains(&written) {
                text = text.replace(&written, path);
                supply(path, content)?;
            }
        }
        Ok(say(text.trim_end())?)
    }
}

/// Each one's name and text.
fn examples() -> impl Iterator<Item = (&'static str, &'static str)> {
    FILES.iter().filter_map(|(path, content)| {
        Some((path.strip_suffix(".yaml")?, str::from_utf8(content).ok()?))
    })
}

fn find(wanted: &str) -> Result<(&'static str, &'static str), Error> {
    let wanted = wanted.trim_start_matches("topologies/").trim_end_matches(".yaml").to_lowercase();
    let stem = |name: &'static str| name.rsplit('/').next().unwrap_or(name);
    let exact = examples().find(|(name, _)| *name == wanted);
    let by_stem: Vec<_> = examples().filter(|(name, _)| stem(name) == wanted).collect();
    match (exact, &by_stem[..]) {
        (Some(found), _) | (None, &[found]) => Ok(found),
        (None, [(first, _), (second, _), ..]) => {
            Err(Error::new(format!("`{wanted}` could be `{first}` or `{second}`")))
        }
        (None, []) => Err(Error::new(format!("`cachebed example` lists no `{wanted}`"))
            .suggesting(&wanted, examples().flat_map(|(name, _)| [name, stem(name)]))),
    }
}

/// Of the comment that a file starts with.
fn first_sentence(text: &str) -> String {
    const LONGEST: usize = 120;
    let lines = text.lines().map_while(|line| line.strip_prefix("# "));
    let comment = lines.take_while(|line| !line.starts_with(' ')).collect::<Vec<_>>().join(" ");
    let is_end =
        |at: &usize| comment[..*at].split(' ').next_back().is_some_and(|word| word.len() > 2);
    let end = comment.match_indices(". ").map(|(at, _)| at).find(is_end).unwrap_or(comment.len());
    let sentence = comment[..end].trim_end_matches(['.', ':']);
    match sentence[..sentence.floor_char_boundary(LONGEST)].rsplit_once(' ') {
        Some((start, _)) if sentence.len() > LONGEST => format!("{start} ..."),
        _ => sentence.to_owned(),
    }
}

/// The path from the folder of the example `name` to `path`.
fn as_named_by(name: &str, path: &str) -> String {
    match (name.split_once('/'), path.split_once('/')) {
        (Some((own, name)), Some((other, path))) if own == other => as_named_by(name, path),
        _ => "../".repeat(name.matches('/').count()) + path,
    }
}

/// Puts a data file where the printed example will look for it.
fn supply(name: &str, content: &[u8]) -> Result<(), Error> {
    if io::stdout().is_terminal() {
        tell(format!("note: this example reads {name}, which is written when the output is saved"));
        return Ok(());
    }
    let output = fs::read_link("/proc/self/fd/1").ok().filter(|output| output.is_file());
    let path = output.map_or(PathBuf::from(name), |output| output.with_file_name(name));
    if fs::read(&path).is_ok_and(|found| found == content) {
        return Ok(());
    }
    let refuse =
        |error| Error::new(format!("the example needs to write {}: {error}", path.display()));
    create(&path, content).map_err(refuse)?;
    tell(format!("wrote {}, which the example reads", path.display()));
    Ok(())
}

fn create(path: &Path, content: &[u8]) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    File::create_new(path)?.write_all(content).inspect_err(|_| drop(fs::remove_file(path)))
}
