//! `cachebed completions`.

use anyhow::Result;
use clap::{Args, Command, CommandFactory};
use clap_complete::Shell;

use super::Cli;
use crate::output::say;

/// Print a script that completes cachebed's commands and flags in a shell
#[derive(Args)]
#[command(after_help = "Examples:
  cachebed completions bash > ~/.local/share/bash-completion/completions/cachebed
  cachebed completions fish > ~/.config/fish/completions/cachebed.fish")]
pub(crate) struct Completions {
    shell: Shell,
}

impl Completions {
    pub fn execute(self) -> Result<()> {
        // The generators would offer the hidden commands too.
        let all = Cli::command();
        let shown = all.get_subcommands().filter(|command| !command.is_hide_set()).cloned();
        let mut command =
            Command::new("cachebed").version(env!("CARGO_PKG_VERSION")).subcommands(shown);
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "cachebed", &mut script);
        Ok(say(String::from_utf8(script)?.trim_end())?)
    }
}
