//! The subcommands, a module each.

mod agree;
mod check;
mod clean;
mod completions;
mod doctor;
mod example;
mod image;
mod inner;
mod live;
mod protocols;
mod report;
mod run;
mod schema;
mod trace;

use anyhow::Result;
use cachebed_protocols::Registry;
use clap::{Parser, Subcommand};

use crate::exit::Exit;

/// A network emulation testbed for cooperative web caching
#[derive(Parser)]
#[command(name = "cachebed", version)]
#[command(
    after_help = "Example:\n  cachebed example quickstart > q.yaml\n  cachebed run q.yaml\n\n\
    Exit status: 0 done; 1 an expect line failed; 2 bad input; 3 the machine or a node failed; 130 interrupted."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    Example(example::Example),
    Run(run::Run),
    Check(check::Check),
    Report(report::Report),
    Agree(agree::Agree),
    Trace(trace::Trace),
    Up(live::Up),
    Status(live::Status),
    Exec(live::Exec),
    Shell(live::Shell),
    Link(live::Link),
    Node(live::Node),
    Capture(live::Capture),
    Down(live::Down),
    Protocols(protocols::Protocols),
    Schema(schema::Schema),
    Completions(completions::Completions),
    Doctor(doctor::Doctor),
    Clean(clean::Clean),
    Image(image::Image),
    #[command(flatten)]
    Inner(inner::Inner),
}

impl Command {
    pub fn execute(self, registry: &Registry) -> Result<Exit> {
        match self {
            Self::Run(run) => return run.execute(registry),
            Self::Agree(agree) => return agree.execute(registry),
            Self::Up(up) => return up.execute(registry),
            Self::Exec(exec) => return exec.execute(),
            Self::Shell(shell) => return shell.execute(),
            Self::Doctor(doctor) => return doctor.execute(registry),
            Self::Check(check) => check.execute(registry),
            Self::Report(report) => report.execute(),
            Self::Trace(trace) => trace.execute(),
            Self::Example(example) => example.execute(),
            Self::Schema(schema) => schema.execute(registry),
            Self::Completions(completions) => completions.execute(),
            Self::Status(status) => status.execute(),
            Self::Link(link) => link.execute(),
            Self::Node(node) => node.execute(),
            Self::Capture(capture) => capture.execute(),
            Self::Down(down) => down.execute(),
            Self::Protocols(protocols) => protocols.execute(registry),
            Self::Clean(clean) => clean.execute(),
            Self::Image(image) => image.execute(),
            Self::Inner(inner) => inner.execute(registry),
        }
        .map(|()| Exit::DONE)
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    /// The words of an example, up to any pipe or redirection.
    fn words(line: &str) -> Vec<&str> {
        line.split_whitespace().take_while(|word| !matches!(*word, "|" | ">")).collect()
    }

    #[test]
    fn every_command_has_an_example_that_is_a_use_of_it() {
        let mut pending = vec![(vec!["cachebed".to_owned()], Cli::command())];
        while let Some((path, command)) = pending.pop() {
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let examples = help.lines().filter(|line| line.starts_with("  cachebed ")).map(words);
            let is_own = |words: &Vec<&str>| words.iter().zip(&path).all(|(a, b)| a == b);
            assert!(examples.clone().any(|words| is_own(&words)), "{path:?} has no example");
            for words in examples {
                Cli::try_parse_from(&words).unwrap_or_else(|error| panic!("{words:?}: {error}"));
            }
            for inner in command.get_subcommands().filter(|inner| !inner.is_hide_set()) {
                pending.push(([&path[..], &[inner.get_name().to_owned()]].concat(), inner.clone()));
            }
        }
    }
}
