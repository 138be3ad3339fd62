//! A keeper as a child process.

use std::process::Stdio;

use anyhow::{Context, Result};
use tokio::process::{Child, ChildStdin, ChildStdout, Command};

use crate::KEEPER_COMMAND;

/// Starts a keeper with `flags`. It ends when its input is closed.
pub fn spawn(flags: &[&str]) -> Result<(Child, ChildStdin, ChildStdout)> {
    let mut command = Command::new("/proc/self/exe");
    command.arg0("cachebed").arg(KEEPER_COMMAND).args(flags);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    // Out of reach of the terminal's Ctrl-C, after which the lab is still needed.
    let mut keeper =
        command.process_group(0).spawn().context("cannot start the lab's first process")?;
    let (input, output) =
        keeper.stdin.take().zip(keeper.stdout.take()).context("the streams are piped")?;
    Ok((keeper, input, output))
}

/// Waits for a keeper to end, and gives what it had to say for itself.
pub async fn last_words(keeper: Child) -> String {
    let ended = keeper.wait_with_output().await;
    ended.map(|output| String::from_utf8_lossy(&output.stderr).into_owned()).unwrap_or_default()
}
